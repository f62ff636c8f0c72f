"""The keys of the depletion model, the escapement rule and gear saturation."""

from tests.support import COD
from tests.validation.depletion import ESCAPING, OCTOPUS

CASES = [
    (
        COD | {"procedure.effort": 0.5},
        {"fishery.effort_exponent": 0.6},
    ),
    (
        OCTOPUS | ESCAPING | {"replicates": 2, "projection_years": 2},
        {
            **{"procedure.escapement": 1000, "procedure.step_m": 0.1, "procedure.estimate_m": True},
            **{"procedure.alpha": 0.8, "procedure.beta": 0.8, "procedure.catch_errors": "normal"},
            **{"procedure.pulses": [49, 61, 73], "procedure.window_years": 3, "procedure.steps_left": 6},
            **{"procedure.first_step": 61, "procedure.last_step": 84},
        },
    ),
]

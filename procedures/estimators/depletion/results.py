"""A fit of the generalised model as an `Assessment`."""

import numpy as np
from scipy.special import stdtrit

from procedures.assessment import Assessment
from procedures.data import Steps
from procedures.estimators.depletion.data import report_steps
from procedures.estimators.depletion.fit import Fit, baranov_f
from procedures.estimators.depletion.kernels import ALPHA, BETA, N0, M

_WIDEST = 10.0
"""The ratio of limits past which an abundance says little."""


def assessed(fit: Fit, steps: Steps) -> Assessment:
    """Initial and final abundance have profile limits, and all else those of the Jacobian."""
    assessment, student, abundance = Assessment(), float(stdtrit(fit.spare, 0.975)), fit.abundance
    for name, place in (("initial_abundance", 0), ("final_abundance", len(abundance) - 1)):
        assessment.add(name, abundance[place], *fit.profile(place, student))
    sides, sds = student * np.array([0, -1, 1]), fit.sd(np.eye(len(fit.parameters)))
    log_q, slopes = fit.log_q()
    with np.errstate(over="ignore"):
        assessment.add("q", *np.exp(log_q + sides * fit.sd(slopes[None])))
        for name, place in (("alpha", ALPHA), ("beta", BETA), ("step_m", M)):
            values = fit.parameters[place] + sides[: 3 if fit.free[place] else 1] * sds[place]
            assessment.add(name, *(np.exp(values).round(15) if place == M else values))
        for step, size, sd in zip(steps.labels[fit.pulses], fit.recruits, sds[N0 + 1 :], strict=True):
            assessment.add(f"pulse_{step}", *size * np.exp(sides * sd))
        fish, low, high = (abundance * np.exp(sides[:, None] * fit.abundance_log_sd))[:, 1:-1]
    assessment.add("objective", fit.objective)
    assessment.add("aic", fit.aic)
    assessment.curves = {"pulses": steps.labels[fit.pulses]}
    _judge(assessment, fit)
    catch, gaps = steps.numbers[0], fit.residuals
    columns = {"predicted": catch * np.exp(-gaps) if fit.model.lognormal else catch - gaps, "residual": gaps}
    columns |= {"abundance": fish, "low": low, "high": high, "f": baranov_f(catch, fish, np.exp(fit.parameters[M]))}
    report_steps(assessment, steps, columns)
    return assessment


def _judge(assessment: Assessment, fit: Fit) -> None:
    initial, final = assessment["initial_abundance"], assessment["final_abundance"]
    if fit.runs_off or not fit.settled:
        assessment.status = "not-converged"
        assessment.notes.append(
            "The data do not bound abundance: the fit only improves as the stock grows. Do not use these numbers."
            if fit.runs_off
            else "The search did not settle. Fix M and the powers, or use fewer pulses."
        )
    elif np.isinf([initial.high, final.high]).any():
        assessment.doubt("The data do not bound abundance from above. Only its lower limit is of use.")
    elif final.high > _WIDEST * final.low:
        assessment.doubt(f"The data hardly fix the final abundance: its limits are over {_WIDEST:g}-fold apart.")
    if fit.free[M] or fit.free[BETA]:
        assessment.doubt("M, beta and abundance are confounded. Compare this fit with one that fixes M and beta.")
    if fit.parameters[ALPHA] <= 0 or fit.parameters[BETA] <= 0:
        assessment.doubt("Catch does not rise with effort, or with abundance. Fix alpha and beta.")

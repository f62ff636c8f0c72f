"""The keys of lbi and mean-length."""

from tests.support import COD

STEPS = COD | {"procedure.rule": "step-to-target", "fishery.history_f": 2, "fishery.history_years": 20}
MEAN_LENGTH = STEPS | {"procedure.estimator": "mean-length"}

CASES = [
    (
        STEPS | {"procedure.estimator": "lbi"},
        {
            "procedure.lc_mode": "first",
            "procedure.lc": 40,
            "procedure.lc_class_width": 6,
            "procedure.pooled_years": 3,
            "procedure.lowest_f_m": 1,
        },
    ),
    (
        MEAN_LENGTH,
        {
            "procedure.recruitment_timing": "annual",
            "procedure.length_source": "mean_length",
            "procedure.lc": 45,
            "procedure.change_points": 2,
            "procedure.max_change_points": 0,
            "procedure.window_years": 5,
            "procedure.use_effort": True,
            "procedure.lowest_f_m": 1,
        },
    ),
    (
        MEAN_LENGTH | {"procedure.use_effort": True},
        {
            "procedure.estimate_m": True,
            "procedure.earlier_effort": 3,
            "procedure.age_classes": 4,
            "procedure.effective_sample_size": 50,
        },
    ),
]

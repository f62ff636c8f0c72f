"""The keys of an assessed stock, and of its rules."""

from tests.mse.conditioning.made_up import ASSESSED
from tests.settings.worlds import under
from tests.support import ANCHOVY, COD

_READING = "encoding separator decimal sheet header_row layout first_year last_year date_order catch_column "
_READING += "index_columns index_timing length_labels length_unit convert_lengths_to class_width counts weights_file "
_READING += "sex catch_category gear only_rows roles units files stock"
_FITTING = "index_log_sd catchability_priors effort_log_sd effective_sample_size mean_length_cv mean_length_cutoff "
_FITTING += "initial_state initial_depletion fitted_selectivity"
TESTED_ELSEWHERE = ("first_year", "stock.assessment", "stock.assessment_stock", "fishery.pooled_discards")
TESTED_ELSEWHERE += tuple(f"data.{key}" for key in f"{_READING} {_FITTING}".split())

TRIGGER = under("procedure", rule="trigger-f", estimator="shortcut", f=0.3, btrigger=2000)
CASES = [
    (
        ASSESSED | TRIGGER,
        under("stock", last_year=2018, assessment_cv=0.2, biology_years=[2000, 2020], resample_biology=True)
        | under("stock", recruitment_a=2, recruitment_b=900, recruitment_years=[2000, 2020], recruitment_lag=2)
        | under("fishery", selectivity_years=[2000, 2020], resample_selectivity=True, quota_counts="catch")
        | under("procedure", f=0.2, btrigger=3000, advises="f", error_cv=0.4, error_autocorrelation=0, error_bias=2)
        | {"stock.blim_ssb": 700, "management.agreed_catch": [100]},
    ),
    (ANCHOVY | {"implementation.catch_cv": 0.2}, {"implementation.catch_autocorrelation": 0.6}),
    (COD | {"implementation.effort_cv": 0.2}, {"implementation.effort_autocorrelation": 0.6}),
]

"""The keys of `sca` and `catch-length`, and of the rule `msy`."""

from tests.settings.rules import keys, rule

SHORT = {"replicates": 2, "projection_years": 2, "fishery.history_years": 15, "stock.max_age": 8}

CASES = [
    (
        rule("msy", estimator="sca") | SHORT,
        keys(selectivity="logistic", index_selectivity="maturity", index_log_sd=0.05, effective_sample_size=20)
        | keys(recruitment_age=2, max_age=6, spawning_time=0.9, initial_state="fished", fmsy_proxy="F40%SPR")
        | keys(recruitment_bias_correction=False, interim="last-advice", share_of="msy", target=0.75)
        | keys(m=0.2, k=0.3, l50=30, steepness=0.5, recruitment_sd=0.2, quick_fit=False),
    ),
    (rule("40-10", estimator="catch-length") | SHORT, keys(length_cv=0.2, selectivity="domed")),
]

"""The keys of BSM and CMSY++: tests/procedures/estimators/test_bsm.py shows that each changes the result."""

CASES = []
TESTED_ELSEWHERE = tuple(
    f"procedure.{key}"
    for key in (
        "depletion_network",
        "msy_prior",
        "chain_draws",
        "version",
        "index_type",
        "effort_creep",
        "q_range",
        "q_years",
    )
)

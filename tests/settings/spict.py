"""The keys of SPiCT and of the ICES fractile rule are tried in tests/procedures/estimators/test_spict.py."""

CASES = []
TESTED_ELSEWHERE = tuple(
    f"procedure.{key}"
    for key in (
        *("step", "shape", "retry_shape", "reference_points", "effort_creep", "sd_columns", "interim"),
        *("quick_fit", "use_index_errors", "status_fractile", "f_fractile"),
        *(f"priors.{name}" for name in ("shape", "alpha", "beta", "r", "k", "m", "q", "sdb", "sdf", "sdi", "sdc")),
        *(f"priors.{name}" for name in ("bkfrac", "biomass", "f", "b_bmsy", "f_fmsy")),
    )
)

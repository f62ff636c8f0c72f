"""The keys of prior-only and dcac, which tests/procedures/estimators/test_prior_only.py and test_dcac.py try."""

from procedures.estimators.dcac import Dcac
from procedures.estimators.prior_only import PriorOnly

CASES = []
TESTED_ELSEWHERE = tuple(f"procedure.{key}" for key in (*Dcac.model_fields, *PriorOnly.model_fields))

"""The keys of lbspr and s6, which tests/procedures/estimators/test_lbspr.py and test_s6.py try."""

from procedures.estimators.length.lbspr import Lbspr
from procedures.estimators.length.s6 import S6

CASES = []
TESTED_ELSEWHERE = tuple(f"procedure.{key}" for key in (*Lbspr.model_fields, *S6.model_fields))

"""The keys of lbspr and s6, which tests/procedures/estimators/test_lbspr.py and test_s6.py try."""

from procedures.estimators.lbspr.method import Lbspr
from procedures.estimators.s6.method import S6

CASES = []
TESTED_ELSEWHERE = tuple(f"procedure.{key}" for key in (*Lbspr.model_fields, *S6.model_fields))

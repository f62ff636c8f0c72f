"""The keys of CMSY and AMSY. Their own tests show that each changes the result."""

_CMSY = ("resilience", "r_range", "start_depletion", "intermediate_depletion", "intermediate_year", "end_depletion")
_AMSY = ("depletion", "depletion_year", "effort_creep", "viable_trials", "lowest_f_fmsy")

TESTED_ELSEWHERE = tuple(f"procedure.{key}" for key in (*_CMSY, "pairs", *_AMSY))
CASES = []

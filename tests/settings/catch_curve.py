"""The keys of the catch curve."""

from tests.support import COD

STOCK = COD | {"procedure.estimator": "catch-curve", "procedure.rule": "hockey-stick", "procedure.trigger": 0}
STOCK |= {"procedure.advice_as": "effort"}
KEYS = {"fit_from": 55, "fit_to": 62, "composition": "ages", "regression": "least-squares", "pooled_years": 3}

CASES = [(STOCK, {f"procedure.{key}": value for key, value in (KEYS | {"lowest_f_m": 1}).items()})]

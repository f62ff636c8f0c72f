"""What each method says of stock size and of fishing, side by side."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mse.real_data.assessment.fit import Fit
from procedures.estimators.production.contrast import lack_with_indices


class Yardstick(NamedTuple):
    """A quantity, the value at which its verdict turns, and the verdicts under and over that."""

    quantity: str
    reference: float
    under: str
    over: str


QUESTIONS = {
    "stock size": (Yardstick("b_bmsy", 1, "too low", "enough"), Yardstick("spr", 0.4, "too low", "enough")),
    "fishing": (
        Yardstick("f_fmsy", 1, "within bounds", "too high"),
        Yardstick("f_m", 1, "within bounds", "too high"),
    ),
}
"""Each is answered by the first of its quantities that a method gives."""
CANNOT_TELL = "cannot tell"
_COLUMNS = ["stock", "method", "status", "question", "quantity", "year", "estimate", "low", "high", "reference"]


def _uninformed(fit: Fit) -> bool:
    """SPiCT can converge on noise about one level, so its series are put to the test of the other production models."""
    if fit.assessment and fit.assessment.status == "prior-only":
        return True
    if fit.method != "spict" or fit.data is None or fit.data.catches is None:
        return False
    return bool(lack_with_indices(fit.data.catch[0], [index.values[0] for index in fit.data.indices]))


def verdicts(fits: Sequence[Fit]) -> pd.DataFrame:
    """A row for each answer. A verdict is "probably" so if the 95% interval holds the reference, or there is none.

    A fit that the data did not inform cannot tell, and one that failed or did not converge has no row.
    """
    rows = []
    for fit in fits:
        if fit.assessment is None or fit.assessment.status == "not-converged":
            continue
        newest = {row.quantity: row for row in fit.assessment.rows if np.isfinite(row.estimate)}
        for question, yardsticks in QUESTIONS.items():
            if yardstick := next((each for each in yardsticks if each.quantity in newest), None):
                row, reference = newest[yardstick.quantity], yardstick.reference
                verdict = yardstick.under if row.estimate < reference else yardstick.over
                verdict = f"probably {verdict}" if not (row.low > reference or row.high < reference) else verdict
                verdict = CANNOT_TELL if _uninformed(fit) else verdict
                rows.append((fit.stock, fit.method, fit.assessment.status, question, *row, reference, verdict))
    return pd.DataFrame(rows, columns=[*_COLUMNS, "verdict"]).astype({"year": "Int64"})

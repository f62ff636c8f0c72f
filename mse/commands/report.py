"""`mse.write_report`."""

import os
from pathlib import Path

from mse.commands.load import Results, load
from mse.errors import InputError
from mse.views.report import page


def write_report(
    results: Results | str | os.PathLike[str],
    path: str | os.PathLike[str] | None = None,
    *,
    risk_limit: float | None = None,
    period: str | None = None,
    overwrite: bool = False,
) -> Path:
    """Write the report of some results, and return its path.

    Args:
        results: Results, or their folder.
        path: The page to write. Default: `report.html` in their folder, which is replaced.
        risk_limit: The highest risk that is accepted, as a share. Default: that of the objectives, or 0.05.
        period: The period that is judged. Default: that of the objectives, or the one that ends last.
        overwrite: Whether another `path` may be replaced.

    Example:
        ```python
        mse.write_report("results/demo", "lenient.html", risk_limit=0.1)
        ```
    """
    results = results if isinstance(results, Results) else load(results)
    if path is None and results.folder is None:
        raise InputError("These results have no folder. Give a path for the report.")
    if path is not None and Path(path).exists() and not overwrite:
        raise InputError(f"{path} already exists. Choose another name, or add --overwrite.")
    target = Path(path or Path(results.folder or "", "report.html"))
    try:
        page.write_report(results, target, risk_limit=risk_limit, period=period)
    except OSError as error:
        raise InputError(f"{target} cannot be written: {error.strerror}. Choose another place with --to.") from None
    return target

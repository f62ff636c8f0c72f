"""Whether users' files hold the data that a method needs."""

from collections.abc import Mapping

import numpy as np

from procedures.data import Data, Series
from procedures.settings import ProcedureError

_WAYS_OUT = {
    "catch": "Add a column named catch, or set catch_column",
    "index": "Add a column named index, or set index_columns",
    "lengths": "Add a file of length frequencies",
    "ages": "Add a file of numbers at age",
}


def check_sufficient(data: Data, needs: Mapping[str, int], method: str) -> list[str]:
    """Refuse data that lack a source, or years of one. Returns notes on series that end early or have recent gaps."""
    held: dict[str, Series | None] = {
        "catch": data.catches,
        "index": next(iter(data.indices), None),
        "effort": data.efforts,
        "lengths": data.lengths,
        "mean_length": data.mean_lengths,
        "ages": data.ages,
    }
    held |= {f"others.{name}": series for name, series in data.others.items()}
    notes = []
    for source, count in needs.items():
        name = source.removeprefix("others.")
        if source == "life_history":
            continue
        if source == "steps":
            if data.steps is None:
                raise ProcedureError(
                    f"{method} needs catch and effort by day, week, month or step, and none were read. "
                    "Add them, or set layout=steps to see why"
                )
            continue
        if source == "truth":
            raise ProcedureError(f"{method} needs the true state, which only a simulation has. Choose another method")
        if (series := held.get(source)) is None:
            way_out = _WAYS_OUT.get(source, f"Add a column named {name}")
            raise ProcedureError(f"{method} needs {name} data, and the files hold none. {way_out}")
        years = series.years
        if len(years) < count:
            raise ProcedureError(
                f"{method} needs {count} years of {name}, and the files hold {len(years)} ({years[0]}–{years[-1]}). "
                "Add years, or choose a method that needs fewer"
            )
        if years[-1] < data.year - 1:
            notes.append(f"The {name} data end in {years[-1]}, and other data in {data.year - 1}.")
        missing = np.isnan(series.values[0, -count:]).reshape(count, -1).all(axis=1)
        if missing.any():
            notes.append(f"There is no {name} for {', '.join(map(str, years[-count:][missing]))}.")
    return notes

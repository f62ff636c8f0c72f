"""`mse.describe_data`."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.experiment.problems import SettingError
from mse.files import whole_file
from mse.real_data.keys import refuse_unread, sort_keys
from mse.real_data.sources import File, Sources, listed_sources
from mse.results.table_files import check_free, write_tables
from mse.views.text.blocks import Block, Printable
from mse.views.text.data import data_blocks
from procedures.data import Composition, Data, Index, Series
from procedures.indices import timing_text
from procedures.plus_groups import plus_notes
from procedures.settings import ProcedureError
from procedures.tables.options import ReadOptions
from procedures.tables.stock_files import ColumnUse, read_data
from procedures.tables.years import observed_years, spans

if TYPE_CHECKING:
    from mse.views.figures.style import Figure

_FIGURE = "data.png"


@dataclass(frozen=True, repr=False)
class DataDescription(Printable):
    """What `mse.describe_data` returns.

    Example:
        ```python
        mse.describe_data("series.csv").plot()
        ```
    """

    stock: str
    columns: pd.DataFrame
    """A row for each column of each file: `file`, `column`, `role`, `unit` and `detail`."""
    series: pd.DataFrame
    """A row for each series that methods get: `series`, `years`, its `lowest` and `highest` value, and `detail`."""
    notes: list[str]
    data: Data = field(repr=False)
    """What rules and methods are given."""

    def _blocks(self) -> Iterator[Block]:
        return data_blocks(self.stock, self.columns, self.series, self.notes)

    def plot(self) -> "Figure":
        """A panel for each series."""
        from mse.views.figures.assessments.data import plot

        return plot(self.data, f"{self.stock}: the data as read")


def describe_data(
    files: Sources,
    *,
    settings: Mapping[str, Any] | None = None,
    stock: str | None = None,
    out: File | None = None,
    overwrite: bool = False,
) -> DataDescription:
    """Show what `advise` and `assess` understand of your data, column by column.

    It raises `InputError` where the data cannot be read.

    Args:
        files: CSV, TSV or xlsx files, or pandas tables.
        settings: Options for reading them.
        stock: The stock to take, if they hold several.
        out: The folder for both tables and the figure. Without it, nothing is written.
        overwrite: Whether files already in `out` may be replaced.

    Example:
        ```python
        mse.describe_data(["series.csv", "lengths.csv"]).columns
        ```
    """
    sources = listed_sources(files)
    if out is not None:
        check_free(out, "data-columns.csv", "data-series.csv", _FIGURE, overwrite=overwrite)
    try:
        keys = sort_keys(settings)
        refuse_unread(keys.method, ReadOptions.model_fields, "mse data")
        reading = read_data(sources, keys.options, stock)
    except (SettingError, ProcedureError) as error:
        raise InputError(f"{error}.") from None
    columns = pd.DataFrame(map(asdict, reading.columns), columns=[each.name for each in fields(ColumnUse)])
    description = DataDescription(reading.stock, columns, _summary(reading.data), reading.notes, reading.data)
    if out is not None:
        write_tables(out, {"data-columns.csv": columns, "data-series.csv": description.series}, overwrite=overwrite)
        with whole_file(Path(out, _FIGURE)) as partial:
            description.plot().savefig(partial, format="png")
    return description


def _summary(data: Data) -> pd.DataFrame:
    held: list[tuple[str, Series | None]] = [("catch", data.catches)]
    held += [
        (f"{'other index' if place else 'main index'}: {each.name}", each) for place, each in enumerate(data.indices)
    ]
    held += [("effort", data.efforts), ("lengths", data.lengths), ("mean length", data.mean_lengths)]
    held += [("ages", data.ages), *data.others.items()]
    rows = []
    for name, series in held:
        if series is not None and len(years := observed_years(series)):
            values = series.values[0]
            if isinstance(series, Composition):
                values = series.labels[(values > 0).any(axis=0)]
            ends = (np.nanmin(values), np.nanmax(values)) if values.size else (np.nan, np.nan)
            spare = series is data.others.get(name) and name not in ("advice", "landings", "discards")
            rows.append((name, spans(years), *ends, "kept by name" if spare else "; ".join(_details(series))))
    return pd.DataFrame(rows, columns=["series", "years", "lowest", "highest", "detail"])


def _details(series: Series) -> list[str]:
    if isinstance(series, Index):
        details = [f"timed at {timing_text(series) or series.timing} of the year"]
        if series.log_sd is not None and np.isfinite(series.log_sd).any():
            details.append(f"log-scale SE {np.nanmin(series.log_sd):.2g} to {np.nanmax(series.log_sd):.2g}")
        return details
    if isinstance(series, Composition):
        measured = np.isfinite(series.sample_size).any()
        return [
            f"classes of {series.edges[1] - series.edges[0]:g} {series.unit or ''}".strip(),
            f"{np.nansum(series.sample_size):.0f} fish measured" if measured else "raised numbers",
            *plus_notes(series, "{}"),
        ]
    return []

"""What was understood of data files."""

from collections.abc import Iterator, Sequence

import pandas as pd

from mse.views.text.blocks import Block, notes


def data_blocks(stock: str, columns: pd.DataFrame, series: pd.DataFrame, remarks: Sequence[str]) -> Iterator[Block]:
    yield f"Stock: {stock}"
    for file, own in columns.groupby("file", sort=False):
        yield from ("", str(file), own.drop(columns="file"))
    ends = {name: series[name].map("{:.6g}".format) for name in ("lowest", "highest")}
    yield from ("", series.assign(**ends), "")
    yield from notes(remarks)

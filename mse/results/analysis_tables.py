"""An analysis's tables as JSON text, in which `results.nc` holds them."""

import json

import pandas as pd


def encode(tables: dict[str, pd.DataFrame]) -> str:
    """Each table as its columns. A missing value is null, and a float keeps all its digits."""
    columns = {
        name: {str(column): [None if pd.isna(cell) else cell for cell in table[column].tolist()] for column in table}
        for name, table in tables.items()
    }
    return json.dumps(columns, separators=(",", ":"), default=lambda number: number.item())


def decode(text: str) -> dict[str, pd.DataFrame]:
    """The inverse of `encode`. A column with no value at all comes back as NaN."""
    return {
        name: pd.DataFrame(
            {
                column: pd.Series(cells, dtype=float if all(cell is None for cell in cells) else None)
                for column, cells in columns.items()
            }
        )
        for name, columns in json.loads(text).items()
    }

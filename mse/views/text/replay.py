"""A replay in brief."""

from collections.abc import Iterator

import pandas as pd

from mse.views.text.blocks import Block

_BRIEF = "^(true_(b_bmsy|f_fmsy|catch)|observed_|estimated_(b_bmsy|f_fmsy|spr)$|advice_)"
_YEARS_BEFORE = 7


def replay_blocks(table: pd.DataFrame) -> Iterator[Block]:
    """From shortly before the first decision: a table for each stock, and one of the fleets' effort."""
    stocks, efforts = table.attrs.get("stocks", []), table.filter(regex="^true_effort(_|$)")
    starts = table.filter(regex="^(advice_failed|true_effort)").dropna(how="all").index
    first = starts[0] if len(starts) else table.index[0]
    shown = table.loc[first - _YEARS_BEFORE :].map("{:.4g}".format, na_action="ignore")
    if not stocks:
        yield shown.filter(regex=_BRIEF).reset_index()
    for stock in stocks:
        others = tuple(f"_{each}" for each in stocks if each.endswith(f"_{stock}"))
        own = [name for name in shown if name.endswith(f"_{stock}") and not name.endswith(others)]
        part = shown[own].rename(columns={name: name.removesuffix(f"_{stock}") for name in own})
        yield from (stock, part.filter(regex=_BRIEF).dropna(axis=1, how="all").reset_index(), "")
    if len(efforts.columns):
        if not stocks:
            yield ""
        yield from ("Effort, over recent effort", shown.loc[first:, list(efforts)].reset_index(), "")

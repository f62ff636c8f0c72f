"""Views of the results of several stocks, each laid out like those of a single one."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from mse.loop.scores import JUDGED_RISKS, STOCK

ANY_RISK = "The chance that at least one stock is below its Blim, in the period's worst year."


def _own_names(data: xr.Dataset) -> dict[str, str]:
    return {name: name.removeprefix(STOCK) for name in map(str, data) if "stock" in data[name].dims}


def of_stock(data: xr.Dataset, stock: str) -> xr.Dataset:
    """One stock's."""
    names, data = _own_names(data), data.drop_vars(["any_risk3", "any_risk3_se"], errors="ignore")
    return data.drop_vars([own for own in names.values() if own in data]).sel(stock=stock, drop=True).rename(names)


def at_worst_stock(data: xr.Dataset, ignored: Sequence[str] = ()) -> xr.Dataset:
    """The fishery's, with the risks of its worst stock in place of the risk to any: a procedure is judged on those.

    Risk 3 to any stock stays, as `any_risk3`. The `ignored` stocks count as being at no risk.
    """
    worst = {f"any_{name}": data.get(f"any_{name}", data[name]) for name in ("risk3", "risk3_se")}
    counts = ~np.isin(data["stock"].values, list(ignored))[:, None]
    for name in JUDGED_RISKS:
        place = np.nan_to_num(data[STOCK + name].values * counts, nan=-1).argmax(axis=1)[:, None]
        for each in (name, f"{name}_se"):
            values = data[STOCK + each].values * counts
            worst[each] = data[each].copy(data=np.take_along_axis(values, place, axis=1)[:, 0])
    worst["yearly_risk"] = data["yearly_risk"].copy(data=np.fmax.reduce(data[f"{STOCK}yearly_risk"].values, axis=1))
    return data.assign(worst)

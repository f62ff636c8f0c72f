"""Views of the results of several stocks, each laid out like those of a single one."""

import numpy as np
import xarray as xr

from mse.loop.scores import JUDGED_RISKS, STOCK


def _own_names(data: xr.Dataset) -> dict[str, str]:
    return {name: name.removeprefix(STOCK) for name in map(str, data) if "stock" in data[name].dims}


def of_stock(data: xr.Dataset, stock: str) -> xr.Dataset:
    """One stock's."""
    names = _own_names(data)
    return data.drop_vars([own for own in names.values() if own in data]).sel(stock=stock, drop=True).rename(names)


def at_worst_stock(data: xr.Dataset) -> xr.Dataset:
    """The fishery's, with the risks of its worst stock in place of the risk to any: a procedure is judged on those."""
    worst = {}
    for name in JUDGED_RISKS:
        place = data[STOCK + name].fillna(-1).values.argmax(axis=1)[:, None]
        for each in (name, f"{name}_se"):
            worst[each] = data[each].copy(data=np.take_along_axis(data[STOCK + each].values, place, axis=1)[:, 0])
    worst["yearly_risk"] = data["yearly_risk"].copy(data=np.fmax.reduce(data[f"{STOCK}yearly_risk"].values, axis=1))
    return data.assign(worst)

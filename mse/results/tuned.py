"""The runs of tuned procedures, as further scenarios of an experiment's own."""

import json

import numpy as np
import xarray as xr

from mse.loop.trajectories import KEPT


def joined(own: xr.Dataset, tuned: xr.Dataset) -> xr.Dataset:
    """Both in memory, less what was kept of single replicates. `procedure` names those that were tuned."""
    attributes, count = dict(own.attrs), own.sizes["scenario"]
    own = own.reset_coords().assign(procedure=("scenario", np.full(count, "", dtype=object)))
    shared = [name for name in map(str, own) if name in tuned and not name.startswith(KEPT)]
    parts = [
        own[shared],
        tuned[shared].reindex({axis: own[axis].values for axis in ("period", "stock", "fleet") if axis in own.dims}),
    ]
    for name in ("period_first_year", "period_last_year"):
        parts[1][name] = parts[1][name].fillna(0).astype(np.int32)
    parts[1] = parts[1].assign_coords(scenario=tuned["scenario"].values + count)
    first, second = (json.loads(each.attrs["experiment"]) for each in (own, tuned))
    for section, versions in first["tables"].items():
        first["scenarios"][section] += [len(versions) + place for place in second["scenarios"][section]]
        versions += second["tables"][section]
    whole = xr.concat(parts, "scenario", data_vars="all", join="outer")
    whole.attrs = attributes | {"experiment": json.dumps(first)}
    return whole

"""What the charts of single scenarios need: yearly bands, whole replicates and boxes, packed small."""

import base64
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from mse.loop.yearly import KOBE, QUANTILES, QUANTITIES, RELATIVE
from mse.results.results import StoredResults

MOST_BYTES = 9_000_000
_VALUES_AT_ONCE = 2_000_000
_SAMPLES, _DOTS = 2, 100
_BOXES = ("yield_msy", "ssb_b0", "f_fmsy", "catch_variability")
_OF_ONE_STOCK = ("f", "f_fmsy", "recruits", "kobe", "dots_ssb_bmsy", "dots_f_fmsy", "box_f_fmsy")
_TOP = 1024
"""What the largest value of a piece is scaled to, well inside the range of half precision."""


def packed(values: ArrayLike) -> str:
    return base64.b64encode(np.asarray(values, "<f4").tobytes()).decode()


def details(results: StoredResults, rows: NDArray[np.intp], share: float = 1) -> dict[str, Any]:
    """As many of `rows` as fit in a `share` of `MOST_BYTES`, from the first on.

    A row is a list of pieces, each in half precision and with a scale. Equal pieces are held once: so are a history
    that scenarios share, and a series that is another in a different unit.
    """
    data, boxes = results.dataset, (*_BOXES, *results._statistics)
    per_row = data.sizes["period"] * data.sizes["replicate"] + data.sizes["year"] * (60 + 2 * data.sizes.get("draw", 0))
    step, shared = max(1, _VALUES_AT_ONCE // per_row), max(0, int(data["history_years"].values.min()) - 1)
    pieces: dict[bytes, int] = {}
    kept: dict[int, str] = {}
    layout, size, most = [], 0, share * MOST_BYTES
    for start in range(0, len(rows), step):
        if size > most:
            break
        ordered, back = np.unique(rows[start : start + step], return_inverse=True)
        parts = [
            (name, part)
            for name, values in _arrays(data.isel(scenario=ordered), boxes)
            if not (results._stocks and name in _OF_ONE_STOCK)
            for part in ([values] if name.startswith(("box_", "dots_")) else np.split(values, [shared], axis=1))
        ]
        layout = [(name, part.shape[2]) for name, part in parts]
        halves, scales = zip(*(_scaled(part.reshape(len(part), -1)) for _, part in parts), strict=True)
        for place, own_scales in zip(back, np.transpose(scales)[back], strict=True):
            own = [half[place].tobytes() for half in halves]
            if (size := size + 8 * len(own) + sum(map(len, set(own).difference(pieces)))) > most:
                break
            codes = [pieces.setdefault(piece, len(pieces)) for piece in own]
            kept[int(ordered[place])] = packed([codes, own_scales])
    texts = [base64.b64encode(piece).decode() for piece in pieces]
    return {"layout": layout, "pieces": texts, "rows": kept, "dropped": len(rows) - len(kept)}


def _scaled(values: NDArray[Any]) -> tuple[NDArray[np.float16], NDArray[Any]]:
    scales = np.abs(values).max(axis=1, where=np.isfinite(values), initial=1e-30) / _TOP
    return (values / scales[:, None]).astype("<f2"), scales


def _arrays(data: xr.Dataset, boxes: tuple[str, ...]) -> Iterator[tuple[str, NDArray[Any]]]:
    """Each is [scenario, year or period, line]. A series' lines are its quantiles, and then some replicates."""
    whole = "draws_ssb" in data
    if whole:
        draws = {name: data[f"draws_{name}"][:, :_DOTS].values for name in QUANTITIES}
        draws |= {
            name: draws[quantity] / data[f"draws_{point}"][:, :_DOTS].values[..., None]
            for name, (quantity, point) in RELATIVE.items()
        }
        lines = {name: [data[f"quantile_{name}"].values, each[:, :_SAMPLES]] for name, each in draws.items()}
        ends = data["history_years"].values[:, None] + data["period_last_year"].values - 1
        for name in ("ssb_bmsy", "f_fmsy"):
            yield f"dots_{name}", np.take_along_axis(draws[name], ends[:, None], axis=2).swapaxes(1, 2)
        yield "kobe", np.stack([data[f"yearly_kobe_{name}"].values for name in KOBE], axis=2)
    else:
        lines = {
            name: [data[f"quantile_{name}"].values, data[f"trajectory_{name}"].values[:, :_SAMPLES]]
            for name in RELATIVE
            if f"trajectory_{name}" in data
        }
        lines["ssb_bmsy"] = [each * (data["b0"] / data["bmsy"]).values[:, None, None] for each in lines["ssb_b0"]]
    for name, both in lines.items():
        yield name, np.concatenate(both, axis=1).swapaxes(1, 2)
    yield "risk", data["yearly_risk"].values[..., None]
    for name in boxes:
        yield f"box_{name}", _quantiles(data[f"replicate_{name}"].values)


def _quantiles(values: NDArray[Any]) -> NDArray[Any]:
    """Along the last axis, without its NaNs. `np.nanquantile` takes far longer."""
    ordered = np.sort(values)
    position = np.maximum(np.count_nonzero(ordered == ordered, axis=-1, keepdims=True) - 1, 0) * np.array(QUANTILES)
    low, high = (np.take_along_axis(ordered, end(position).astype(int), axis=-1) for end in (np.floor, np.ceil))
    return np.asarray(low + position % 1 * (high - low))

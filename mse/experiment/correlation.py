"""Recruitment that is correlated among stocks. The keys set the correlation of each year's fresh deviations."""

from collections.abc import Sequence

import numpy as np

from fishmse_common.settings import Array
from mse.experiment.problems import SettingError
from mse.loop.mixed_settings import StockKeys
from mse.loop.scenario import World
from operating_models.uncertainty.traits import centred

_ROUNDING = 1e-9


def recruitment_mixes(
    names: Sequence[str], worlds: Sequence[World], seeds: Sequence[int], keys: Sequence[StockKeys], common: float
) -> list[tuple[tuple[int, float, float], ...]]:
    """Each stock's `Streams.recruitment_mix`. It mixes in only the stocks before it, so adding one changes no other."""
    if type(common) not in (int, float) or not -1 <= common <= 1:
        raise SettingError(f"recruitment_correlation = {common!r} is not allowed. Give a number from -1 to 1")
    matrix, given = np.full((len(names), len(names)), float(common)), dict[frozenset[str], float]()
    for row, (name, own) in enumerate(zip(names, keys, strict=True)):
        for other, value in own.recruitment_correlation.items():
            key = f"stocks.{name}.recruitment_correlation.{other}"
            if other not in names or other == name:
                raise SettingError(
                    f"{key} names no other stock. Use one of: {', '.join(each for each in names if each != name)}"
                )
            if given.setdefault(frozenset((name, other)), value) != value:
                raise SettingError(f"{key} = {value:g} is not what {other} gives for the same pair. Keep one of them")
            matrix[row, names.index(other)] = matrix[names.index(other), row] = value
    np.fill_diagonal(matrix, 1)
    if np.linalg.eigvalsh(matrix)[0] < -_ROUNDING:
        raise SettingError(
            f"recruitment_correlation is impossible: no {len(names)} stocks can have all these correlations at once. "
            f"Bring them nearer 0; one that all share cannot be below {-1 / (len(names) - 1):.3g}"
        )
    memory = np.array([centred(world.stock).recruitment_autocorrelation for world in worlds], float)
    fresh = np.sqrt(1 - memory**2)
    first, later = _factor(matrix * np.outer(fresh, fresh) / (1 - np.outer(memory, memory))), _factor(matrix)
    return [
        tuple(zip(seeds, first[row, : row + 1].tolist(), later[row].tolist(), strict=False))
        if matrix[row, :row].any()
        else ()
        for row in range(len(names))
    ]


def _factor(matrix: Array) -> Array:
    """Cholesky's lower triangle, with a column of zeros where a stock adds nothing of its own."""
    lower = np.zeros_like(matrix)
    for row, column in zip(*np.tril_indices(len(matrix)), strict=True):
        rest = matrix[row, column] - sum(lower[row, :column] * lower[column, :column])
        if row == column:
            lower[row, row] = np.sqrt(rest) if rest > _ROUNDING else 0
        elif lower[column, column]:
            lower[row, column] = rest / lower[column, column]
    return lower

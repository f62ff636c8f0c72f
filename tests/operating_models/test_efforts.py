"""The joint efforts of fleets, against worked examples, MixME, FLBEIA's North Sea and a plain twin."""

import numpy as np
import pandas as pd
import pytest

from operating_models import kernels
from tests.support import reference

SIDES = {"min": -1, "max": 1, "status_quo": 0}


def arguments(stocks, q, quotas, capacity, side, heeds=None, quota_of=None):
    """`stocks` have numbers and M by class, and `gears`, [3, gear, class]. There is one gear, or one for each fleet."""
    q, quotas = np.array(q, float), np.array(quotas, float)
    gear_of = np.where(q > 0, np.arange(len(q))[:, None] * (stocks[0]["gears"].shape[1] > 1), -1)
    starts = np.cumsum([0, *(len(each["numbers"]) for each in stocks)])
    arrays = [np.concatenate([each[name] for each in stocks], axis=-1) for name in ("numbers", "m", "gears")]
    heeds = np.ones(quotas.shape, bool) if heeds is None else np.array(heeds, bool)
    sides = side * np.ones(len(q))
    layout = starts, np.array(quota_of or range(len(stocks))), gear_of, heeds & (sides != 0)[:, None], sides
    arrays += [q, quotas, np.full(quotas.shape, np.inf)]
    return *(np.array(each[..., None], float) for each in arrays), capacity * np.ones(len(q)), layout


def landable(numbers, natural, gears, q, layout, effort, kept):
    """[fleet, stock, replicate], and each class's Z."""
    starts, quota_of, gear_of, *_ = layout
    rates, total = np.zeros_like(q), natural.copy()
    for s, classes in enumerate(map(slice, starts, starts[1:])):
        dead, weight, spared = gears[:, gear_of[:, s], classes]
        f = (q[:, s] * effort)[:, None]
        z = total[classes] = natural[classes] + (f * (dead - spared * (1 - kept[:, None, quota_of[s]]))).sum(axis=0)
        rates[:, s] = q[:, s] * (weight * numbers[classes] * -np.expm1(-z) / z).sum(axis=1)
    return rates, total


def twin(numbers, natural, gears, q, quotas, limits, capacity, layout):
    effort, kept, (_, quota_of, _, heeds, sides) = np.zeros_like(q[:, 0]), np.ones_like(quotas), layout
    for _ in range(600):
        by_stock = landable(numbers, natural, gears, q, layout, effort, kept)[0]
        rates = np.stack([by_stock[:, quota_of == each].sum(axis=1) for each in range(quotas.shape[1])], axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            needed = np.minimum(quotas / rates, limits)
            for fleet, side in enumerate(sides):
                own = needed[fleet, heeds[fleet]]
                effort[fleet] = np.minimum(
                    1 if not len(own) else own.max(0) if side > 0 else own.min(0), capacity[fleet]
                )
            kept = np.fmin(quotas / (rates * effort[:, None]), 1)
    return effort, needed, kept


def solved(*given, **more):
    """Efforts, landable catches and the share kept by fleet and stock, and each class's Z."""
    every = arguments(*given, **more)
    effort, _, kept = kernels.solve_efforts(*every)
    rates, total = landable(*every[:4], every[-1], effort, kept)
    return effort[:, 0], (rates * effort[:, None])[..., 0], kept[..., 0], total[:, 0]


def pool(biomass, m, survival=0.0):
    return {"numbers": np.array([biomass]), "m": np.array([m]), "gears": np.array([1, 1, survival])[:, None, None]}


def test_the_kernel_equals_its_twin_whatever_its_neighbours():
    random, count = np.random.default_rng(1), 70
    numbers, natural = random.uniform(10, 100, (9, count)), random.uniform(0.1, 0.5, (9, count))
    gears = random.uniform(0.2, 1, (3, 2, 9, count))
    gears[2] *= gears[0] * (np.arange(9) < 4)[:, None]
    gear_of = np.array([[0, 0, 1], [1, 0, -1], [0, 1, 0]])
    q = random.uniform(0.05, 0.3, (3, 3, count)) * (gear_of >= 0)[..., None]
    quotas, limits = random.uniform(0, 25, (3, 2, count)), random.uniform(1, 8, (3, 2, count))
    layout = (
        np.array([0, 4, 6, 9]),
        np.array([0, 1, 1]),
        gear_of,
        np.arange(3)[:, None] < [2, 2],
        np.array([-1.0, 1, 0]),
    )
    arrays, rest = (numbers, natural, gears, q, quotas, limits), (np.array([2.0, 5, 3]), layout)
    found = kernels.solve_efforts(*arrays, *rest)
    few = kernels.solve_efforts(*(np.ascontiguousarray(each[..., 63:66]) for each in arrays), *rest)
    for ours, theirs, part in zip(found, twin(*arrays, *rest), few, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-7)
        np.testing.assert_array_equal(ours[..., 63:66], part)


Q = [[0.2, 0.15], [0.1, 0.01]]
QUOTAS = np.array([[0.6, 0.75], [0.4, 0.25]]) * [6000 * -np.expm1(-0.5), 1000 * -np.expm1(-0.2)]


@pytest.mark.parametrize(
    ("side", "heeds", "efforts", "catches"),
    [
        (-1, None, [0.496631, 1.153621], [1757.39, 157.01]),
        (1, None, [0.936459, 2], [2929.09, 282.54]),
        (0, None, [1, 1], [2360.82, 281.78]),
        (-1, [[1, 0]] * 2, [0.9, 1.2], [2360.82, 260.50]),
        (-1, [[0, 1]] * 2, [0.498747, 2], [2359.12, 172.30]),
    ],
)
def test_the_worked_example(side, heeds, efforts, catches):
    effort, catch, *_ = solved([pool(10_000, 0.2), pool(2000, 0.1)], Q, QUOTAS, 2, side, heeds)
    np.testing.assert_allclose(effort, efforts, rtol=1e-6)
    np.testing.assert_allclose(catch.sum(axis=0), catches, atol=0.005)


def test_its_variants_with_surviving_discards_and_as_a_complex():
    _, catch, kept, z = solved([pool(10_000, 0.2, 0.6), pool(2000, 0.1, 0.6)], Q, QUOTAS, 2, 0)
    np.testing.assert_allclose(z, [0.487376, 0.215334], atol=5e-7)
    np.testing.assert_allclose(
        [catch.sum(0), (catch * kept).sum(0)], [[2374.536, 287.892], [2208.002, 153.945]], atol=5e-4
    )
    effort, catch, *_ = solved([pool(10_000, 0.2), pool(2000, 0.1)], Q, QUOTAS.sum(1)[:, None], 2, -1, quota_of=[0, 0])
    np.testing.assert_allclose([*effort, *catch.sum(axis=0)], [0.840205, 1.224542, 2296.013, 246.073], rtol=2e-6)


def test_cod_and_haddock_as_mixme_has_them():
    table = pd.read_csv(reference("mixed/cod_haddock.csv"))
    for row in pd.read_csv(reference("mixed/expected_cod_haddock.csv")).itertuples():
        weight = table.eval("retention * landings_weight")
        weight += table.eval("(1 - retention) * discards_weight") * (row.quota_on == "catch")
        stocks = []
        for _, own in table.assign(weight=weight * table["f_per_effort"], spared=0.0).groupby("stock"):
            gears = own[["f_per_effort", "weight", "spared"]].to_numpy().T.reshape(3, 2, -1)
            stocks.append(
                {name: own.query("fleet == 'A'")[name].to_numpy() for name in ("numbers", "m")} | {"gears": gears}
            )
        effort, catch, *_ = solved(stocks, np.ones((2, 2)), [[20_000, 6000], [3000, 600]], 6, SIDES[row.scenario])
        np.testing.assert_allclose([*effort, *catch.ravel()], row[3:], rtol=1e-6)


@pytest.mark.parametrize("scenario", ["min", "max", "cod", "status_quo"])
def test_the_north_sea(scenario):
    """Its catch is in proportion to effort, as Baranov's is from a vast stock."""
    fleets = pd.read_csv(reference("mixed/north_sea_fleets.csv"), index_col="fleet")
    table = pd.read_csv(reference("mixed/north_sea_quotas.csv")).set_index(["fleet", "stock"])
    quota, usual, retained, restricts = (table[name].unstack(fill_value=0).loc[fleets.index] for name in table)
    heeds, sides = (restricts > 0) & (usual > 0), SIDES.get(scenario, -1)
    if scenario == "cod":
        lacking = ~heeds["COD-NS"].to_numpy()
        heeds, sides = heeds & (lacking[:, None] | (heeds.columns == "COD-NS")), np.where(lacking, 1, -1)
    stocks = [pool(1e18 / -np.expm1(-1), 1.0)] * quota.shape[1]
    effort, catch, kept, _ = solved(stocks, usual / 1e18, quota, 5, sides, heeds)
    tolerance, skipped = (5e-4, "COD-NS|POK|WIT|SOL") if scenario == "max" else (1e-6, "SOL-NS")
    wanted = fleets.get(f"expected_{scenario}", fleets["effort_status_quo"])
    loose = 5e-4 if scenario in ("max", "cod") else tolerance
    np.testing.assert_allclose(effort * fleets["effort_status_quo"], wanted, rtol=loose)
    if scenario != "cod":
        totals = pd.read_csv(reference("mixed/expected_north_sea_catches.csv"), index_col="stock")
        totals = totals[totals["scenario"].str.startswith(scenario[:2]) | (totals["scenario"] == "sq") & (sides == 0)]
        ours = pd.DataFrame({"catch": catch.sum(axis=0), "landings": (retained * catch * kept).sum()}, quota.columns)
        ours = ours[~ours.index.str.match(skipped)]
        np.testing.assert_allclose(ours, totals.loc[ours.index, ["catch", "landings"]], rtol=tolerance)


@pytest.mark.parametrize(
    ("effort", "total", "brill", "pooled"),
    [(1.041994, 4294.21, 0, 0.480), (0.947159, 4258.64, 0, 0.522), (0.379421, 2697.15, 1, 0.803)],
)
def test_a_complex_of_schaefer_stocks_takes_its_quota_at_the_effort_of_the_closed_form(effort, total, brill, pooled):
    table = pd.read_csv(reference("mixed/adriatic_stocks.csv"))
    b = np.maximum(2 - table["f"] * effort / table["fmsy"], 0)
    f = table["f"] * effort
    steady = b * table["bmsy"] * (f + 0.2) / -np.expm1(-f - 0.2)  # The start that has this mean over the year.
    found, catch, *_ = solved([pool(each, 0.2) for each in steady], [table["f"]], [[total]], 5, -1, quota_of=[0] * 5)
    assert (found[0], catch.sum()) == pytest.approx((effort, total), rel=3e-6)
    assert (b.min(), b @ table["bmsy"] / 2 / table["bmsy"].sum()) == pytest.approx((brill, pooled), abs=1e-3)

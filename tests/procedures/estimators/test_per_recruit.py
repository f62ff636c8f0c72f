import numpy as np
import pytest

import mse
from mse.errors import InputError
from operating_models.reference_points.points import named_f
from procedures.estimators.per_recruit.landing_size import mean_spawnings
from tests.support import model
from tests.validation.equilibrium import IDEAL

KNOWN = {"m_cv": 0, "linf_cv": 0, "k_cv": 0, "l50_cv": 0}
COD = {"linf": 80, "k": 0.2, "m": 0.25, "l50": 40, "l95": 48, "lc": 30, "weight_a": 0.01, "current_f": 0.5} | KNOWN
FULL_GROWN = {"linf": 10, "k": 2, "t0": -20, "m": 0.3, "l50": 2, "lc": 2, "current_f": 0.45} | KNOWN


def run(settings):
    return mse.assess("per-recruit", settings=settings)


def values(settings):
    return run(settings).table.set_index("quantity")["estimate"]


def test_the_closed_forms_for_constant_weight():
    found = values(FULL_GROWN)
    expected = {"yield_per_recruit": 0.6, "spr": 0.4, "f01": 0.3 * (10**0.5 - 1), "f_spr20": 1.2, "f_spr40": 0.45}
    assert found[list(expected)].to_dict() == pytest.approx(expected, rel=1e-4)
    assert np.isnan(found["fmax"])


def test_the_surface_is_beverton_and_holt_s():
    table = run(COD).tables["per_recruit"].query("10 < lc < 70")
    left, f = 1 - table["lc"] / 80, table["f"]
    series = sum(u * left**n / (f + 0.25 + n * 0.2) for n, u in enumerate((1, -3, 3, -1)))
    exact = f * left ** (0.25 / 0.2) * 0.01 * 80**3 * series
    assert table["yield_per_recruit"].to_numpy() == pytest.approx(exact.to_numpy(), rel=2e-3)


def test_it_agrees_with_the_operating_model():
    """With no spread of length at all, that model would round each length to its class of 1 cm."""
    equilibrium = model(IDEAL | {"stock.length_cv": 0.01}).equilibrium
    stock = {"linf": 100, "k": 0.2, "m": 0.3, "l50": 55, "l95": 62, "lc": 40, "lc95": 46, "steepness": 0.9}
    found = values(COD | stock | {"recruitment_age": 1, "spawning_month": 1})
    theirs = equilibrium.per_recruit(np.array([0.5]))
    expected = {"yield_per_recruit": theirs.landings[0], "ssb_per_recruit": theirs.ssb[0]}
    names = {"f01": "F0.1", "fmax": "Fmax", "f_spr35": "F35%SPR", "fmsy": "FMSY"}
    expected |= {ours: named_f(name, equilibrium)[0] for ours, name in names.items()}
    assert found[list(expected)].to_dict() == pytest.approx(expected, rel=1e-3)


def test_closed_months_count_from_the_spawning_month():
    """With one year of life, a closure is time in which only M acts."""
    annual = FULL_GROWN | {"longevity": 1, "closed_months": [4, 5, 6]}
    caught = 0.6 * -np.expm1(-0.75 * 0.75)
    assert values(annual | {"spawning_month": 7})["yield_per_recruit"] == pytest.approx(caught)
    assert values(annual | {"spawning_month": 4})["yield_per_recruit"] == pytest.approx(caught * np.exp(-0.3 / 4))


@pytest.mark.parametrize("proxy", ["F0.1", "Fmax", "F25%SPR", 0.2])
def test_the_size_limit_restores_the_spawners_of_fmsy(proxy):
    found = values(COD | {"fmsy_proxy": proxy})
    at_fmsy = values(COD | {"current_f": found["fmsy"]})
    assert values(COD | {"lc": found["size_limit"]})["spr"] == pytest.approx(at_fmsy["spr"], rel=1e-3)
    assert found["fmsy"] == {"F0.1": found["f01"], "Fmax": found["fmax"], 0.2: 0.2}.get(proxy, found["fmsy"])
    assert proxy != "F25%SPR" or at_fmsy["spr"] == pytest.approx(0.25, rel=1e-3)


def test_uncertainty_in_m_passes_through_exactly():
    """F40% is 1.5 M here, so it is lognormal, and today's F is its median."""
    estimates = run(FULL_GROWN | {"m_cv": 0.3, "l50_cv": 0.1, "draws": 4000})
    row, reach = estimates.table.set_index("quantity").loc["f_spr40"], np.exp(1.96 * np.log(1.09) ** 0.5)
    assert [row.low, row.high] == pytest.approx([0.45 / reach, 0.45 * reach], rel=0.04)
    points = estimates.tables["reference_points"].set_index("point")
    assert points.loc["f_spr40", "probability_exceeded"] == pytest.approx(0.5, abs=0.025)
    assert points.loc["fmax", ["share_undefined", "probability_exceeded"]].tolist() == [1, 0]
    shares = estimates.tables["uncertainty"].query("point == 'f_spr40'").set_index("block")["share"]
    assert shares.to_dict() == pytest.approx({"mortality": 1, "maturity": 0})


def test_each_spread_widens_an_interval():
    def width(**settings):
        row = run(COD | {"draws": 100, "longevity": 12} | settings).table.set_index("quantity").loc["spr"]
        return row.high - row.low

    assert all(width(**{key: 0.1}) > 0.005 for key in ("l50_cv", "weight_b_sd", "current_f_cv"))
    growth = {"linf_cv": 0.1, "k_cv": 0.1}
    assert width(**growth, linf_k_correlation=-0.9) != pytest.approx(width(**growth, linf_k_correlation=0.9), rel=0.2)


def test_a_point_that_some_draws_lack_has_no_upper_limit():
    estimates = run(COD | {"lc": 50, "m_cv": 0.3, "draws": 200, "fmsy_proxy": "Fmax"})
    assert 0.1 < estimates.tables["reference_points"].set_index("point").loc["fmax", "share_undefined"] < 0.5
    row = estimates.table.set_index("quantity").loc["fmax"]
    assert row.low < row.estimate
    assert np.isnan(row.high)
    ratio = estimates.table.set_index("quantity").loc["f_fmsy"]
    assert np.isnan(ratio.low)
    assert ratio.high == pytest.approx(0.5 / row.low)
    assert len(estimates.plot().axes) == 4


@pytest.mark.parametrize(("linf", "l50", "expected"), [(240, 111.6, [158, 154]), (130, 42.85, [86, 72])])
def test_the_landing_size_proxies_of_crab_and_hake(linf, l50, expected):
    found = values(KNOWN | {"linf": linf, "l50": l50, "k": 0.17, "m": 0.25})
    assert found[["l_two_thirds", "l_hybrid"]].round().tolist() == expected


def test_l_robust_keeps_the_spawnings_of_simulated_individuals():
    def simulated(f, lc, count=200_000):
        random = np.random.default_rng(1)
        size, spawnings, mature = random.normal(80, 8, count), np.zeros(count), np.zeros(count, bool)
        alive = np.arange(count)
        for age in range(1, 60):
            length = size[alive] * -np.expm1(-0.2 * age)
            mature[alive] |= random.random(len(alive)) < 1 / (1 + 19 ** ((40 - length) / 8))
            spawnings[alive] += mature[alive]
            alive = alive[random.random(len(alive)) < np.exp(-0.25 - f / (1 + 19 ** ((lc - length) / 5)))]
        return spawnings[spawnings > 0].mean()

    wanted = simulated(0.25, 40)
    assert mean_spawnings(COD | {"t0": 0, "maturity_width": 8}, 0.25, 40, 5) == pytest.approx(wanted, rel=0.01)
    assert simulated(1.2, values(COD | {"lc95": 35})["l_robust"]) == pytest.approx(wanted, rel=0.01)


def test_maturity_may_be_an_age_or_unknown():
    bare = {key: value for key, value in COD.items() if key not in ("l50", "l95")}
    assert values(bare | {"a50": np.log(2).item() / 0.2})["spr"] == pytest.approx(values(bare | {"l50": 40})["spr"])
    found = values(bare)
    assert found["f01"] == values(COD)["f01"]
    assert "spr" not in found


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"lc": 300}, "never reached"),
        ({"longevity": 2}, "never reached"),
        ({"lc95": 20}, "smaller lc"),
        ({"closed_months": list(range(1, 13))}, "no month"),
        ({"fmsy_proxy": "F40"}, "is unknown"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        run(COD | settings)

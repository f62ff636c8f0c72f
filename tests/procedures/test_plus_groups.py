"""Each method on data with a plus group, against itself on the same fish in full classes."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from mse.real_data.assessment.retrospective import peeled
from procedures.data import Composition, Data
from procedures.estimators.elefan.method import Elefan
from procedures.estimators.elefan.model import restructure
from procedures.estimators.registry import METHODS
from procedures.length_screening import rescaled
from procedures.plus_groups import folded, plus_classes, spread
from procedures.settings import ProcedureError
from procedures.tables.years import cut
from tests.validation.classical_lengths import cohorts
from tests.validation.equilibrium import equilibrium_data


def grouped(held, *edges):
    """With a plus group from each edge, in the last years; one edge serves for all, and ends the classes."""
    plus_from = np.full(len(held.years), edges[0] if len(edges) == 1 else np.nan, float)
    plus_from[-len(edges) :] = edges
    places = np.searchsorted(held.edges, np.nan_to_num(plus_from, nan=np.inf))
    values = np.stack([folded(held.values[:, year], place) for year, place in enumerate(places)], axis=1)
    end = min(places.max() + 1, len(held.labels))
    samples = held.samples and replace(held.samples, values=folded(held.samples.values, places[0])[:, :end])
    kept = {"values": values[..., :end], "edges": held.edges[: end + 1], "labels": held.labels[:end]}
    return replace(held, plus_from=plus_from, samples=samples, **kept)


@cache
def full():
    data = equilibrium_data(1.0)[0]
    last = data.lengths.years[-1]
    return replace(data, lengths=cut(data.lengths, last - 1, last), efforts=None)


def with_plus(*edges, **life):
    return replace(full(), lengths=grouped(full().lengths, *edges), life_history=replace(full().life_history, **life))


def test_spreading_gives_back_beverton_and_holt_s_lengths():
    edges = np.arange(20, 61, 2.0)
    numbers = -np.diff((60 - edges) ** 2.5)[None, None]
    lengths = Composition(values=numbers, first_year=1, edges=edges, labels=edges[:-1], sample_size=np.ones((1, 1)))
    once = spread(grouped(lengths, 36), np.array([60.0]))
    np.testing.assert_allclose(once.values, numbers)
    np.testing.assert_allclose(spread(once, np.array([60.0])).values, numbers)
    with pytest.raises(ProcedureError, match=r"36\+ .* Set linf"):
        spread(grouped(lengths, 36), None)
    with pytest.raises(ProcedureError, match="still rising"):
        spread(grouped(replace(lengths, values=numbers[..., ::-1]), 36), np.array([60.0]))
    assert spread(grouped(lengths, 58), None).values.sum() == pytest.approx(numbers.sum())


METHOD_CASES = [
    ("lbspr", {}, "spr", 0.01),
    ("lbspr", {"form": "age-structured"}, "spr", 0.06),
    ("lbspr", {"convention": "package"}, "spr", 0.03),
    ("lbi", {}, "lmean", 0.005),
    ("mean-length", {"change_points": 0}, "z", 0.02),
    ("catch-curve", {}, "z", 0.02),
    ("cohort", {"pooled_years": 1}, "f", 0.02),
    ("lbb", {"chain_draws": 100}, "f_m", 0.04),
]


@pytest.mark.parametrize(("name", "keys", "quantity", "tolerance"), METHOD_CASES)
@pytest.mark.parametrize("edges", [(66,), (np.nan, 66), (62, 70)])
def test_a_plus_group_leaves_the_estimate_and_is_named(name, keys, quantity, tolerance, edges):
    method = METHODS[name](**keys)
    found = method.assess(with_plus(*edges))
    assert found[quantity].estimate == pytest.approx(method.assess(full())[quantity].estimate, rel=tolerance)
    assert f"{edges[-1] + 1}+" in " ".join(found.notes)
    assert not any("Linf or beyond" in note or "poorly" in note for note in found.notes)


@pytest.mark.parametrize("name", ["lbspr", "lbi", "catch-curve"])
def test_pooled_years_take_their_lowest_plus_group(name):
    method = METHODS[name](pooled_years=2)
    assert method.estimate(with_plus(62, 70))["f_m"] == pytest.approx(method.estimate(full())["f_m"], rel=0.04)


def test_s6_recovers_its_own_f_through_a_plus_group():
    method = METHODS["s6"](physiological_mortality_log_sd=0)
    fitted = method.assess(full()).tables["fitted_weights"]
    own = np.zeros_like(full().lengths.values)
    shares = np.array(fitted["fitted"][: len(fitted["year"]) // 2])
    own[..., : len(shares)] = shares
    data = replace(full(), lengths=replace(full().lengths, values=own))
    expected = method.estimate(data)["f_fmsy"]
    assert method.estimate(replace(data, lengths=grouped(data.lengths, 66)))["f_fmsy"] == pytest.approx(expected, 0.01)


def test_lbi_withholds_what_the_plus_group_hides():
    found, whole = (METHODS["lbi"]().assess(data) for data in (with_plus(66), full()))
    for name in ("lmax5", "lmax5_linf", "l95_linf", "pmega"):
        assert whole.series(name)
        assert not found.series(name)
        assert name not in found.tables["indicators"]["indicator"]
    assert [found[name].estimate for name in ("lc", "l25")] == [whole[name].estimate for name in ("lc", "l25")]
    assert METHODS["lbi"]().assess(with_plus(56, l50=None)).tables["indicators"]["light"] == []
    assert "pmega" not in METHODS["lbi"]().estimate(with_plus(66)).values
    assert METHODS["lbi"]().assess(with_plus(90))["lmax5"].estimate == pytest.approx(whole["lmax5"].estimate, 0.005)


@pytest.mark.parametrize(
    ("name", "keys", "life", "way_out"),
    [
        ("powell-wetherall", {}, {}, "full classes"),
        ("lbb", {}, {"linf": None}, "Set linf"),
        ("s6", {"winf": "estimate"}, {}, "Set winf"),
        ("s6", {"convention": "package"}, {}, "Remove that key"),
        ("mean-length", {"lc": 68}, {}, "lower one"),
    ],
)
def test_methods_that_need_the_hidden_fish_refuse(name, keys, life, way_out):
    with pytest.raises(ProcedureError, match=rf"67\+.*{way_out}"):
        METHODS[name](**keys).assess(with_plus(66, **life))


def test_powell_wetherall_uses_the_years_in_full_classes():
    found, whole = (METHODS["powell-wetherall"]().assess(data) for data in (with_plus(np.nan, 66), full()))
    assert found["linf"].estimate == pytest.approx(whole["linf"].estimate)


@pytest.mark.parametrize("keys", [{}, {"fit_from": 3, "fit_to": 12}, {"regression": "least-squares"}])
def test_a_catch_curve_by_age_leaves_out_each_year_s_own(keys):
    edges = np.arange(1, 14.0)
    numbers = np.tile(1000 * np.exp(-0.3 * edges[:-1]), (1, 2, 1))
    ages = Composition(values=numbers, first_year=1, edges=edges, labels=edges[:-1], sample_size=numbers.sum(axis=2))
    data = Data(replicates=1, year=3, advice_year=4, ages=grouped(ages, 11, 8))
    found = METHODS["catch-curve"](composition="ages", **keys).assess(data)
    assert [row.estimate for row in found.series("z")] == pytest.approx([0.3, 0.3])


def test_elefan_takes_no_peak_from_a_plus_group():
    scores = restructure(np.array([[5, 9, 5, 8, 7, 6, 5, 60.0]]), 3, np.array([7])).scores[0]
    assert scores[1] > 0
    assert not scores[6:].any()
    data = cohorts(1, fish=3000, cv=0.04)
    method = Elefan(resamples=0, k_range=(0.2, 2), linf_range=(40, 65))
    found = method.assess(replace(data, lengths=grouped(data.lengths, 38)))
    whole = method.assess(data)
    assert found["growth_performance"].estimate == pytest.approx(whole["growth_performance"].estimate, abs=0.05)


def test_it_follows_a_change_of_unit_and_a_peel():
    data = with_plus(62, 70)
    places = plus_classes(data.lengths)
    assert plus_classes(rescaled(data, 0.1, "cm").lengths).tolist() == places.tolist() == [31, 35]
    assert plus_classes(peeled(data, data.year - data.lengths.years[-1]).lengths).tolist() == [31]

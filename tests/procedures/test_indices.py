"""An index's own times and errors in SPiCT and catch-at-age, and the latter's plus groups."""

from dataclasses import replace

import numpy as np
import pytest

from procedures.estimators.catch_at_age.method import CatchLength, Sca
from procedures.estimators.spict.method import Spict
from tests.procedures.estimators.test_catch_at_age import small
from tests.procedures.estimators.test_spict import DATA
from tests.procedures.test_plus_groups import grouped


def with_index(data, **fields):
    return replace(data, indices=(replace(data.first_index, **fields),), memory={})


def status(method, data):
    return method.estimate(replace(data, memory={}))["b_bmsy"][0]


@pytest.fixture(params=["spict", "sca"])
def case(request):
    return (Spict(shape=2), DATA) if request.param == "spict" else (Sca(index_log_sd=0.1), small()[0])


def test_a_year_with_a_vast_error_counts_for_nothing(case):
    method, data = case
    slipped, errors = data.index.copy(), np.full(data.index.shape, 0.1)
    slipped[:, -1] *= 4
    errors[:, -1] = 3
    weighed, plain = (with_index(data, values=slipped, log_sd=each) for each in (errors, None))
    unslipped = status(method, with_index(data, log_sd=errors))
    assert status(method, weighed) == pytest.approx(unslipped, rel=0.02)
    assert abs(status(method, plain) - status(method, data)) > 3 * abs(status(method, weighed) - unslipped)
    assert status(method.model_copy(update={"use_index_errors": False}), weighed) == status(method, plain)
    assert "use_index_errors" in method.index_error_notes(weighed.first_index)[0]


def test_equal_errors_and_times_change_nothing(case):
    method, data = case
    own = {"log_sd": np.full(data.index.shape, 0.3), "timings": np.full(len(data.index_years), 0.9), "timing": 0.1}
    assert status(method, with_index(data, **own)) == pytest.approx(status(method, with_index(data, timing=0.9)), 0.01)


def test_spict_sets_each_value_at_its_own_time():
    timings = np.resize([0.1, 0.9, np.nan], len(DATA.index_years))
    stock = Spict()._stock(with_index(DATA, timings=timings, timing=0.5), 0, DATA.advice_year)
    np.testing.assert_allclose(stock.indices[0].times - DATA.index_years, np.nan_to_num(timings, nan=0.5))


def test_sca_predicts_each_value_at_its_own_time_with_an_exact_gradient():
    data, method = small()[0], Sca(index_selectivity="all")
    timings = np.resize([0.1, 0.9], len(data.index_years))
    errors = np.random.default_rng(1).uniform(0.1, 0.5, data.index.shape)
    model = method.model(with_index(data, timings=timings, log_sd=errors), 0)
    at, point = model.prior_means, model.evaluate(model.prior_means)
    for start, time in enumerate((0.1, 0.9)):
        fixed = method.model(with_index(data, timing=time), 0)
        ours, theirs = (each.log_index(point.run, each.surveys[0], at, each.places[1])[0] for each in (model, fixed))
        np.testing.assert_allclose(ours[start::2], theirs[start::2])
    steps = 1e-5 * np.eye(len(at))
    differences = [(model.evaluate(at + step).cost - model.evaluate(at - step).cost) / 2e-5 for step in steps]
    np.testing.assert_allclose(point.gradient, differences, rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize(("method", "source", "edges"), [(Sca(), "ages", (8, 6)), (CatchLength(), "lengths", (60, 56))])
def test_catch_at_age_fits_a_plus_group_as_an_open_class(method, source, edges):
    data = small()[0]
    held = getattr(data, source)
    edges = held.edges[np.searchsorted(held.edges, edges)]
    whole, model = (method.model(each, 0) for each in (data, replace(data, **{source: grouped(held, *edges)})))
    last = len(model.sorting.labels) - 1
    assert last < len(whole.sorting.labels) - 1
    at = whole.prior_means
    for ours, theirs in ((model.observed, whole.observed), (model.evaluate(at).shares, whole.evaluate(at).shares)):
        np.testing.assert_allclose(ours, np.column_stack([theirs[:, :last], theirs[:, last:].sum(axis=1)]), atol=1e-9)

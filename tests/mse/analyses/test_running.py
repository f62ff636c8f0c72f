"""What holds for every analysis: it is stored, resumed and spread over workers like any other run."""

import pandas as pd
import pytest

import mse
from mse.batch import tasks
from tests.support import command

EXPERIMENT = """
replicates = 40
projection_years = 12
stock.preset = "anchovy-like"

[[grid]]
fishery.history_f = [1, 2]
procedure.rule = ["1-over-2", "2-over-3"]

[information]

[sensitivity]
sweeps.observation.index_cv = [0.2, 0.6]
"""


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (path := tmp_path / "mine.toml").write_text(EXPERIMENT)
    return path


def assert_same(first, second):
    assert list(first.analyses) == list(second.analyses) == ["sensitivity", "information"]
    for name, findings in first.analyses.items():
        for table, other in zip(findings.tables.values(), second.analyses[name].tables.values(), strict=True):
            pd.testing.assert_frame_equal(table, other, check_exact=True)


def test_a_run_stopped_inside_an_analysis_carries_on_and_workers_change_nothing(file, monkeypatch):
    summarise, calls = tasks.summarise, []

    def stopping(*arguments):
        calls.append(arguments)
        if len(calls) == 12:
            raise KeyboardInterrupt
        return summarise(*arguments)

    monkeypatch.setattr(tasks, "summarise", stopping)
    with pytest.raises(KeyboardInterrupt):
        mse.run(file, out="stopped", jobs=1)
    resumed = mse.run(file, out="stopped", jobs=1)
    assert 12 < len(calls) <= 12 + 12  # The four scenarios are not run again, and 12 variants are left at most.
    assert_same(resumed, mse.run(file, jobs=2))
    calls.clear()
    assert_same(resumed, mse.run(file, out="stopped", jobs=1))
    assert calls == []


def test_an_edit_keeps_the_earlier_findings_and_leaves_no_stale_file(file, tmp_path, capsys):
    assert command("run", file, "--out", "out", "--jobs", 1) == 0
    assert mse.load("out").analyses["information"].summary in capsys.readouterr().out
    before = (tmp_path / "out" / "sensitivity.csv").read_bytes()
    file.write_text(EXPERIMENT.partition("[sensitivity]")[0])
    assert command("run", file, "--out", "out", "--jobs", 1) == 0
    assert list(tmp_path.glob("out/sensitivity*")) == []
    assert (tmp_path / "out" / "earlier" / "1" / "sensitivity.csv").read_bytes() == before
    assert list(mse.load("out/earlier/1").analyses) == ["sensitivity", "information"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[information]", "[informaton]\nutility = 'yield'", "line 10.*Did you mean information"),
        ("[information]", "[information]\nutilty = 'yield'", "line 11.*Did you mean information.utility"),
        ("[information]", "[[information]]", "must be one table"),
        ("[information]", "information.utility = ['yield']", "Move it out of the grid"),
        ("[information]", "[informaton]", "Did you mean information"),
    ],
)
def test_a_misplaced_or_misspelt_table_is_refused(file, old, new, message):
    file.write_text(EXPERIMENT.replace(old, new))
    with pytest.raises(mse.InputError, match=message):
        mse.check(file)


def test_an_analysis_can_be_switched_off_and_does_not_trouble_other_commands(file):
    assert list(mse.run(file, settings={"sensitivity": False}, jobs=1).analyses) == ["information"]
    assert mse.describe(file) is not None
    assert len(mse.replay(file)) == 42


def test_a_setting_of_data_that_no_rule_uses_is_refused(file):
    with pytest.raises(mse.InputError, match="age_samples is read by no rule"):
        mse.sensitivity(file, sweeps={"observation.age_samples": [10, 100]})
    designs = [{"name": "a"}, {"name": "b", "settings": {"observation.length_samples": 500}}]
    with pytest.raises(mse.InputError, match="length_samples is read by no procedure"):
        mse.value_of_monitoring(file, setting="procedure.multiplier", range=[0.5, 1], designs=designs)

"""The manual is true: its tutorial runs, its reference is current, and its links lead somewhere."""

import re
import shlex

import mse
from tests.manual.keys import reference
from tests.support import ROOT, command


def test_the_tutorial_runs_and_ends_where_it_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "sh":
            for line in block.splitlines():
                assert command(*shlex.split(line)[1:]) == 0, line
        elif named := re.match(r"# ([\w.-]+)", block):
            with (tmp_path / named[1]).open("a", encoding="utf-8") as file:
                file.write(block)
    said = capsys.readouterr()
    assert "12 scenarios" in said.out and "8 to run" in said.err and "factor_r" in said.out
    results = mse.load("results/my-stock")
    best = results.ranking().iloc[0]
    assert (best["procedure"], best["within_limit"]) == ("rfb, multiplier 0.9", True)
    tuned = results.analyses["tuning"].table.set_index("procedure")["procedure.multiplier"]
    assert f"about {tuned['rfb']:.2f}" in text
    assert (tmp_path / "results" / "advice" / "advice.csv").exists()


def test_the_reference_of_keys_is_current():
    page = (ROOT / "docs" / "keys.md").read_text(encoding="utf-8")
    assert page == reference(), "run: python -m mse.experiment.reference docs/keys.md"


def test_every_link_of_the_readme_leads_to_a_file():
    """The strict build of the site checks the links of the other pages."""
    links = re.findall(r"\]\((?!https:|#)([^)#]+)", (ROOT / "README.md").read_text(encoding="utf-8"))
    assert links
    assert [link for link in links if not (ROOT / link).exists()] == []

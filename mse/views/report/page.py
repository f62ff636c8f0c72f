"""Writing `report.html`."""

import json
from collections.abc import Iterator
from importlib.resources import files
from os import PathLike
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from mse.files import whole_file
from mse.results.judging import asked, choose_period
from mse.results.ranking import rank_procedures
from mse.results.results import StoredResults
from mse.views.report.answer import answer
from mse.views.report.glossary import TERMS, scores_in_words
from mse.views.report.payload import payload, period_years
from mse.views.sections.registry import sections
from mse.views.sections.section import cell_text, image_address

_SCRIPTS = ("data.js", "elements.js", "tables.js", "charts.js", "timelines.js", "main.js")
_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False)


def write_report(
    results: StoredResults,
    path: str | PathLike[str],
    *,
    risk_limit: float | None = None,
    period: str | None = None,
) -> None:
    """Write one page that needs no other file and no network. The file takes its name only once it is whole.

    `risk_limit` and `period` are as in `Results.ranking`.
    """
    period, risk_limit = choose_period(results, period), asked(results, period, risk_limit).risk_limit
    ranking = rank_procedures(results, period, risk_limit)
    data, attributes = payload(results, ranking, period, float(risk_limit)), results.dataset.attrs
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"cell": cell_text, "image": image_address, "count": "{:,}".format}
    pieces = environment.from_string(_asset("page.html")).generate(
        name=attributes["name"],
        seed=attributes["seed"],
        versions=json.loads(attributes["versions"]),
        replicates=sorted(set(results._replicates.tolist())),
        period=period,
        years=period_years(results, period),
        answer=answer(results, ranking, period, risk_limit),
        data=data,
        # With no "<" in it, no name can close the script element that holds it.
        data_json=(piece.replace("<", "\\u003c") for piece in _ENCODER.iterencode(data)),
        terms=TERMS,
        scores=scores_in_words(results._later_scores),
        sections=list(sections(results).values()),
        style=_asset("page.css"),
        library=_library(),
        script="\n".join(map(_asset, _SCRIPTS)),
    )
    with whole_file(Path(path)) as partial, partial.open("w", encoding="utf-8", errors="replace", newline="\n") as file:
        file.writelines(pieces)


def _library() -> Iterator[str]:
    """The copy of plotly.js that comes with the plotly package, in pieces."""
    with (files("plotly") / "package_data" / "plotly.min.js").open("r", encoding="utf-8") as file:
        while piece := file.read(100_000):
            yield piece


def _asset(name: str) -> str:
    return (files("mse.views.report") / "assets" / name).read_text(encoding="utf-8")

"""Writing `report.html`."""

import json
from collections.abc import Iterator
from importlib.resources import files
from os import PathLike
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from mse.files import whole_file
from mse.results.results import StoredResults
from mse.views.report.answer import answer
from mse.views.report.case import Case
from mse.views.report.fishery import fishery_parts
from mse.views.report.glossary import MIXED_TERMS, TERMS
from mse.views.report.payload import payload
from mse.views.report.tables import MOST_LISTED, failure_table, plain_table, ranking_table, robustness_table
from mse.views.sections.registry import sections
from mse.views.sections.section import image_address

_SCRIPTS = ("data.js", "elements.js", "downloads.js", "tables.js", "charts.js", "timelines.js", "main.js")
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
    case = Case.of(results._candidates, period, risk_limit)
    data, attributes = payload(case), results.dataset.attrs
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"table": plain_table, "image": image_address, "count": "{:,}".format}
    pieces = environment.from_string(_asset("page.html")).generate(
        name=attributes["name"],
        seed=attributes["seed"],
        versions=json.loads(attributes["versions"]),
        replicates=sorted(set(case.results._replicates.tolist())),
        case=case,
        answer=answer(case),
        ranking=ranking_table(case),
        robustness=robustness_table(case),
        failures=failure_table(case),
        data=data,
        # With no "<" in it, no name can close the script element that holds it.
        data_json=_ENCODER.encode(data).replace("<", "\\u003c"),
        most_listed=MOST_LISTED,
        fishery=list(fishery_parts(case)),
        terms=TERMS | (MIXED_TERMS if "effort" in case.scores else {}),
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

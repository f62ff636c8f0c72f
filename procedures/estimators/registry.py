"""Estimators and assessment methods by name. Each is imported when it is first asked for."""

import difflib
from collections.abc import Iterable, Iterator, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

from fishmse_common.user_code.functions import find_function, installed
from procedures.assessment import Method
from procedures.estimators.base import Estimator
from procedures.estimators.user import UserEstimator
from procedures.settings import ProcedureError

Kind = TypeVar("Kind")

_ONLY_IN_THE_LOOP = {
    "perfect": "perfect:Perfect",
    "shortcut": "shortcut:Shortcut",
    "index-proxy": "index_proxy:IndexProxy",
}
_BOTH = {
    "prior-only": "prior_only:PriorOnly",
    "dcac": "dcac:Dcac",
    "cmsy": "cmsy.method:Cmsy",
    "cmsy++": "bsm.method:CmsyPlusPlus",
    "bsm": "bsm.method:Bsm",
    "amsy": "amsy.method:Amsy",
    "spict": "spict.method:Spict",
    "lbi": "lbi.method:Lbi",
    "mean-length": "mean_length.method:MeanLength",
    "lbspr": "lbspr.method:Lbspr",
    "lbb": "lbb.method:Lbb",
    "s6": "s6.method:S6",
    "catch-curve": "catch_curve:CatchCurve",
    "sca": "catch_at_age.method:Sca",
    "catch-length": "catch_at_age.method:CatchLength",
    "depletion": "depletion.method:Depletion",
}
_ONLY_ON_DATA = {
    "merge-surveys": "merge_surveys:MergeSurveys",
    "leslie": "depletion.regressions:Leslie",
    "delury": "depletion.regressions:DeLury",
    "cohort": "cohort.method:Cohort",
    "powell-wetherall": "powell_wetherall:PowellWetherall",
    "elefan": "elefan.method:Elefan",
    "per-recruit": "per_recruit.method:PerRecruit",
    "life-history": "life_history:LifeHistoryMethod",
}


class Registry(Mapping[str, type[Kind]], Generic[Kind]):
    """Classes by name, from "module:class" under `procedures.estimators`."""

    def __init__(self, what: str, places: Mapping[str, str]) -> None:
        self._what, self.places = what, dict[str, str | type[Kind]](places)

    def __getitem__(self, name: str) -> type[Kind]:
        if not isinstance(place := self.places[name], str):
            return place
        module, _, attribute = place.partition(":")
        kind: type[Kind] = getattr(import_module(f"procedures.estimators.{module}"), attribute)
        return kind

    def __iter__(self) -> Iterator[str]:
        return iter(self.places)

    def __len__(self) -> int:
        return len(self.places)

    def find(self, name: Any, folder: Path, files: Iterable[str] = ()) -> tuple[type[Kind], dict[str, Any]]:
        """The class of that name and the fields that the name fills in; or an error with the nearest name.

        A user's file is looked for from `folder`, and `files` are the data files that go with it.
        """
        if isinstance(name, str) and name in self.places:
            return self[name], {}
        if function := find_function(name, "estimators", folder, files):
            return cast(type[Kind], UserEstimator), {"function": function}
        names = [*self, *installed("estimators"), "file.py:function"]
        nearest = "".join(f' Did you mean "{near}"?' for near in difflib.get_close_matches(str(name).lower(), names, 1))
        raise ProcedureError(f"no {self._what} has that name.{nearest} Use one of: {', '.join(names)}")


ESTIMATORS: Registry[Estimator] = Registry("estimator", _ONLY_IN_THE_LOOP | _BOTH)
METHODS: Registry[Method] = Registry("method", _BOTH | _ONLY_ON_DATA)

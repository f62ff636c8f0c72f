"""Estimators by name."""

import difflib

from procedures.estimators.base import Estimator
from procedures.estimators.index_proxy import IndexProxy
from procedures.estimators.perfect import Perfect
from procedures.settings import ProcedureError

ESTIMATORS: dict[str, type[Estimator]] = {
    "perfect": Perfect,
    "index-proxy": IndexProxy,
}


def find_estimator(name: object) -> type[Estimator]:
    """The estimator of that name."""
    if isinstance(name, str) and name in ESTIMATORS:
        return ESTIMATORS[name]
    nearest = "".join(f' Did you mean "{near}"?' for near in difflib.get_close_matches(str(name), ESTIMATORS, 1))
    raise ProcedureError(f'no estimator has that name.{nearest} Use "none" or one of: {", ".join(ESTIMATORS)}')

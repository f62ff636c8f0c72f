"""Fingerprints: a scenario's changes whenever its settings, its user's code or the engine do."""

import hashlib
from collections.abc import Sequence

from mse.batch.user_code import identity, laid_out
from mse.loop.scenario import Scenario
from mse.version import engine_version

_APART = ("number", "world", "procedure", "statistics", "draws", "mixed")


def _hash(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:32]


def fingerprints(scenarios: Sequence[Scenario]) -> list[str]:
    """One for each scenario. Its number plays no part, so an edit may reorder scenarios freely."""
    known: dict[int, str] = {}

    def of_users(value: object) -> str:
        return known.get(id(value)) or known.setdefault(id(value), identity(value))

    def of(part: object) -> str:
        return known.get(id(part)) or known.setdefault(id(part), _hash(laid_out(part, of_users)))

    return [
        _hash(
            engine_version(),
            *map(of, vars(each.world).values()),
            of(each.procedure),
            of(each.statistics),
            of(each.mixed),
            bool(each.draws),  # Their number falls as a study grows, which is no reason to run it again.
            {name: value for name, value in vars(each).items() if name not in _APART},
        )
        for each in scenarios
    ]

"""Whatever was released is still there. `surface.txt` was written by the released code, and only ever gains lines."""

from pathlib import Path

import pytest

from tests.release.surface import REQUIRES, surface

RELEASED = set(Path(__file__).with_name("surface.txt").read_text(encoding="utf-8").splitlines())


@pytest.fixture(scope="module")
def present():
    return surface()


def test_no_released_name_argument_flag_or_key_is_lost(present):
    assert sorted(fact for fact in RELEASED - present if REQUIRES not in fact) == []


def test_no_released_function_requires_a_new_argument(present):
    added = [fact for fact in present - RELEASED if REQUIRES in fact]
    assert sorted(fact for fact in added if fact.partition(REQUIRES)[0] in RELEASED) == []

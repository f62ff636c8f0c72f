"""How much memory a simulation takes, and a cache that is bounded by it."""

import ctypes
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Generic, TypeVar

import numpy as np

from mse.loop.observation.compositions import RECENT_YEARS, length_edges
from mse.loop.scenario import Scenario, World
from operating_models.fishing.gear import FINE_CLASSES
from operating_models.uncertainty.traits import is_uncertain

BATCH_BYTES = 200_000_000
MOST_NUMBERS_KEPT = 50_000_000
CACHE_BYTES = 200_000_000
_CACHE_ITEMS = 8  # Tuning comes back to the same few worlds again and again.
_YEARLY_ARRAYS, _SCHEDULES = 10, 16
_TRIM_ABOVE, _MOST_MAPPED = -1, -4  # glibc's M_TRIM_THRESHOLD and M_MMAP_MAX.

Item = TypeVar("Item")


def class_count(world: World) -> int:
    """The age or length classes of its stock."""
    stock = world.stock
    return stock.length_classes if stock.model == "length" else stock.oldest_age - stock.recruitment_age + 1


def numbers_fit(world: World, stocks: int = 1) -> bool:
    """Whether every replicate's numbers by year and class are few enough to keep."""
    return stocks * world.replicates * world.years * class_count(world) <= MOST_NUMBERS_KEPT


def replicate_bytes(world: World, needs: frozenset[str]) -> int:
    """About what one replicate adds to a simulation that observes these data."""
    stock, observation = world.stock, world.observation
    classes = class_count(world)
    lengths = len(length_edges(stock, observation)) if needs & {"lengths", "mean_length"} and stock.has_growth else 0
    numbers = world.years * (_YEARLY_ARRAYS + len(observation.indices)) + _SCHEDULES * stock.seasons * classes
    counted = world.streams(range(0)).counted
    for source, first_year, width in (
        ("lengths", observation.length_first_year, lengths),
        ("ages", observation.age_first_year, classes),
    ):
        if source in needs:
            numbers += width * max(
                0, world.years - (counted(first_year or 0) or world.fishery.history_years - RECENT_YEARS)
            )
    if is_uncertain(stock) or stock.changes.k_cv:  # Each replicate then has its own keys from class to length.
        numbers += classes * (stock.seasons * (lengths + FINE_CLASSES) + (classes if stock.model == "length" else 0))
    return 8 * numbers


def fleet_bytes(scenario: Scenario) -> int:
    """About what shared fleets add to that."""
    if scenario.mixed is None:
        return 0
    fleets, worlds = scenario.mixed.fleets, [each.world for each in scenario.members]
    gears = 1 + max(max(each.gears) for each in fleets)
    by_class = 3 * gears * sum(class_count(world) * world.stock.seasons for world in worlds)
    return 8 * (by_class + len(fleets) * len(worlds) * (20 + 6 * len(scenario.periods)))


class Cache(Generic[Item]):
    """The items used last, as far as they fit. The newest is always kept."""

    def __init__(self) -> None:
        self._items: list[tuple[object, Item, int]] = []

    def get(self, key: object, size: Callable[[], int], make: Callable[[], Item], batches: int = 1) -> Item:
        """The item of this key, made if it is not here. Keys are compared, as settings are slow to hash.

        It is one of that many `batches`, which are asked for in turn. Unless all fit, none would last until it is
        wanted again, so none is kept.
        """
        items = self._items.copy()  # A cluster's worker may have several threads.
        place = next((place for place in reversed(range(len(items))) if items[place][0] == key), None)
        if place is None:
            needed = size()
            most = _CACHE_ITEMS + batches - 1 if needed * batches <= CACHE_BYTES else 1
            while items and (len(items) >= most or needed + sum(each[2] for each in items) > CACHE_BYTES):
                del items[0]
            self._items = items
        found = (key, make(), needed) if place is None else items.pop(place)
        self._items = [*items, found]
        return found[1]


def keep_freed_memory() -> None:
    """Freeing one large, untouched block teaches glibc's allocator to keep that much for reuse. Otherwise it hands each
    scenario's memory back to the system, and page faults take a quarter of the time."""
    np.empty(30_000_000, np.uint8)


def keep_all_freed_memory() -> None:
    """The same for larger blocks, such as those of length samples. It lasts, so it is for processes of our own."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):  # Not every C library has it.
            set_option = ctypes.CDLL(None).mallopt
            set_option(_MOST_MAPPED, 0)
            set_option(_TRIM_ABOVE, BATCH_BYTES)

"""What sharing fleets costs: python -m tests.benchmarks.mixed"""

from mse.loop.scores import summarise
from mse.loop.simulation import SharedWork, simulate
from operating_models.uncertainty.randomness import _normal
from tests.benchmarks.measure import cpu_seconds, report
from tests.support import scenario

PRESETS = ["plaice", "pollack", "thornback-ray", "brill", "herring"]
COMMON = {"replicates": 1000, "projection_years": 30, "procedure.rule": "2-over-3"}
FLEETS = {f"fleet{size}": {"selectivity": {"shape": "logistic", "l50": size, "l95": size + 6}} for size in (20, 26, 32)}


def seconds(settings, histories_kept=False):
    case, shared = scenario(settings), SharedWork() if histories_kept else None

    def run():
        if not histories_kept:
            _normal.cache_clear()  # It would hold the draws of five stocks from the last time, but not those of fifty.
        summarise(case, simulate(case, None, shared))

    return cpu_seconds(run)


def stocks(count):
    return {"stocks": {f"stock{place}": {"stock.preset": PRESETS[place % 5]} for place in range(count)}}


def main():
    for kept, words in ((False, "with their histories"), (True, "with histories shared")):
        alone = sum(seconds(COMMON | {"stock.preset": name}, kept) for name in PRESETS)
        report(
            f"five stocks and a fleet, over the five alone, {words}",
            seconds(COMMON | stocks(5), kept) / alone,
            at_most=1.5,
        )
        report("  with three fleets", seconds(COMMON | stocks(5) | {"fleets": FLEETS}, kept) / alone, at_most=4)
    report("fifty stocks over five", seconds(COMMON | stocks(50)) / seconds(COMMON | stocks(5)), at_most=12)


if __name__ == "__main__":
    main()

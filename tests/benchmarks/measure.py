"""Measuring, and reporting against targets."""

import statistics
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import NamedTuple

import psutil


def cpu_seconds(work, repeats=15):
    """The median CPU time of a call, after one to warm up."""
    work()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return statistics.median(times)


class Usage(NamedTuple):
    wall: float
    cpu: float
    megabytes: float


def run_command(*arguments, **options):
    """Run `mse`, sampling the CPU time of all its processes and the memory of the largest."""
    start, cpu, memory, ended = time.perf_counter(), {}, 0, threading.Event()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    command = subprocess.Popen([sys.executable, "-m", "mse", *map(str, arguments)], **quiet, **options)

    def sample():
        nonlocal memory
        while not ended.wait(0.03):
            with suppress(psutil.Error):
                for process in (parent := psutil.Process(command.pid), *parent.children(recursive=True)):
                    cpu[process.pid] = sum(process.cpu_times()[:2])
                    memory = max(memory, process.memory_info().rss)

    (sampler := threading.Thread(target=sample, daemon=True)).start()
    code, wall = command.wait(), time.perf_counter() - start
    ended.set()
    sampler.join()
    if code:
        raise RuntimeError(f"mse {arguments} exited with {code}")
    return Usage(wall, sum(cpu.values()), memory / 1e6)


def report(name, value, *, at_least=None, at_most=None, digits=2):
    """Print a figure beside its target."""
    verdict = ""
    if at_least is not None:
        verdict = f"target ≥ {at_least:,}: {'met' if value >= at_least else 'MISSED'}"
    if at_most is not None:
        verdict = f"target ≤ {at_most:,}: {'met' if value <= at_most else 'MISSED'}"
    print(f"{name:<68}{value:>12,.{0 if value >= 100 else digits}f}  {verdict}", flush=True)

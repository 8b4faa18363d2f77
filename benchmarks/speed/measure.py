"""Time and memory, as ratios within one run: absolute figures depend on the machine's mood."""

import re
import subprocess
import sys
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from benchmarks.speed.findings_stopwatch import STOPWATCH

ROOT = Path(__file__).resolve().parents[2]
Task = Callable[[], Any]


def ratio(first: Task, second: Task, rounds: int = 5, patience: float = 0.2) -> float:
    """The best time of `first` over that of `second`. They take turns, to share any slow spell."""
    times = [[seconds(first, patience), seconds(second, patience)] for _ in range(rounds)]
    return float(np.divide(*np.min(times, axis=0)))


def seconds(task: Task, patience: float = 0.2) -> float:
    """A short task is repeated for `patience` seconds, and its best time counts."""
    times = []
    begun = perf_counter()
    while perf_counter() - begun < patience:
        times.append(STOPWATCH.time_once(task))
    return min(times)


def peak_bytes(task: Task) -> int:
    """The most memory that Python and NumPy allocate at once during the task."""
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def process_gib(job: Task) -> float:
    """The peak memory of a fresh Linux process that runs one of `memory_jobs`, with its imports."""
    lines = [
        f"from {job.__module__} import {job.__name__}",
        f"{job.__name__}()",
        "print(open('/proc/self/status').read())",
    ]
    status = subprocess.check_output([sys.executable, "-c", "\n".join(lines)], cwd=ROOT, text=True)
    peak_kib = re.search(r"VmHWM:\s*(\d+)", status)[1]
    return int(peak_kib) / 2**20

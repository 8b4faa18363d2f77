"""A stopwatch that runs while skjack looks for findings, to tell what the checks add to a task.

Timing a task with and without them would lose a few percent in the machine's noise, and most
public classes have no way to switch them off.
"""

import inspect
import sys
from collections.abc import Callable
from functools import wraps
from statistics import median
from time import perf_counter

from benchmarks.speed.private_names import FUNCTIONS, METHODS


class Stopwatch:
    def __init__(self) -> None:
        self.seconds = 0.0
        self.running = False
        # For each task, this holds the share that the checks added to each of its runs.
        self.shares: dict[Callable, list[float]] = {}

    def timed(self, function):
        is_lazy = inspect.isgeneratorfunction(function)

        @wraps(function)
        def wrapper(*args, **options):
            if self.running:
                return function(*args, **options)
            self.running = True
            start = perf_counter()
            try:
                result = function(*args, **options)
                return list(result) if is_lazy else result
            finally:
                self.running = False
                self.seconds += perf_counter() - start

        return wrapper

    def attach(self) -> None:
        """Time every way into the checks from the rest of the package."""
        modules = [module for name, module in sys.modules.items() if name.startswith("skjack.")]
        for module in modules:
            for name, value in list(vars(module).items()):
                if any(value is each for each in FUNCTIONS):
                    setattr(module, name, self.timed(value))
        for owner, name in METHODS:
            setattr(owner, name, self.timed(getattr(owner, name)))

    def time_once(self, task: Callable) -> float:
        """Return the seconds that the task takes, and note what the checks added to them."""
        self.seconds = 0.0
        start = perf_counter()
        task()
        total = perf_counter() - start
        if self.seconds:
            self.shares.setdefault(task, []).append(self.seconds / (total - self.seconds))
        return total

    def pop_largest_share(self) -> float:
        """The most that the checks added to any task that was timed since the last call."""
        largest = max(map(median, self.shares.values()), default=0.0)
        self.shares.clear()
        return largest


STOPWATCH = Stopwatch()

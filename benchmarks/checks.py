"""A stopwatch that runs while skjack looks for findings, to tell what the checks add to a task.

Timing a task with and without them would lose a few percent in the machine's noise, and most
public classes have no way to switch them off.
"""

import inspect
import sys
from functools import wraps
from time import perf_counter

from skjack._findings import bootstrap, checks, diagnosis, gaps, inputs, training

_MODULES = bootstrap, checks, diagnosis, gaps, inputs, training
_NO_CHECK = bootstrap.from_jackknife  # it is for BCa, but for the checks that it calls


class Stopwatch:
    def __init__(self) -> None:
        self.seconds, self.running = 0.0, False

    def timed(self, function):
        is_lazy = inspect.isgeneratorfunction(function)

        @wraps(function)
        def wrapper(*args, **options):
            if self.running:
                return function(*args, **options)
            self.running, start = True, perf_counter()
            try:
                result = function(*args, **options)
                return list(result) if is_lazy else result
            finally:
                self.running = False
                self.seconds += perf_counter() - start

        return wrapper

    def attach(self) -> None:
        """Time every function and method of the modules that make findings."""
        homes = {module.__name__ for module in _MODULES}
        owners = [module for name, module in sys.modules.items() if name.startswith("skjack.")]
        classes = (each for module in _MODULES for each in vars(module).values())
        owners += {each for each in classes if isinstance(each, type) and each.__module__ in homes}
        for owner in owners:
            for name, value in list(vars(owner).items()):
                if inspect.isfunction(value) and value.__module__ in homes and value != _NO_CHECK:
                    setattr(owner, name, self.timed(value))

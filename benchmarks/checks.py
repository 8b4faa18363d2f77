"""A stopwatch that runs while skjack looks for findings, to tell what the checks add to a task.

Timing a task with and without them would lose a few percent in the machine's noise, and most
public classes have no way to switch them off.
"""

import inspect
import sys
from functools import wraps
from time import perf_counter

from skjack._findings import incomplete, inputs, sorted_blocks, training
from skjack._findings.jackknife_checks import JackknifeChecks
from skjack._findings.job_checks import JobChecks
from skjack._findings.shift_checks import ShiftChecks
from skjack._bootstrap.relabelling import choose_relabelling
from skjack._sample.units import index_of

_FUNCTIONS = (
    choose_relabelling,
    sorted_blocks.sorted_by_y,
    incomplete.incomplete_replicates,
    incomplete.never_out_of_bag,
    inputs.input_findings,
    inputs.samples_as_rows,
    inputs.strata_unused,
    training.training_score,
    index_of,
)
_METHODS = (
    (ShiftChecks, "__init__"),
    (ShiftChecks, "findings"),
    (JobChecks, "__init__"),
    (JackknifeChecks, "findings_of_extremes"),
)


class Stopwatch:
    def __init__(self) -> None:
        self.seconds = 0.0
        self.running = False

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
        for module in [module for name, module in sys.modules.items() if name[:7] == "skjack."]:
            for name, value in list(vars(module).items()):
                if any(value is each for each in _FUNCTIONS):
                    setattr(module, name, self.timed(value))
        for owner, name in _METHODS:
            setattr(owner, name, self.timed(getattr(owner, name)))

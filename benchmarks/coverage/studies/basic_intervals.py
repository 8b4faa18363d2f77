"""The textbook, default and bootstrap intervals of simple statistics.

The simulation is also an example for users, so its code is in examples/coverage_study.py.
"""

from benchmarks.coverage.trials import SETTINGS
from examples import coverage_study


def print_table():
    coverage_study.print_table(share=0 if SETTINGS.is_quick else 1)

"""One row of a study's table."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import median

from benchmarks.speed.findings_stopwatch import STOPWATCH

HEADER = "| Case | Measure | Result | Target | Checks add |\n|---|---|--:|---|--:|"
MAX_SHARE_OF_CHECKS = 0.1


@dataclass
class Figure:
    """Make a figure right after measuring it, because `checks` covers all since the last one."""

    case: str
    measure: str
    value: float
    at_most: float | None = None
    at_least: float | None = None
    checks: float = field(default_factory=STOPWATCH.pop_largest_share)

    def __str__(self) -> str:
        value = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        cells = self.case, self.measure, value, self._target_cell(), self._checks_cell()
        return f"| {' | '.join(cells)} |"

    def _target_cell(self) -> str:
        if self.at_most is not None:
            return _marked(f"≤ {self.at_most:g}", is_met=self.value <= self.at_most)
        if self.at_least is not None:
            return _marked(f"≥ {self.at_least:g}", is_met=self.value >= self.at_least)
        return ""

    def _checks_cell(self) -> str:
        if not self.checks:
            return ""
        return _marked(f"{self.checks:.1%}", is_met=self.checks <= MAX_SHARE_OF_CHECKS)


def _marked(text: str, is_met: bool) -> str:
    return text if is_met else f"{text}, missed"


def median_of(figures: Sequence[Figure]) -> Figure:
    """Put together the same row from several runs."""
    value = median(figure.value for figure in figures)
    checks = median(figure.checks for figure in figures)
    return replace(figures[0], value=value, checks=checks)

"""A progress bar, and one warning when the work will take long."""

import multiprocessing
import sys
import warnings
from time import perf_counter
from typing import Any, Self

from .._exceptions import new_finding, warn

PATIENCE_SECONDS = 60  # A run that projects to take longer gets the warning "slow".
_QUIET_SECONDS = 10  # A run that has taken longer shows its bar unasked, if someone is watching.
_SETTLING_SECONDS = 3  # Before this, start-up costs would inflate the projection.


class Progress:
    """Counts replicates. Warns once, with `advice`, if they project to take long."""

    def __init__(self, total: int, verbose: int, advice: str) -> None:
        self.total = total
        self.n_certain = total  # A race may end before its total.
        self.title = "skjack"
        self.advice = advice
        self.has_warned = False
        self.n_done = 0
        self.started_at = perf_counter()
        # The time and the count at which timing began.
        self.timed_from: tuple[float, int] | None = None
        self.bar: Any = self._new_bar() if verbose else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self.bar is not None:
            self.bar.close()

    def _new_bar(self) -> Any:
        # This is slow to import, and warns in a notebook without widgets, where it draws in text.
        with warnings.catch_warnings(action="ignore"):
            from tqdm.auto import tqdm

        return tqdm(total=self.total, initial=self.n_done, desc=self.title, unit=" replicates")

    def start_round(self, name: str, least_left: int, most_left: int) -> None:
        """Show the name of a round, and set the bounds on how many replicates are still to do."""
        self.title = f"skjack, {name}"
        self.n_certain = self.n_done + least_left
        self.total = self.n_done + most_left
        if self.bar is not None:
            self.bar.total = self.total
            self.bar.set_description(self.title)

    def warn_of_slowness(self, cause: str) -> None:
        """Give the warning, which starts with this sentence, unless it has been given."""
        if not self.has_warned:
            self.has_warned = True
            warn(new_finding(f"{cause} {self.advice}", "slow"))

    def advance(self, count: int, timed: bool = True) -> None:
        """Count finished replicates, or take back some that need more work.

        Those that were only read from disk, or are taken back, are not `timed`.
        """
        now = perf_counter()
        self.n_done += count
        is_unfinished = self.n_done < self.total
        if self.bar is not None:
            self.bar.update(count)
        elif is_unfinished and now - self.started_at > _QUIET_SECONDS and _is_watched():
            self.bar = self._new_bar()

        # The first result also waited for the workers to start.
        if self.timed_from is None or not timed:
            self.timed_from = now, self.n_done
            return

        elapsed = now - self.timed_from[0]
        n_timed = self.n_done - self.timed_from[1]
        if elapsed > _SETTLING_SECONDS and n_timed > 0 and is_unfinished:
            projected = now - self.started_at + elapsed * (self.n_certain - self.n_done) / n_timed
            if projected > PATIENCE_SECONDS:
                which = "The first " if self.n_certain < self.total else ""
                self.warn_of_slowness(
                    f"{which}{self.n_certain:,} replicates will take about {_duration(projected)}."
                )


def _is_watched() -> bool:
    """Whether this is the main process of a terminal or a notebook, and no worker or logged job."""
    if multiprocessing.parent_process() is not None:
        return False
    stream = sys.stderr
    return type(stream).__module__.startswith("ipykernel") or bool(stream and stream.isatty())


def _duration(seconds: float) -> str:
    """A time in the unit that reads best."""
    if seconds < 120:
        return f"{seconds:.0f} seconds"
    return f"{seconds / 60:.0f} minutes" if seconds < 7200 else f"{seconds / 3600:,.0f} hours"

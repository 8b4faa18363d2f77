"""The general engine: measure each replicate from scratch."""

from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from joblib import Memory, wrap_non_picklable_objects
from sklearn import config_context, get_config

from .._exceptions import Failure
from .._job import Job, Refits
from .._models.roughness import is_tree_model
from .._schemes.scheme import MAX_REFITS, DeleteOneRow
from .._statistics import ModelStatistic
from .._statistics.freeze_hints import hint_for_speed
from .._typing import Array, MemoryLike
from .capture import WarningTally, capture_warnings
from .checkpoints import Checkpoints, as_memory
from .progress import Progress
from .workers import in_order

_MAX_ROWS_FOR_TREES = 50  # With more, refitting trees without each row gets a warning at once.
_MAX_CHUNK_SIZE = 256
_MIN_CHUNKS = 64  # A run has at least this many chunks if it can, to keep all workers busy.


@dataclass(eq=False)
class Task:
    """All that a worker needs to measure any chunk of replicates."""

    job: Job[Any, Any]
    stops_at_failure: bool
    config: dict[str, Any]  # scikit-learn's configuration, which a worker does not inherit.
    errstate: Any  # The same goes for NumPy's handling of floating-point errors.

    def __call__(self, replicates: Array) -> tuple[Refits, WarningTally]:
        """Measure these replicates, and count their warnings."""
        statistic = self.job.statistic
        refits = Refits(np.full((len(replicates), len(statistic.estimate)), np.nan))
        with (
            config_context(**self.config),
            np.errstate(**self.errstate),
            capture_warnings() as tally,
        ):
            for position, replicate in enumerate(replicates.tolist()):
                tally.current = replicate
                try:
                    refits.values[position], model, lost_rank = self.job.measure(replicate)
                except MemoryError:
                    raise
                except Exception as error:
                    refits.failures[replicate] = failure = Failure.of(error)
                    # A traceback holds on to its data, so only one is kept.
                    if self.stops_at_failure:
                        failure.__cause__ = None if isinstance(error, Failure) else error
                        break
                    continue

                if lost_rank:
                    refits.rank_lost.append(replicate)
                if statistic.keeps_models:
                    refits.models[replicate] = model
        return refits, tally

    def __sizeof__(self) -> int:
        # Dask sends a large argument to each worker once, and a small one with every task.
        return 2**20

    def __reduce__(self) -> tuple[Any, ...]:
        # Not every backend can send a lambda by itself.
        statistic = wrap_non_picklable_objects(self.job.statistic, keep_wrapper=False)
        job = replace(self.job, statistic=statistic)
        return Task, (job, self.stops_at_failure, self.config, self.errstate)


class Refitter:
    """Runs the fits of one call, and holds their warnings until `repeat_warnings`."""

    def __init__(
        self,
        n_jobs: int | None = None,
        memory: MemoryLike = None,
        verbose: int = 0,
        pre_dispatch: int | str = "2*n_jobs",
    ) -> None:
        if not (n_jobs is None or (isinstance(n_jobs, int | np.integer) and n_jobs != 0)):
            raise ValueError(f"n_jobs must be None or an integer other than 0; got {n_jobs!r}.")
        if not isinstance(verbose, int | np.integer):
            raise ValueError(f"verbose must be 0 or 1; got {verbose!r}.")
        self.memory: Memory | None = as_memory(memory)
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.pre_dispatch = pre_dispatch
        self.warns_at_once = True
        self.tally = WarningTally()
        self.n_refits = 0

    def start(self, job: Job[Any, Any], max_replicates: int = 2**62) -> None:
        """Measure the full sample, and refuse a result that would be too large to hold."""
        with capture_warnings() as self.tally:
            job.statistic.start(job.sample, min(job.scheme.n_replicates, max_replicates))

    def run(
        self,
        job: Job[Any, Any],
        replicates: Array | None = None,
        *,
        stop_at_failure: bool,
        refit_reason: str = "",
    ) -> Refits:
        """Measure these replicates of the job, or all of them.

        `refit_reason` is a sentence on why no shortcut serves, for the warning of a slow run.
        """
        statistic = job.statistic
        scheme = job.scheme
        n_refits = scheme.n_replicates if replicates is None else len(replicates)
        if n_refits > MAX_REFITS:
            raise ValueError(
                f"This needs {n_refits:,} refits, and the limit is {MAX_REFITS:,}. {scheme.remedy}."
            )

        replicates = np.arange(n_refits) if replicates is None else replicates
        refits = Refits(np.full((n_refits, len(statistic.estimate)), np.nan))

        config = get_config()
        if statistic.is_checked:
            config["skip_parameter_validation"] = True
        task = Task(job, stop_at_failure, config, np.geterr())
        checkpoints = Checkpoints(self.memory, job, int(replicates[0]))
        remedies = (
            f"{scheme.remedy}.",
            hint_for_speed(statistic),
            "More workers (n_jobs=-1) help too.",
        )
        advice = " ".join(filter(None, (refit_reason, *remedies)))

        with Progress(n_refits, self.verbose, advice) as progress:
            if self.warns_at_once and n_refits > _MAX_ROWS_FOR_TREES and _refits_trees_by_row(job):
                progress.warn_of_slowness(
                    f"The trees are about to be refitted {n_refits:,} times, once without each row."
                )
            missing = []
            for chunk in _chunks(n_refits):
                if stored := checkpoints.load(replicates[chunk]):
                    self._absorb(refits, chunk, *stored)
                    progress.advance(chunk.stop - chunk.start, timed=False)
                else:
                    missing.append(chunk)

            pending = [replicates[chunk] for chunk in missing]
            with closing(in_order(task, pending, self.n_jobs, self.pre_dispatch)) as parts:
                for (part, tally), chunk in zip(parts, missing):
                    self._absorb(refits, chunk, part, tally)
                    if not part.failures:  # A failure is not stored, since it may not recur.
                        checkpoints.store(replicates[chunk], (part, tally))
                    elif stop_at_failure:
                        break
                    progress.advance(chunk.stop - chunk.start)
        return refits

    def for_probes(self) -> "Refitter":
        """A refitter for probes, whose progress and warnings are no concern of the user's."""
        refitter = Refitter(self.n_jobs, self.memory, pre_dispatch=self.pre_dispatch)
        refitter.warns_at_once = False
        return refitter

    def repeat_warnings(self) -> None:
        """Warn once for each kind of warning that the fits gave."""
        self.tally.repeat(self.n_refits)

    def _absorb(self, refits: Refits, chunk: slice, part: Refits, tally: WarningTally) -> None:
        refits.absorb(part, chunk)
        self.tally.absorb(tally)
        self.n_refits += len(part.values)


def _refits_trees_by_row(job: Job[Any, Any]) -> bool:
    is_refitted = isinstance(job.statistic, ModelStatistic)
    return is_refitted and type(job.scheme) is DeleteOneRow and is_tree_model(job.statistic.model)


def _chunks(n_refits: int) -> list[slice]:
    """The sets of replicates that go to a worker, and to disk, together.

    They start small, to fail and to report early. They ignore n_jobs, so any run can resume.
    """
    largest = min(n_refits // _MIN_CHUNKS + 1, _MAX_CHUNK_SIZE)
    chunks = []
    start = 0
    size = 1
    while start < n_refits:
        chunks.append(slice(start, min(start + size, n_refits)))
        start += size
        size = min(2 * size, largest)
    return chunks

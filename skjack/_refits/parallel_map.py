"""Call one function for many numbered items: on workers, with checkpoints and a progress bar."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

import numpy as np
from joblib import wrap_non_picklable_objects
from sklearn import config_context, get_config

from .._capture import WarningTally, capture_warnings
from .._exceptions import Failure, ReplicateError
from .._schemes.scheme import MAX_REFITS
from .._typing import Array, MemoryLike
from .checkpoints import Checkpoints, Identity, as_memory
from .dispatch import in_order
from .progress import Progress

Result = TypeVar("Result")

_MAX_CHUNK_SIZE = 256
_MIN_CHUNKS = 64  # A run has at least this many chunks if it can, to keep all workers busy.


@dataclass(frozen=True)
class Work(Generic[Result]):
    """The calls `function(*shared, item)`, where an item is a number such as that of a replicate.

    The function may hold lambdas and models. Large data belong in `shared`, which a backend can
    then map into memory.
    """

    function: Callable[..., Result]
    shared: tuple[Any, ...] = ()
    describe: Callable[[int], str] = "Item {}".format  # The subject of a sentence about an item.
    remedy_if_failed: str = ""
    remedy_if_slow: str = "Ask for less"  # This is a clause, without its full stop.
    cause_of_slowness: str = ""  # These two are further sentences for the warning of a slow run.
    hint_for_speed: str = ""
    known_slowness: str = ""  # If there is such a sentence, that warning comes at once.
    identity: Identity | None = None  # Without one, no result is kept in `memory`.
    is_validated: bool = False  # Whether an earlier fit has checked the model's parameters.

    @property
    def advice(self) -> str:
        """What the warning of a slow run says after its first sentence."""
        sentences = (
            self.cause_of_slowness,
            f"{self.remedy_if_slow}.",
            self.hint_for_speed,
            "More workers (n_jobs=-1) help too.",
        )
        return " ".join(filter(None, sentences))


@dataclass(frozen=True)
class Finished(Generic[Result]):
    """What some of the calls gave. Both dicts are by item."""

    results: dict[int, Result]
    failures: dict[int, Failure]
    tally: WarningTally

    def __reduce__(self) -> tuple[Any, ...]:
        # A model may hold a lambda, which not every backend or store can carry by itself.
        results = wrap_non_picklable_objects(self.results, keep_wrapper=False)
        return Finished, (results, self.failures, self.tally)


@dataclass(frozen=True, eq=False)
class _Task(Generic[Result]):
    """All that a worker needs for any chunk of the items."""

    function: Callable[..., Result]
    shared: tuple[Any, ...]
    stops_at_failure: bool
    config: dict[str, Any]  # scikit-learn's configuration, which a worker does not inherit.
    errstate: Any  # The same goes for NumPy's handling of floating-point errors.

    def __call__(self, items: Array) -> Finished[Result]:
        results = {}
        failures = {}
        with (
            config_context(**self.config),
            np.errstate(**self.errstate),
            capture_warnings() as tally,
        ):
            for item in items.tolist():
                tally.current = item
                try:
                    results[item] = self.function(*self.shared, item)
                except MemoryError:
                    raise
                except Exception as error:
                    failures[item] = failure = Failure.of(error)
                    # A traceback holds on to its data, so only one is kept.
                    if self.stops_at_failure:
                        failure.__cause__ = None if isinstance(error, Failure) else error
                        break
        return Finished(results, failures, tally)

    def __sizeof__(self) -> int:
        # Dask sends a large argument to each worker once, and a small one with every task.
        return 2**20

    def __reduce__(self) -> tuple[Any, ...]:
        # Not every backend can send a lambda by itself.
        function = wrap_non_picklable_objects(self.function, keep_wrapper=False)
        return _Task, (function, self.shared, self.stops_at_failure, self.config, self.errstate)


@dataclass(frozen=True, eq=False)
class Workers:
    """Does the fits of one call, and holds their warnings until `repeat_warnings`."""

    n_jobs: int | None = None
    memory: MemoryLike = None
    verbose: int = 0
    pre_dispatch: int | str = "2*n_jobs"
    warns_at_once: bool = True
    tally: WarningTally = field(default_factory=WarningTally)

    def __post_init__(self) -> None:
        n_jobs = self.n_jobs
        if not (n_jobs is None or (isinstance(n_jobs, int | np.integer) and n_jobs != 0)):
            raise ValueError(f"n_jobs must be None or an integer other than 0; got {n_jobs!r}.")
        if not isinstance(self.verbose, int | np.integer):
            raise ValueError(f"verbose must be 0 or 1; got {self.verbose!r}.")
        as_memory(self.memory)

    def for_probes(self) -> "Workers":
        """Workers for probes, whose progress and warnings are no concern of the user's."""
        return replace(self, verbose=0, warns_at_once=False, tally=WarningTally())

    @contextmanager
    def holding_warnings(self) -> Iterator[None]:
        """Frame work on the full sample. If it succeeds, its warnings join those of the refits."""
        with capture_warnings() as tally:
            yield
        self.tally.absorb(tally)

    def repeat_warnings(self) -> None:
        """Warn once for each kind of warning that the fits gave."""
        self.tally.repeat()

    def map(self, work: Work[Result], items: int | Array) -> list[Result]:
        """The result for each of these items, or of the first so many. None of them may fail."""
        items = _listed(items, work)
        with self.running(work, items) as run:
            return run.map(items)

    def stream(
        self, work: Work[Result], items: int | Array, *, stop_at_failure: bool
    ) -> Generator[tuple[slice, Finished[Result]], None, None]:
        """Yield each chunk's positions among the items, and what it gave, as it is finished."""
        items = _listed(items, work)
        with self.running(work, items) as run:
            yield from run.stream(items, stop_at_failure=stop_at_failure)

    @contextmanager
    def running(self, work: Work[Result], items: Array) -> Iterator["Run[Result]"]:
        """Frame the work on any of these items, for a caller that chooses them as it goes."""
        checkpoints = Checkpoints.of(as_memory(self.memory), work.identity, int(items[0]))
        with Progress(len(items), self.verbose, work.advice) as progress:
            if self.warns_at_once and work.known_slowness:
                progress.warn_of_slowness(work.known_slowness)
            yield Run(self, work, checkpoints, progress)


@dataclass(frozen=True, eq=False)
class Run(Generic[Result]):
    """Some work under way. All its rounds of items share the checkpoints and the progress bar."""

    workers: Workers
    work: Work[Result]
    checkpoints: Checkpoints
    progress: Progress

    def map(self, items: Array) -> list[Result]:
        """The result for each of these items. None of them may fail."""
        results: dict[int, Result] = {}
        failures: dict[int, Failure] = {}
        for _, finished in self.stream(items, stop_at_failure=True):
            results |= finished.results
            failures |= finished.failures

        if failures:
            first = min(failures)
            work = self.work
            message = f"{work.describe(first)} failed: {failures[first]}. {work.remedy_if_failed}"
            raise ReplicateError(message.strip()) from failures[first].__cause__
        return [results[item] for item in items.tolist()]

    def stream(
        self, items: Array, *, stop_at_failure: bool
    ) -> Generator[tuple[slice, Finished[Result]], None, None]:
        """Yield each chunk's positions among the items, and what it gave, as it is finished."""
        workers = self.workers
        config = get_config()
        if self.work.is_validated:
            config["skip_parameter_validation"] = True
        task = _Task(self.work.function, self.work.shared, stop_at_failure, config, np.geterr())

        missing = []
        for chunk in _chunks(len(items)):
            if stored := self.checkpoints.load(items[chunk]):
                workers.tally.absorb(stored.tally, n_refits=chunk.stop - chunk.start)
                yield chunk, stored
                self.progress.advance(chunk.stop - chunk.start, timed=False)
            else:
                missing.append(chunk)

        pending = [items[chunk] for chunk in missing]
        with closing(in_order(task, pending, workers.n_jobs, workers.pre_dispatch)) as parts:
            for finished, chunk in zip(parts, missing):
                workers.tally.absorb(finished.tally, n_refits=chunk.stop - chunk.start)
                yield chunk, finished
                if not finished.failures:  # A failure is not stored, since it may not recur.
                    self.checkpoints.store(items[chunk], finished)
                elif stop_at_failure:
                    break
                self.progress.advance(chunk.stop - chunk.start)


def check_n_calls(n_calls: int, remedy: str) -> None:
    """Refuse more calls than anyone would wait for. `remedy` is a clause."""
    if n_calls > MAX_REFITS:
        raise ValueError(
            f"This needs {n_calls:,} refits, and the limit is {MAX_REFITS:,}. {remedy}."
        )


def _listed(items: int | Array, work: Work[Any]) -> Array:
    if isinstance(items, np.ndarray):
        check_n_calls(len(items), work.remedy_if_slow)
        return items
    check_n_calls(items, work.remedy_if_slow)
    return np.arange(items)


def _chunks(n_items: int) -> list[slice]:
    """The sets of items that go to a worker, and to disk, together.

    They start small, to fail and to report early. They ignore n_jobs, so any run can resume.
    """
    largest = min(n_items // _MIN_CHUNKS + 1, _MAX_CHUNK_SIZE)
    chunks = []
    start = 0
    size = 1
    while start < n_items:
        chunks.append(slice(start, min(start + size, n_items)))
        start += size
        size = min(2 * size, largest)
    return chunks

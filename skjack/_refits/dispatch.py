"""Run one task on many chunks, on whichever joblib backend is active."""

from collections.abc import Callable, Generator, Sequence
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend

from .._batches import batch_slices
from .._capture import capture_warnings
from .._typing import Array

TaskResult = TypeVar("TaskResult")
_MAX_STALLS = 3  # After this many tries in a row without a result, the error is raised.


def in_order(
    task: Callable[[Array], TaskResult],
    chunks: Sequence[Array],
    n_jobs: int | None,
    pre_dispatch: int | str,
) -> Generator[TaskResult, None, None]:
    """Yield `task(chunk)` for each chunk, as soon as it and those before it are done."""
    n_workers = effective_n_jobs(n_jobs) if len(chunks) > 1 else 1
    if n_workers == 1:
        yield from map(task, chunks)
        return

    options = {"n_jobs": n_jobs, "pre_dispatch": pre_dispatch, "batch_size": 1}
    n_done = 0
    n_stalls = 0
    while n_done < len(chunks):
        results = _dispatch(task, chunks[n_done:], options, n_workers)
        try:
            for result in results:
                n_done += 1
                n_stalls = 0
                yield result
        except Exception:
            # A task reports its own failures, so a worker has died, perhaps with the only copy of
            # the data. Send the rest again, unless that keeps getting nowhere.
            n_stalls += 1
            if n_stalls == _MAX_STALLS:
                raise
        finally:
            # joblib warns of the results that an early stop leaves unused.
            with capture_warnings():
                results.close()


def _dispatch(
    task: Callable[[Array], TaskResult],
    chunks: Sequence[Array],
    options: dict[str, Any],
    n_workers: int,
) -> Generator[TaskResult, None, None]:
    """Send the chunks to the workers, a few at a time if the backend cannot stream results."""
    # The task is an argument, not the function, because Dask only sends arguments ahead.
    calls = [delayed(_call)(task, chunk) for chunk in chunks]
    if get_active_backend()[0].supports_return_generator:
        yield from Parallel(return_as="generator", **options)(calls)
        return
    with Parallel(**options) as parallel:
        for batch in batch_slices(len(calls), 4 * n_workers):
            yield from parallel(calls[batch])


def _call(task: Callable[[Array], Any], chunk: Array) -> Any:
    return task(chunk)

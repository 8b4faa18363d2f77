"""Keep finished chunks of refits on disk, so that an interrupted run can resume."""

import os
from typing import Any

import sklearn
from joblib import Memory

from .._arguments import Array
from .._exceptions import JackknifeWarning, warn
from .._job import Job
from .._version import __version__
from .capture import captured
from .fingerprint import fingerprint


def as_memory(memory: Any) -> Memory | None:
    if isinstance(memory, str | os.PathLike):
        return Memory(os.fspath(memory), verbose=0)
    if memory is None or isinstance(memory, Memory):
        return memory if memory is None or memory.location is not None else None
    raise ValueError(f"memory must be None, a folder or a joblib.Memory; got {memory!r}.")


class _NotStored(Exception):
    pass


def _chunk(run: str, replicates: list[int], result: Any) -> Any:
    # joblib calls this when the entry is missing or damaged, and stores what it returns.
    if result is None:
        raise _NotStored
    return result


class Checkpoints:
    """The stored chunks of one run. Only the calling process touches the disk."""

    def __init__(self, memory: Memory | None, job: Job[Any, Any], replicate: int) -> None:
        self.cached: Any = None
        if memory is None:
            return
        # No fingerprint sees a file or a variable that the statistic reads, but a replicate does.
        try:
            with captured():
                witness = job.witness(replicate)
        except Exception:  # the run itself reports that
            witness = None
        try:
            parts = job.target.identity(), job.sample, job.scheme.digest(), witness
            self.key = fingerprint((__version__, sklearn.__version__, parts))
        except Exception as error:  # each kind of object refuses pickling in its own way
            message = (
                f"memory is not used: the statistic refers to something that cannot be compared "
                f"between runs ({error}). Keep open files and locks out of it."
            )
            warn(JackknifeWarning(message, "memory_unused"))
        else:
            self.cached = memory.cache(_chunk, ignore=["result"], verbose=0)

    def load(self, replicates: Array) -> Any:
        try:
            return self.cached and self.cached(self.key, replicates.tolist(), None)
        except _NotStored:
            return None

    def store(self, replicates: Array, result: Any) -> None:
        if self.cached:
            self.cached.call(self.key, replicates.tolist(), result)

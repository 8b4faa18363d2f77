"""Keep finished chunks of refits on disk, so that an interrupted run can resume."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import sklearn
from joblib import Memory

from .._capture import capture_warnings
from .._exceptions import new_finding, warn
from .._typing import Array, MemoryLike
from .._version import __version__
from .fingerprint import fingerprint

# Raise this when a stored chunk changes its form. Chunks in another form are then done again.
_FORMAT = 2


class Identity(NamedTuple):
    """What tells one run's results from another's."""

    parts: Callable[[], Any]  # Gives everything that the results are known to depend on.
    # No fingerprint sees a file or a variable that a statistic reads, but doing an item does. This
    # does one, and gives its result in a form that is equal on every run unless it has changed.
    trial: Callable[[int], Any]


def as_memory(memory: MemoryLike) -> Memory | None:
    """The `memory` argument as a joblib Memory, or None if nothing is to be stored."""
    if isinstance(memory, str | os.PathLike):
        return Memory(os.fspath(memory), verbose=0)
    if memory is None:
        return None
    if isinstance(memory, Memory):
        return None if memory.location is None else memory
    raise ValueError(f"memory must be None, a folder or a joblib.Memory; got {memory!r}.")


class _NotStored(Exception):
    """No result has been stored for this chunk."""


def _stored_chunk(key: str, replicates: list[int], result: Any) -> Any:
    """joblib calls this when an entry is missing or damaged, and stores what it returns."""
    if result is None:
        raise _NotStored
    return result


@dataclass(frozen=True)
class Checkpoints:
    """The stored chunks of one run. Only the calling process touches the disk."""

    cached: Any = None  # This is None if nothing is stored.
    key: str = ""

    @classmethod
    def of(cls, memory: Memory | None, identity: Identity | None, first_item: int) -> "Checkpoints":
        """Those of the work that has this identity."""
        if memory is None or identity is None:
            return cls()
        try:
            with capture_warnings():
                trial = identity.trial(first_item)
        except Exception:  # The run itself will report the error.
            trial = None

        try:
            key = fingerprint((_FORMAT, __version__, sklearn.__version__, identity.parts(), trial))
        except Exception as error:  # Each kind of object refuses pickling in its own way.
            message = (
                f"memory is not used: the statistic refers to something that cannot be compared "
                f"between runs ({error}). Keep open files and locks out of it."
            )
            warn(new_finding(message, "memory_unused"))
            return cls()
        return cls(memory.cache(_stored_chunk, ignore=["result"], verbose=0), key)

    def load(self, items: Array) -> Any:
        """The stored result of these items, or None."""
        try:
            return self.cached and self.cached(self.key, items.tolist(), None)
        except _NotStored:
            return None

    def store(self, items: Array, result: Any) -> None:
        if self.cached:
            self.cached.call(self.key, items.tolist(), result)

"""Checks of the arguments that several public functions share."""

import os
from contextlib import suppress
from numbers import Integral, Real
from typing import Any, get_args

import numpy as np

from ._typing import Alternative, Seed

ALTERNATIVES = get_args(Alternative)

_ALWAYS_AFFORDABLE_BYTES = 2**28  # A smaller request is not worth asking the system about.
_RESERVED_BYTES = 2**30  # Python and its libraries take about this much of an address space.


def check_choice(name: str, value: Any, choices: tuple[Any, ...]) -> None:
    """Raise a ValueError unless the argument `name` is one of the choices."""
    if not isinstance(value, str | bool | np.bool_ | None) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")


def check_count(name: str, value: Any, minimum: int) -> int:
    """The argument as an int, or a ValueError if it is no integer or is below `minimum`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise ValueError(f"{name} must be an integer of at least {minimum}; got {value!r}.")
    return int(value)


def check_confidence_level(level: Any) -> float:
    """The level as a float, or a ValueError if it is not strictly between 0 and 1."""
    value = float(level) if isinstance(level, Real) else np.nan
    if not 0 < value < 1:
        hint = f" Did you mean {value / 100:g}?" if 1 < value < 100 else ""
        raise ValueError(
            f"confidence_level must be a number strictly between 0 and 1; got {level!r}.{hint}"
        )
    return value


def fits_in_memory(n_bytes: float, max_bytes: float = np.inf) -> bool:
    """Whether there is so much memory."""
    return n_bytes < _ALWAYS_AFFORDABLE_BYTES or n_bytes <= min([max_bytes, *_memory_limits()])


def check_memory(n_bytes: float, what: str, remedy: str, max_bytes: float = np.inf) -> None:
    """Refuse a request for more memory than there is. `what` is the subject of the message."""
    if not fits_in_memory(n_bytes, max_bytes):
        limit = min([max_bytes, *_memory_limits()])
        raise ValueError(
            f"{what} would take about {n_bytes / 2**30:,.1f} GiB of memory, and the limit is "
            f"{limit / 2**30:,.1f}. {remedy}"
        )


def _memory_limits() -> list[int]:
    """The limits of the machine, the process and its container, as far as the system tells."""
    limits = []
    with suppress(ImportError, AttributeError, ValueError, OSError):
        import resource

        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
            soft_limit = resource.getrlimit(kind)[0]
            if soft_limit > 0:
                limits.append(soft_limit - _RESERVED_BYTES)
        with open("/sys/fs/cgroup/memory.max") as container:
            limits.append(int(container.read()))
    return limits


def draw_seed(random_state: Seed) -> int:
    """One integer from which every replicate derives a stream of its own."""
    if random_state is None:
        random_state = np.random.default_rng()
    if isinstance(random_state, np.random.RandomState | np.random.Generator):
        return int.from_bytes(random_state.bytes(8), "little")
    if isinstance(random_state, int | np.integer) and random_state >= 0:
        return int(random_state)
    raise ValueError(
        "random_state must be None, a non-negative int, a RandomState or a Generator; "
        f"got {random_state!r}."
    )


def replicate_rng(seed: int, replicate: int) -> np.random.Generator:
    """The random generator of one replicate, which is the same on whichever worker asks for it."""
    if seed >= 2**128 or replicate >= 2**32:
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(replicate),)))
    # NumPy puts those arguments together into these five words, but takes much longer over it.
    words = (int(seed) + (int(replicate) << 128)).to_bytes(20, "little")
    return np.random.default_rng(np.frombuffer(words, "<u4").astype(np.uint32))

"""Checks of the arguments that several public functions share."""

import os
from contextlib import suppress
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.RandomState | np.random.Generator | None

ALTERNATIVES = ("two-sided", "less", "greater")


def check_choice(name: str, value: Any, choices: tuple[Any, ...]) -> None:
    if not isinstance(value, str | bool | np.bool_ | None) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")


def check_count(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be an integer of at least {least}; got {value!r}.")
    return int(value)


def check_confidence_level(level: Any) -> float:
    value = float(level) if isinstance(level, Real) else np.nan
    if not 0 < value < 1:
        hint = f" Did you mean {value / 100:g}?" if 1 < value < 100 else ""
        raise ValueError(
            f"confidence_level must be a number strictly between 0 and 1; got {level!r}.{hint}"
        )
    return value


def check_memory(n_bytes: float, what: str, remedy: str, most: float = np.inf) -> None:
    """Refuse a request for more than the machine has, or than the process may use."""
    if n_bytes < 2**28:
        return
    with suppress(ImportError, AttributeError, ValueError, OSError):  # not every system tells
        import resource

        most = min(most, os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        caps = (resource.getrlimit(each)[0] for each in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
        most = min([most, *(cap - 2**30 for cap in caps if cap > 0)])  # Python needs some too
        with open("/sys/fs/cgroup/memory.max") as container:
            most = min(most, int(container.read()))
    if n_bytes > most:
        raise ValueError(
            f"{what} would take about {n_bytes / 2**30:,.1f} GiB of memory, and the limit is "
            f"{most / 2**30:,.1f}. {remedy}"
        )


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


def stream(seed: int, replicate: int) -> np.random.Generator:
    """The random numbers of one replicate: the same on whichever worker draws them."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(replicate),)))

"""Try a statistic or a model on made-up samples, without the user seeing any trace of it."""

import random
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from ._capture import capture_warnings


@contextmanager
def quiet_trial() -> Iterator[None]:
    """Swallow warnings and errors, which on a made-up sample need not mean anything."""
    with random_state_kept(), capture_warnings(), suppress(Exception):
        yield


@contextmanager
def random_state_kept() -> Iterator[None]:
    """Put the global random generators back as they were, since an unseeded model uses them."""
    numpy_state = np.random.get_state()
    python_state = random.getstate()
    try:
        yield
    finally:
        np.random.set_state(numpy_state)
        random.setstate(python_state)

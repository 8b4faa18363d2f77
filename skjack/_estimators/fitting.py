"""The frame of every `fit`, which leaves an estimator all of its new results or none at all."""

from collections.abc import Iterator
from contextlib import contextmanager

from .._results.stored import PRIVATE
from .._typing import Estimator
from .curve_hints import hinting_at_metrics


@contextmanager
def fitting(estimator: Estimator) -> Iterator[None]:
    """Frame a fit. One that fails or is interrupted leaves no results, old or new."""
    _forget_results(estimator)
    try:
        with hinting_at_metrics(estimator.estimator):
            yield
    except BaseException:
        _forget_results(estimator)
        raise


def _forget_results(estimator: Estimator) -> None:
    for name in list(vars(estimator)):
        if name.endswith("_") or name in PRIVATE:
            delattr(estimator, name)

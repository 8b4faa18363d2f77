"""What every statistic offers the engine, and the checks of its value on the full sample."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._arguments import check_memory, fits_in_memory
from .._exceptions import DataError, Failure, ReplicateError
from .._sample import Sample
from .._sample.data_checks import cause_first, data_problem, non_finite_values
from .._typing import Array, Estimator
from .layout import Layout, Named

_MAX_VALUES = 2**31  # The shifts alone then take 16 GiB.
_BYTES_PER_VALUE = 16  # Each replicate's value is held, and so is its shift.
_BYTES_PER_NAME = 200


class Measured(NamedTuple):
    """One replicate's statistic."""

    values: Any  # A flat array, or a float.
    model: Estimator = None  # The fitted model that the values were read from.
    lost_rank: bool = False


@dataclass(frozen=True, eq=False)
class Statistic(ABC):
    """Something that has been measured on the full sample, and can be measured on a replicate."""

    layout: Layout
    estimate: Array  # The flat value of the full sample.

    @property
    def model(self) -> Estimator:
        """The model of the full sample that the replicates are set against, if there is one."""
        return None

    @property
    def full_fit(self) -> Estimator:
        """That model as the user is to get it, which `freeze` does not change."""
        return self.model

    @property
    def keeps_models(self) -> bool:
        """Whether the replicates' models are wanted too, as a predictor's are."""
        return False

    @abstractmethod
    def measure(self, sample: Sample) -> Measured:
        """The statistic of a replicate, whose sample may be changed."""

    @abstractmethod
    def identity(self) -> Any:
        """Everything besides the sample that the replicates depend on."""

    def categories(self, sample: Sample) -> list[Array]:
        """The codes of each variable whose rare values no replicate should lose altogether."""
        return []


@contextmanager
def estimating(sample: Sample) -> Iterator[None]:
    """Frame the measuring of a full sample, so that an error names any cause in the data."""
    try:
        yield
    except (ReplicateError, DataError):  # These have been explained already.
        raise
    except (Failure, TypeError, ValueError) as error:
        problem = data_problem(sample)
        # None or NA may be among the numbers.
        if not problem and isinstance(error, TypeError):
            problem = non_finite_values(sample)
        if not problem and not isinstance(error, Failure):
            raise
        raise DataError(
            cause_first(problem, f"The estimate failed: {str(error).rstrip('.')}.")
        ) from error


def checked_estimate(
    value: Named, title: str, sample: Sample, n_replicates: int = 0, may_be_empty: bool = False
) -> tuple[Layout, Array]:
    """The layout and the flat values of an estimate, unless so many replicates could not be held.

    Components without names are numbered after `title`.
    """
    if not value.values.size and not may_be_empty:
        raise ValueError("The statistic is empty. Return at least one number.")
    check_finite(value.values, sample)
    check_size(n_replicates, value.values.size)
    return Layout.of(value, title), value.values.ravel()


def check_finite(estimate: Array, sample: Sample) -> None:
    """Raise unless the estimate is finite, and name any values in the sample that are not."""
    if not np.isfinite(estimate).all():
        problem = non_finite_values(sample)
        advice = problem or "Look for a division by 0 or a log of 0."
        cause = Failure(f"it is not finite: {problem}" if problem else "it is not finite")
        raise DataError(f"The estimate on the full data is not finite: {advice}") from cause


def can_hold(n_replicates: int, n_components: int) -> bool:
    """Whether a result of this size would fit in memory."""
    n_values = n_replicates * n_components
    return n_values <= _MAX_VALUES and fits_in_memory(_BYTES_PER_VALUE * n_values)


def check_size(n_replicates: int, n_components: int) -> None:
    """Refuse a result of this size if it would not fit in memory."""
    what = f"{n_replicates:,} replicates of {n_components:,} components"
    remedy = (
        "Use fewer replicates (blocks, such as cv=100, or a lower n_resamples), or a "
        "statistic with fewer components."
    )
    if n_replicates * n_components > _MAX_VALUES:
        raise ValueError(f"{what} are more than 2^31 values. {remedy}")
    n_bytes = (_BYTES_PER_VALUE * n_replicates + _BYTES_PER_NAME) * n_components
    check_memory(n_bytes, what, remedy)

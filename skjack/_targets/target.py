"""What every target offers the engines."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from .._arguments import Array
from .._exceptions import Failure
from .._sample import Sample
from .._sample.flaws import non_finite_values, numbers_as_text
from .layout import Layout, as_named


class Measured(NamedTuple):
    values: Any  # the flat statistic
    model: Any = None  # that it was read from
    lost_rank: bool = False


class Target(ABC):
    """Something that is measured on a sample.

    `start` measures the full sample, and fixes the `layout` and the flat `estimate`.
    """

    title = "statistic"
    model: Any = None  # fitted to the full sample
    keeps_models = False
    layout: Layout
    estimate: Array

    def measure_full(self, sample: Sample) -> Any:
        """The statistic of the full sample, which is the user's and must not be changed."""
        raise NotImplementedError

    @abstractmethod
    def measure(self, sample: Sample) -> Measured:
        """The statistic of a replicate, whose sample may be changed."""

    @abstractmethod
    def identity(self) -> Any:
        """Everything besides the sample that the replicates depend on."""

    def start(self, sample: Sample) -> None:
        try:
            named = as_named(self.measure_full(sample))
        except (Failure, TypeError, ValueError) as error:
            flaw = numbers_as_text(sample)
            if not flaw and isinstance(error, TypeError):  # None or NA among the numbers
                flaw = non_finite_values(sample)
            if not flaw and not isinstance(error, Failure):
                raise
            raise ValueError(f"The estimate failed: {error}. {flaw}".strip()) from error
        if not named.values.size and not self.keeps_models:
            raise ValueError("The statistic is empty. Return at least one number.")
        if not np.isfinite(named.values).all():
            flaw = non_finite_values(sample) or "Look for a division by 0 or a log of 0."
            raise ValueError(f"The estimate on the full data is not finite: {flaw}")
        self.layout = Layout.of(named, self.title)
        self.estimate = named.values.ravel()

"""What a result is made from: an estimate, its shifts, and what is known of how they came about."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ._inference.moments import Moments
from ._job import Job, Outcome, Roughness
from ._sample import Sample
from ._sample.data_checks import has_float32, has_integers, varies
from ._schemes.scheme import DeletionScheme
from ._statistics import FunctionStatistic, Statistic, is_training_score
from ._statistics.layout import Layout
from ._typing import AlgorithmUsed, Array, FloatOrArray, Index


@dataclass(frozen=True, eq=False)
class Shifts:
    """An estimate, and how far each replicate moves it."""

    layout: Layout
    estimate: Array
    moments: Moments
    labels: Array  # What names each replicate.
    noun: str  # What those labels are labels of, such as "row".
    algorithm: AlgorithmUsed = "exact"
    # The replicates whose values are known and not only their shifts, and those values.
    measured_at: Index = field(default_factory=lambda: slice(0))
    measured: Array = field(default_factory=lambda: np.empty(0))

    # The rest is for the checks.
    roughness: Array | Roughness = Roughness.UNKNOWN
    # Whether each shift is a replicate's own value less the estimate. It is then rounded to
    # `spacing`, and its components may have come in any order or sign.
    subtracted: bool = False
    spacing: FloatOrArray = 0.0
    # These two look at all the data, so they are only called when a standard error is 0.
    data_vary: Callable[[], bool] = lambda: True
    may_be_proportion: Callable[[], bool] = lambda: False
    remedy: str = "Use cv=DeleteD(), or BootstrapEstimator."  # This is for a rough statistic.
    is_explained: Array | bool = False  # The components that need no finding, as a note has them.

    @classmethod
    def of(
        cls, layout: Layout, estimate: Array, shifts: Array, scheme: DeletionScheme, **known: Any
    ) -> "Shifts":
        """From a scheme's (replicates, components) shifts. `known` sets any of the other fields."""
        moments = Moments(shifts, scheme.weighting)
        return cls(layout, estimate, moments, scheme.labels, **{"noun": scheme.noun, **known})

    @classmethod
    def of_job(
        cls,
        job: Job[Statistic, Any],
        outcome: Outcome,
        moments: Moments,
        is_explained: Array | bool = False,
    ) -> "Shifts":
        """From what an engine has found."""
        return cls(
            job.statistic.layout,
            job.statistic.estimate,
            moments,
            job.scheme.labels,
            job.scheme.noun,
            outcome.algorithm,
            measured_at=outcome.unsolved,
            measured=outcome.refits.values,
            roughness=outcome.roughness,
            subtracted=outcome.subtracted,
            spacing=_spacing(job, outcome) if outcome.subtracted else 0.0,
            data_vary=partial(_data_vary, job.sample),
            may_be_proportion=partial(_may_be_proportion, job),
            remedy=job.scheme.remedy_if_rough,
            is_explained=is_explained,
        )


def _spacing(job: Job[Statistic, Any], outcome: Outcome) -> Array:
    """The distance between the estimate and the next number that the statistic can return."""
    size = np.abs(job.statistic.estimate)
    values = outcome.refits.values
    may_be_float32 = outcome.is_evaluated and has_float32(job.sample.X)
    if may_be_float32 and np.array_equal(values, values.astype(np.float32), equal_nan=True):
        return np.asarray(np.spacing(size.astype(np.float32)), dtype=np.float64)
    return np.asarray(np.spacing(size))


def _data_vary(sample: Sample) -> bool:
    return varies(sample.X) or varies(sample.y)


def _may_be_proportion(job: Job[Statistic, Any]) -> bool:
    """Whether a value of 0 or 1 could be a share of the rows. A model's attribute could not."""
    is_function = isinstance(job.statistic, FunctionStatistic)
    if not (is_function or is_training_score(job.statistic)):
        return False
    return has_integers(job.sample.X) or _data_vary(job.sample)

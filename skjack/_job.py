"""What an engine is asked to do, and what it returns."""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, Generic, TypeVar

import numpy as np

from ._exceptions import Failure
from ._inference.moments import Moments, Weighting
from ._sample import Sample
from ._schemes.scheme import Scheme
from ._statistics import Measured, Statistic
from ._typing import AlgorithmUsed, Array, Center

AnyStatistic = TypeVar("AnyStatistic", bound=Statistic, covariant=True)
AnyScheme = TypeVar("AnyScheme", bound=Scheme, covariant=True)


@dataclass(frozen=True, eq=False)
class Job(Generic[AnyStatistic, AnyScheme]):
    """What to measure, on which rows, in which replicates."""

    statistic: AnyStatistic
    sample: Sample
    scheme: AnyScheme

    def measure(self, replicate: int) -> Measured:
        """One replicate's statistic, from scratch."""
        return measure_replicate(self.statistic, self.sample, self.scheme, replicate)

    def identity(self) -> Any:
        """Everything that the replicates are known to depend on."""
        return self.statistic.identity(), self.sample, self.scheme.identity()

    def comparable_result(self, replicate: int) -> Any:
        """What a replicate gives, in a form that is equal on every run unless it has changed."""
        seeded = replace(self, sample=replace(self.sample, seed=0))
        values, model, _ = seeded.measure(replicate)
        if self.statistic.keeps_models:
            first_row = self.scheme.resample(self.sample, replicate).take(np.zeros(1, dtype=int))
            respond = getattr(model, "predict_proba", model.predict)
            values = np.append(values, respond(first_row.X))
        return [f"{value:.9g}" for value in np.ravel(values)]


def measure_replicate(
    statistic: Statistic, sample: Sample, scheme: Scheme, replicate: int
) -> Measured:
    """One replicate's statistic, from scratch."""
    return statistic.measure(scheme.resample(sample, replicate).seeded_for(replicate))


class Roughness(IntEnum):
    """What a component is built from. Whatever combines two has the larger value."""

    SMOOTH = 0
    UNKNOWN = 1
    QUANTILE = 2
    EXTREME = 3


@dataclass
class Refits:
    """The statistic of some replicates, each measured from scratch. The dicts are by replicate."""

    values: Array  # (replicates, components), with NaN where a replicate failed.
    failures: dict[int, Failure] = field(default_factory=dict)
    # The replicates whose least squares lost rank.
    rank_lost: list[int] = field(default_factory=list)
    models: dict[int, Any] = field(default_factory=dict)


@dataclass
class LinearDetails:
    """What only the shortcut for linear models learns about a job."""

    optimum: Array  # The statistic of the converged fit, from which the shifts are measured.
    # Measures a replicate that needs a true refit, without the solver's noise.
    converged: Statistic
    models: Any  # The replicates' models, as coefficients.
    is_arbitrary: Array | bool = False  # The components in which the optimum is not unique.
    jumping_step: str = ""  # A step of the pipeline that may keep the statistic from being smooth.
    # For each replicate that deletes a minimum or a maximum, the step that had learned it.
    range_steps: dict[int, str] = field(default_factory=dict)
    working_model: Any = None  # The full fit as a weighted least squares, unless it is too wide.
    refit_reason: str = ""  # Shown to the user when many replicates need a true refit.


@dataclass
class Outcome:
    """Every replicate's shift from the estimate, and what the engine learned on the way."""

    shifts: Array  # (replicates, components)
    algorithm: AlgorithmUsed = "exact"
    # A shortcut leaves these replicates to the engine, which puts their values in `refits`.
    unsolved: Array = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    failures: dict[int, Failure] = field(default_factory=dict)
    roughness: Array | Roughness = Roughness.UNKNOWN
    subtracted: bool = False  # Whether the shifts are differences of nearly equal numbers.
    refits: Refits = field(default_factory=lambda: Refits(np.empty((0, 0))))
    linear: LinearDetails | None = None
    metric_calls: list[Any] = field(default_factory=list)  # Those that a traced statistic made.

    @property
    def is_evaluated(self) -> bool:
        """Whether every replicate has a value that the real function or model gave."""
        return self.linear is None and len(self.unsolved) == len(self.shifts)

    @property
    def dropped(self) -> Array:
        """The replicates that failed, in order."""
        return np.array(sorted(self.failures), dtype=np.intp)

    def moments(self, weighting: Weighting, center: Center = "mean") -> Moments:
        """The bias and variance that these shifts give."""
        return Moments(self.shifts, weighting, center, self.dropped)


@dataclass(frozen=True)
class ShortcutOptions:
    """What a shortcut may do."""

    approximate: bool = False
    verbose: int = 0
    audits: bool = True  # Whether a few true refits check the shortcut's answer.
    max_refits: float = np.inf  # The shortcut declines if it would need more true refits.
    # A multinomial's shortcut also declines if it would take far more work than so many refits.
    refits_instead: float = np.inf
    # A caller that would otherwise delete blocks sets this. Only the shortcuts that release 1.2 had
    # are then taken, since a newer one would change the scheme, and so the released numbers.
    as_released: bool = False

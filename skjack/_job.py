"""What an engine is asked to do, and what it returns."""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, Generic, TypeVar

import numpy as np
from joblib import wrap_non_picklable_objects

from ._arguments import Array
from ._exceptions import Failure
from ._inference.moments import Moments, Weighting
from ._sample import Sample
from ._schemes.scheme import Plan
from ._targets import Measured, Target

AnyTarget = TypeVar("AnyTarget", bound=Target, covariant=True)
AnyPlan = TypeVar("AnyPlan", bound=Plan, covariant=True)


@dataclass(frozen=True, eq=False)
class Job(Generic[AnyTarget, AnyPlan]):
    """What to measure, on which rows, in which replicates."""

    target: AnyTarget
    sample: Sample
    scheme: AnyPlan

    def measure(self, replicate: int) -> Measured:
        """One replicate's statistic, from scratch."""
        sample = self.scheme.resample(self.sample, replicate)
        if sample.seed is not None:
            sample.seed += replicate + 1
        return self.target.measure(sample)

    def witness(self, replicate: int) -> Any:
        """What a replicate gives, in a form that is equal on every run unless it has changed."""
        values, model, _ = replace(self, sample=replace(self.sample, seed=0)).measure(replicate)
        if self.target.keeps_models:
            rows = self.scheme.resample(self.sample, replicate).take(np.zeros(1, dtype=int)).X
            values = np.append(values, getattr(model, "predict_proba", model.predict)(rows))
        return [f"{value:.9g}" for value in np.ravel(values)]


class Roughness(IntEnum):
    """What a component is built from. Whatever combines two has the larger value."""

    SMOOTH = 0
    UNKNOWN = 1
    QUANTILE = 2
    EXTREME = 3


@dataclass
class Refits:
    """The statistic of some replicates, each measured from scratch. Keys are replicates."""

    values: Array  # (replicates, components), NaN where one failed
    failures: dict[int, Failure] = field(default_factory=dict)
    rank_lost: list[int] = field(default_factory=list)
    models: dict[int, Any] = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        # A model may hold a lambda, which not every backend or store can carry by itself.
        models = self.models and wrap_non_picklable_objects(self.models, keep_wrapper=False)
        return Refits, (self.values, self.failures, self.rank_lost, models)

    def absorb(self, part: "Refits", positions: Array | slice) -> None:
        self.values[positions] = part.values
        self.failures.update(part.failures)
        self.rank_lost += part.rank_lost
        self.models.update(part.models)


@dataclass
class Outcome:
    """Every replicate's shift from the estimate, and what the engine learned on the way."""

    shifts: Array  # (replicates, components)
    algorithm: str = "exact"
    handed_back: Array = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    failures: dict[int, Failure] = field(default_factory=dict)
    roughness: Array | Roughness = Roughness.UNKNOWN
    jumping: str = ""  # a pipeline's step that may keep the statistic from being smooth
    extremes: dict[int, str] = field(default_factory=dict)  # the step whose range a replicate cuts
    subtracted: bool = False  # shifts are differences of nearly equal numbers
    optimum: Array | None = None  # the statistic of the converged fit, which shifts start from
    arbitrary: Array | bool = False  # the components in which that optimum is not unique
    linear: Any = None  # the replicate models, as coefficients
    target: Target | None = None  # measures what is handed back, if the job's own would not do
    why: str = ""  # so many are handed back
    refits: Refits = field(default_factory=lambda: Refits(np.empty((0, 0))))

    @property
    def dropped(self) -> Array:
        """The replicates that failed, in order."""
        return np.array(sorted(self.failures), dtype=np.intp)

    def moments(self, weighting: Weighting, center: str = "mean") -> Moments:
        return Moments(self.shifts, weighting, center, self.dropped)


@dataclass(frozen=True)
class Options:
    """What a shortcut may do."""

    approximate: bool = False
    verbose: int = 0
    audits: bool = True  # whether a few true refits check it
    most_refits: float = np.inf  # that it may cost, or else it declines

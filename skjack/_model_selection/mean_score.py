"""The mean cross-validated score as a statistic, which a permutation test measures many times."""

from dataclasses import dataclass, replace
from typing import Any

from .._refits import Workers
from .._sample import Sample
from .._statistics import Measured, Statistic
from .._statistics.layout import as_named
from .._statistics.scoring import Scoring
from .._statistics.seeds import has_fixed_default_seeds
from .._statistics.statistic import checked_estimate, estimating
from .request import CrossValidationRequest
from .scores import CrossValidation


@dataclass(frozen=True, eq=False)
class CrossValidated(Statistic):
    """Cross-validates a model on each sample that it is given."""

    request: CrossValidationRequest
    keeps_default_seeds: bool

    @classmethod
    def of(
        cls, request: CrossValidationRequest, sample: Sample, n_replicates: int
    ) -> tuple["CrossValidated", Sample]:
        """Measure the full sample, and give it back as it is."""
        title = Scoring.of(request.estimator, request.scoring).title
        keeps_default_seeds = has_fixed_default_seeds(request.estimator, sample)
        with estimating(sample):
            value = as_named(_mean_scores(request, sample, keeps_default_seeds))
        layout, estimate = checked_estimate(value, title, sample, n_replicates)
        return cls(layout, estimate, request, keeps_default_seeds), sample

    def identity(self) -> Any:
        return self.request

    def measure(self, sample: Sample) -> Measured:
        means = _mean_scores(self.request, sample, self.keeps_default_seeds)
        return Measured(self.layout.flatten(means))


def _mean_scores(request: CrossValidationRequest, sample: Sample, keeps_default_seeds: bool) -> Any:
    """The mean over the folds: a number, or a dict of them if there are several scores."""
    workers = Workers()
    plan = replace(request.fits(sample), with_shifts=False, keeps_default_seeds=keeps_default_seeds)
    scores = CrossValidation.run(plan, workers)
    workers.repeat_warnings()
    scores.raise_first(scores.fits_with_problems)
    means = {name: scores.values(name).mean() for name in scores.names}
    return means if scores.is_multimetric else means[scores.names[0]]

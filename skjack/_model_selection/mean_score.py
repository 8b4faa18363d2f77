"""The mean cross-validated score as a statistic, which a permutation test measures many times."""

from dataclasses import dataclass, replace
from typing import Any

from .._refits import Workers
from .._sample import Sample
from .._statistics import Measured, Statistic
from .._statistics.layout import as_named
from .._statistics.scoring import Scoring
from .._statistics.statistic import checked_estimate, estimating
from .request import CrossValidationRequest
from .scores import CrossValidation


@dataclass(frozen=True, eq=False)
class CrossValidated(Statistic):
    """Cross-validates a model on each sample that it is given."""

    request: CrossValidationRequest

    @classmethod
    def of(
        cls, request: CrossValidationRequest, sample: Sample, n_replicates: int
    ) -> tuple["CrossValidated", Sample]:
        """Measure the full sample, and give it back as it is."""
        title = Scoring.of(request.estimator, request.scoring).title
        with estimating(sample):
            value = as_named(_mean_scores(request, sample))
        return cls(*checked_estimate(value, title, sample, n_replicates), request), sample

    def identity(self) -> Any:
        return self.request

    def measure(self, sample: Sample) -> Measured:
        return Measured(self.layout.flatten(_mean_scores(self.request, sample)))


def _mean_scores(request: CrossValidationRequest, sample: Sample) -> Any:
    """The mean over the folds: a number, or a dict of them if there are several scores."""
    workers = Workers()
    scores = CrossValidation.run(replace(request.fits(sample), with_shifts=False), workers)
    workers.repeat_warnings()
    scores.raise_first(scores.fits_with_problems)
    means = {name: scores.values(name).mean() for name in scores.names}
    return means if scores.is_multimetric else means[scores.names[0]]

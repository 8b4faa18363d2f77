"""The models that a cross-validation compares, and the keywords that each is to get."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from .._models.cloning import clone
from .._models.offsets import offsets_of_rows
from .._sample import Sample
from .._statistics import is_pairwise
from .._statistics.routing import fit_params
from .._statistics.scoring import Scoring
from .._typing import Array, Data, Estimator, ScoringLike


@dataclass(frozen=True, eq=False)
class Candidates:
    """The models to cross-validate, and how to fit and score them.

    A search can swap any part of a model, so whatever depends on the model is asked of each
    candidate, and not of `estimator`.
    """

    estimator: Estimator
    settings: list[dict[str, Any]]  # Each candidate's parameters.
    names: list[str]  # What names each one in a message.
    scoring: ScoringLike
    offered: dict[str, Any]  # The metadata that a scorer may take.
    params: dict[str, Any]  # The keywords for `fit`.
    groups: Data
    is_routed: bool  # Whether `params` holds the groups and weights, as far as they are requested.

    def model(self, position: int) -> Estimator:
        """One candidate, ready to be fitted."""
        model = clone(self.estimator)
        model.set_params(**clone(self.settings[position], safe=False))
        return model

    def only(self, *positions: int) -> "Candidates":
        """The same with these candidates alone."""
        settings = [self.settings[each] for each in positions]
        return replace(self, settings=settings, names=[self.names[each] for each in positions])

    def representatives(self) -> list[int]:
        """The first candidate, and the first to have each step or option that is not a number.

        Between them they run all the code that the search does.
        """
        first_with: dict[tuple[str, int], int] = {}
        for position, settings in enumerate(self.settings):
            for name, value in settings.items():
                if isinstance(value, bool) or not isinstance(value, Real):
                    # A grid gives the very same object to each candidate that has this value.
                    key = hash(value) if isinstance(value, str) else id(value)
                    first_with.setdefault((name, key), position)
        return sorted({0, *first_with.values()})

    def to_fit(self, model: Estimator, sample: Sample) -> Sample:
        """The sample with the keywords that this candidate's `fit` is to get."""
        params = self.params
        if not self.is_routed:
            params = fit_params(model, self.groups, sample.weights, params)
        return replace(sample.with_params(params), pairwise=is_pairwise(model))

    def scoring_of(self, model: Estimator) -> Scoring:
        """The scorers of this candidate."""
        return Scoring.of(model, self.scoring, self.offered)

    def to_score(self, scoring: Scoring, sample: Sample, rows: Array) -> Sample:
        """These rows of the sample, with the metadata that the scorers take."""
        metadata = {name: self.offered[name] for name in scoring.metadata_used}
        return replace(sample, weights=None).with_params(metadata).take(rows)

    def offsets(self, model: Estimator, sample: Sample, rows: Array) -> dict[str, Data]:
        """These rows of any offsets among the keywords for `fit`."""
        return offsets_of_rows(model, sample.with_params(self.params).row_params, rows)

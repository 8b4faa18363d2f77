"""A quantity read from a refitted model."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from sklearn.dummy import DummyClassifier

from .._exceptions import Failure, format_items
from .._models.cloning import clone
from .._models.structure import innermost
from .._sample import Sample
from .._typing import Array, Data, Estimator, Freeze
from .attributes import owner_of
from .fits import FullFit
from .freeze_steps import HeldSteps
from .freeze_tuning import in_original_form
from .layout import as_named
from .matching import fit_matched, match_in_place, matched_attributes
from .reading import Reading
from .statistic import Measured, Statistic, checked_estimate, estimating


@dataclass(frozen=True, eq=False)
class ModelStatistic(Statistic):
    """Fits a fresh clone, and reads a quantity from it."""

    full: FullFit
    reading: Reading
    _: KW_ONLY
    keeps_models: bool = False  # A statistic that keeps them may read nothing.
    offers_freeze: bool = False  # Whether the call has that argument, so a message may name it.

    @classmethod
    def of(
        cls,
        estimator: Estimator,
        reading: Reading,
        sample: Sample,
        *,
        keeps_models: bool = False,
        offers_freeze: bool = False,
        freeze: Freeze = None,
        outputs: list[Data] | None = None,
        n_replicates: int = 0,
    ) -> "ModelStatistic":
        """Fit the full sample, and read the estimate. `FullFit.of` explains `outputs`."""
        with estimating(sample):
            full = FullFit.of(estimator, sample, freeze, outputs)
            reading = reading.settled_for(full.model, sample)
            rows = sample.copy() if reading.reads_rows else sample
            value = as_named(reading.of(full.model, rows, full.model))
        layout, estimate = checked_estimate(
            value, reading.title, sample, n_replicates, may_be_empty=keeps_models
        )
        return cls(
            layout, estimate, full, reading, keeps_models=keeps_models, offers_freeze=offers_freeze
        )

    @property
    def model(self) -> Estimator:
        return self.full.reference

    @property
    def full_fit(self) -> Estimator:
        return self.full.model

    @property
    def held_steps(self) -> HeldSteps | None:
        """The transformers that `freeze` holds, if it holds any."""
        return self.full.fitter.held_steps

    @property
    def reads_rows(self) -> bool:
        """Whether the statistic needs the rows as well as the model that was fitted to them."""
        return self.reading.reads_rows

    def categories(self, sample: Sample) -> list[Array]:
        if self.full.classes is None:
            return []
        return [np.searchsorted(self.full.classes, np.ravel(sample.y))]

    def measure(self, sample: Sample) -> Measured:
        if lost := self.full.lost_classes(sample):
            if self.reading.quantity is not None:
                raise Failure(
                    f"class {format_items(lost)} has no rows left; merge rare classes or remove "
                    "them"
                )
            if len(lost) + 1 == len(self.model.classes_):  # Most classifiers refuse a single class.
                return Measured(np.empty(0), DummyClassifier().fit(sample.X, sample.y))
        return self.refit(sample)

    def refit(self, sample: Sample) -> Measured:
        """Fit a clone to the sample and measure it, without looking for lost classes."""
        fitter = self.full.fitter
        # Some models overwrite their input, which a scorer or a second fit still needs.
        if self.full.has_components:
            model = fit_matched(
                lambda each: fitter.fit(each, sample.copy()), fitter.template, self.model
            )
        else:
            model = fitter.fit(clone(fitter.template), sample.copy() if self.reads_rows else sample)
        lost_rank = rank_deficit(model) > rank_deficit(self.model)
        return Measured(self.layout.flatten(self.read(model, sample)), model, lost_rank)

    def read(self, model: Estimator, sample: Sample) -> Any:
        """The statistic of a model that was fitted to `sample`."""
        if callable(self.reading.quantity) and model is not self.model:
            match_in_place(innermost(model), innermost(self.model))
        if self.full.held_choices:
            model = in_original_form(model, self.full_fit)
        return self.reading.of(model, sample, self.full_fit)

    def identity(self) -> Any:
        fitter = self.full.fitter
        quantity = self.reading.quantity
        # Matched components depend on the full fit, which an unseeded model does not repeat.
        owner = owner_of(self.model, quantity) if isinstance(quantity, str) else None
        is_matched = bool(matched_attributes(innermost(self.model) if owner is None else owner))
        reference: Any = self.estimate if is_matched else None
        if not fitter.seeding.unseeded and quantity is not None:
            reference = [f"{value:.9g}" for value in self.estimate]
        settings = fitter.template, quantity, self.reading.scorer, self.keeps_models
        if self.held_steps is not None:
            reference = reference, self.held_steps.steps, self.held_steps.columns
        return settings, self.layout.names, reference


def rank_deficit(model: Estimator) -> int:
    """How many directions a least-squares fit left out."""
    inner = innermost(model)
    return int(inner.n_features_in_ - inner.rank_) if hasattr(inner, "rank_") else 0

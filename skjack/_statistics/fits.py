"""Fit a model: once to the full sample, and then to each replicate."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.base import is_classifier
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression, Ridge

from .._arguments import check_choice
from .._models.boosting import with_same_stopping
from .._models.cloning import clone
from .._models.parts import fitted_attributes, fitted_steps, parts_of
from .._models.structure import innermost
from .._sample import Sample
from .._typing import Array, Data, Estimator, Freeze
from .freeze_steps import HeldSteps, add_recorder, remove_recorder
from .freeze_tuning import untuned
from .function import call_with_y
from .matching import matched_attributes
from .routing import params_still_taken
from .seeds import Seeding, has_fixed_default_seeds


def fit_model(model: Estimator, sample: Sample, keeps_default_seeds: bool = False) -> Estimator:
    """Fit a model that the caller owns to a sample that may be changed."""
    return Fitter(model, keeps_default_seeds).fit(model, sample)


@dataclass(frozen=True, eq=False)
class Fitter:
    """Fits clones of `template`, which is the user's model without whatever `freeze` holds."""

    template: Estimator
    keeps_default_seeds: bool = False
    held_steps: HeldSteps | None = None
    holds_tuning: bool = False

    def fit(self, model: Estimator, sample: Sample) -> Estimator:
        """Fit a clone of the template, which the caller owns, to a sample that may be changed."""
        self.seed(model, sample.seed)
        if self.held_steps is None:
            call_with_y(model.fit, (sample.X,), sample.y, self.params(sample))
        else:
            columns = self.held_steps.columns_of(sample)
            call_with_y(model.fit, (columns,), sample.y, self.params(sample))
            self.held_steps.put_back(model)
        return model

    def params(self, sample: Sample) -> dict[str, Any]:
        """The keywords for `fit`, but for those that only a held part would have taken."""
        if self.held_steps is None and not self.holds_tuning:
            return sample.params
        return params_still_taken(self.template, sample.params)

    def seed(self, model: Estimator, seed: int | None) -> None:
        """Give each part of a clone that needs a seed one of its own."""
        if seed is not None:
            self.seeding.apply(model, seed)

    @cached_property
    def seeding(self) -> Seeding:
        return Seeding.of(self.template, self.keeps_default_seeds)


@dataclass(frozen=True, eq=False)
class FullFit:
    """The fit to the full sample, and what it settles for the replicates."""

    model: Estimator  # It has the form in which the user gave it.
    reference: Estimator  # The same without any tuners that `freeze` holds, as a replicate's is.
    fitter: Fitter
    freeze: Freeze
    held_choices: list[str]  # What each held tuner chose, in words.
    came_fitted: bool  # Whether the user's own model was fitted already.
    classes: Array | None
    has_components: bool  # Whether a refitted step in front has axes or clusters to match.

    @classmethod
    def of(
        cls,
        estimator: Estimator,
        sample: Sample,
        freeze: Freeze = None,
        outputs: list[Data] | None = None,
    ) -> "FullFit":
        """Fit a clone. If `outputs` is a list, that is by `fit_transform`, whose result it gets."""
        check_choice("freeze", freeze, (None, "preprocessing", "tuning", "all"))
        template = clone(estimator)
        model = clone(template)
        holds_steps = freeze in ("preprocessing", "all")
        if holds_steps:
            add_recorder(model, sample.params)
        keeps_default_seeds = has_fixed_default_seeds(template, sample)
        try:
            _fit_in_full(Fitter(template, keeps_default_seeds), model, sample, outputs)
        except NotFittedError as error:
            if not any(_is_prefit(part.model) for part in parts_of(template)):
                raise
            raise ValueError(
                "With cv='prefit', the model never fits its parts, and error bars need refits of "
                "all of it. Set cv=5 in the model, and pass its training rows."
            ) from error
        recorded = remove_recorder(model) if holds_steps else None

        reference = model
        held_choices: list[str] = []
        if freeze in ("tuning", "all"):
            template, reference, held_choices = untuned(template, model)
        template = with_same_stopping(template, model)
        fitter = Fitter(template, keeps_default_seeds, holds_tuning=bool(held_choices))
        if recorded is not None:
            held = HeldSteps.of(template, reference, sample.X, recorded)
            if held.steps:
                fitter = replace(fitter, template=held.template, held_steps=held)

        has_classes = is_classifier(model) and sample.has_one_y
        return cls(
            model,
            reference,
            fitter,
            freeze,
            held_choices,
            came_fitted=bool(fitted_attributes(innermost(estimator))),
            classes=np.unique(np.asarray(sample.y)) if has_classes else None,
            has_components=fitter.held_steps is None and _has_components(reference),
        )

    def lost_classes(self, sample: Sample) -> list[Any]:
        """The full sample's classes that have no row in this one."""
        if self.classes is None:
            return []
        return list(np.setdiff1d(self.classes, np.unique(np.asarray(sample.y))))


def _fit_in_full(
    fitter: Fitter, model: Estimator, sample: Sample, outputs: list[Data] | None
) -> None:
    """Fit the model to the user's own sample, which must not be changed."""
    # For these, a second copy of X would be a good part of the whole jackknife's cost.
    copies_itself = type(model) in (LinearRegression, Ridge) and model.copy_X
    if not copies_itself:
        sample = sample.copy()

    if outputs is None:
        fitter.fit(model, sample)
    else:
        fitter.seed(model, sample.seed)
        outputs.append(model.fit_transform(sample.X, sample.y, **sample.params))


def _is_prefit(model: Estimator) -> bool:
    cv = getattr(model, "cv", None)
    return isinstance(cv, str) and cv == "prefit"


def _has_components(model: Estimator) -> bool:
    *front, _ = fitted_steps(model)
    return any(matched_attributes(step) for _, step in front)

"""Fit a model: once to the full sample, and then to each replicate."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.base import clone, is_classifier
from sklearn.linear_model import LinearRegression, Ridge

from .._arguments import check_choice
from .._models.parts import fitted_attributes, fitted_steps
from .._models.structure import innermost
from .._sample import Sample
from .._typing import Array, Data, Estimator, Freeze
from .freeze_steps import HeldSteps, add_recorder, remove_recorder
from .freeze_tuning import untuned
from .function import call_with_y
from .matching import matched_attributes
from .routing import params_still_taken


def fit_model(model: Estimator, sample: Sample) -> Estimator:
    """Fit a model that the caller owns to a sample that may be changed."""
    return Fitter(model).fit(model, sample)


@dataclass(frozen=True, eq=False)
class Fitter:
    """Fits clones of `template`, which is the user's model without whatever `freeze` holds."""

    template: Estimator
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
        """Give each part of a clone that has no seed one of its own."""
        if seed is None or not self.unseeded:
            return
        # Some libraries take only seeds that fit a signed 32-bit integer.
        seeds = np.random.SeedSequence(seed).generate_state(len(self.unseeded)) >> 1
        settings = model.get_params()
        for name, own_seed in zip(self.unseeded, seeds.tolist()):
            if name.endswith("random_state") and name in settings:
                model.set_params(**{name: own_seed})
            elif name in settings:  # This is a splitter, of which the clone has its own copy.
                settings[name].random_state = own_seed

    @cached_property
    def unseeded(self) -> list[str]:
        """The parameters that would draw from the global random state."""
        return [
            name
            for name, value in self.template.get_params().items()
            if (name.endswith("random_state") and value is None)
            or (hasattr(value, "split") and getattr(value, "random_state", 0) is None)
        ]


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
        _fit_in_full(Fitter(template), model, sample, outputs)
        recorded = remove_recorder(model) if holds_steps else None

        reference = model
        held_choices: list[str] = []
        if freeze in ("tuning", "all"):
            template, reference, held_choices = untuned(template, model)
        fitter = Fitter(template, holds_tuning=bool(held_choices))
        if recorded is not None:
            held = HeldSteps.of(template, reference, sample.X, recorded)
            if held.steps:
                fitter = Fitter(held.template, held, fitter.holds_tuning)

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


def _has_components(model: Estimator) -> bool:
    *front, _ = fitted_steps(model)
    return any(matched_attributes(step) for _, step in front)

"""A quantity read from a refitted model."""

from functools import cached_property
from typing import Any

import numpy as np
from sklearn.base import clone, is_classifier
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LinearRegression, Ridge

from .._arguments import check_choice
from .._exceptions import Failure, format_items
from .._models.parts import fitted_attributes, fitted_steps
from .._models.structure import innermost
from .._sample import Sample
from .._typing import Array, Data, Estimator, Freeze
from .attributes import coefficients, named_attribute, owner_of, require_owner
from .freeze_steps import HeldSteps, add_recorder, remove_recorder
from .freeze_tuning import in_original_form, untuned
from .function import WEIGHT_KEYWORDS, call_with_y, parameters_of, required_arguments
from .matching import fit_matched, match_in_place, matched, matched_attributes
from .routing import params_still_taken
from .scoring import Scoring
from .statistic import Measured, Statistic


class ModelStatistic(Statistic):
    """Fits a fresh clone, and reads a quantity from it.

    `quantity` is an attribute's path, None for nothing, "auto", or a function of the model and
    perhaps of its rows. Once started, "auto" always means the coefficients, and a score has a
    `scorer`.

    With `freeze`, starting also turns `estimator` and `model` into what the replicates refit: a
    model without its tuners, or one that is fitted to `held_steps.columns`.
    """

    offers_freeze = False  # Whether the user's call has that argument, so a message may name it.

    def __init__(
        self,
        estimator: Estimator,
        quantity: Any,
        scorer: Scoring | None,
        keeps_models: bool,
        freeze: Freeze = None,
    ) -> None:
        check_choice("freeze", freeze, (None, "preprocessing", "tuning", "all"))
        self.freeze = freeze
        self.held_steps: HeldSteps | None = None
        self.held_choices: list[str] = []  # What each tuner chose, in words.
        self._before_tuning_was_held: Estimator = None
        self.estimator = clone(estimator)
        self.came_fitted = bool(fitted_attributes(innermost(estimator)))
        self.quantity = quantity
        self.scorer = scorer
        self.keeps_models = keeps_models
        self.n_row_arguments = _count_row_arguments(quantity)
        self.is_fallback_score = False  # Whether the score is measured for lack of anything else.
        self.classes: Array | None = None
        self.has_components = False  # Whether a step in front has axes or clusters to match.
        # If this is a list, the full fit calls `fit_transform` and appends its output.
        self.outputs: list[Any] | None = None
        if self.scorer is not None:
            self.title = self.scorer.title
        elif isinstance(quantity, str):
            self.title = quantity

    @property
    def reads_rows(self) -> bool:
        """Whether the statistic needs the rows as well as the model that was fitted to them."""
        return self.scorer is not None or self.n_row_arguments > 0

    @property
    def full_fit(self) -> Estimator:
        return self._before_tuning_was_held if self.held_choices else self.model

    def categories(self, sample: Sample) -> list[Array]:
        if self.classes is None:
            return []
        return [np.searchsorted(self.classes, np.ravel(sample.y))]

    def measure_full(self, sample: Sample) -> Any:
        # For these, a second copy of X would be a good part of the whole jackknife's cost.
        is_least_squares = type(self.estimator) in (LinearRegression, Ridge)
        copies_itself = is_least_squares and self.estimator.copy_X
        model = clone(self.estimator)
        holds_steps = self.freeze in ("preprocessing", "all")
        if holds_steps:
            add_recorder(model, sample.params)
        self.model = self.fit(model, sample if copies_itself else sample.copy())
        self.outputs = None
        recorded = remove_recorder(self.model) if holds_steps else None

        if is_classifier(self.model) and sample.has_one_y:
            self.classes = np.unique(np.asarray(sample.y))
        if self.quantity == "auto" and not self.scorer and owner_of(self.model, "coef_") is None:
            self._choose_without_coefficients(sample)
        estimate = self.read(self.model, sample.copy() if self.reads_rows else sample)

        if self.freeze is not None:
            self._hold(sample.X, recorded)
        if self.held_steps is None:
            *front, _ = fitted_steps(self.model)
            self.has_components = any(matched_attributes(step) for _, step in front)
        return estimate

    def _hold(self, X: Data, recorded: tuple[list[Estimator], Data] | None) -> None:
        """Take out of `estimator` whatever `freeze` holds as the full fit has it."""
        if self.freeze in ("tuning", "all"):
            self._before_tuning_was_held = self.model
            self.estimator, self.model, self.held_choices = untuned(self.estimator, self.model)
        if recorded is not None:
            held = HeldSteps.of(self.estimator, self.model, X, recorded)
            if held.steps:
                self.held_steps = held
                self.estimator = held.template
        vars(self).pop("unseeded", None)  # The parameters have other names now.

    def fit_params(self, sample: Sample) -> dict[str, Any]:
        """The keywords for `fit`, but for those that only a held part would have taken."""
        if self.held_steps is None and not self.held_choices:
            return sample.params
        return params_still_taken(self.estimator, sample.params)

    def lost_classes(self, sample: Sample) -> list[Any]:
        """The full sample's classes that have no row in this one."""
        if self.classes is None:
            return []
        return list(np.setdiff1d(self.classes, np.unique(np.asarray(sample.y))))

    def measure(self, sample: Sample) -> Measured:
        if lost := self.lost_classes(sample):
            if self.quantity is not None:
                raise Failure(
                    f"class {format_items(lost)} has no rows left; merge rare classes or remove "
                    "them"
                )
            if len(lost) + 1 == len(self.model.classes_):  # Most classifiers refuse a single class.
                return Measured(np.empty(0), DummyClassifier().fit(sample.X, sample.y))
        return self.refit(sample)

    def refit(self, sample: Sample) -> Measured:
        """Fit a clone to the sample and measure it, without looking for lost classes."""
        # Some models overwrite their input, which a scorer or a second fit still needs.
        if self.has_components:
            model = fit_matched(
                lambda each: self.fit(each, sample.copy()), self.estimator, self.model
            )
        else:
            model = self.fit(clone(self.estimator), sample.copy() if self.reads_rows else sample)
        lost_rank = rank_deficit(model) > rank_deficit(self.model)
        return Measured(self.layout.flatten(self.read(model, sample)), model, lost_rank)

    def read(self, model: Estimator, sample: Sample) -> Any:
        """The statistic of a model that was fitted to `sample`."""
        if callable(self.quantity) and model is not self.model:
            match_in_place(innermost(model), innermost(self.model))
        if self.held_choices:
            model = in_original_form(model, self.full_fit)

        if self.scorer is not None:
            return self.scorer(model, sample.X, sample.y, **sample.for_scorer)
        if self.quantity is None:
            return np.empty(0)
        if callable(self.quantity):
            return self._call_statistic(model, sample)
        if self.quantity == "auto":
            return coefficients(model)
        owner = require_owner(model, self.quantity)
        attribute = self.quantity.split(".")[-1]
        value = matched(owner, owner_of(self.full_fit, self.quantity), attribute)
        return named_attribute(model, owner, attribute, value)

    def _call_statistic(self, model: Estimator, sample: Sample) -> Any:
        if self.n_row_arguments == 0:
            return self.quantity(model)
        if self.n_row_arguments == 2 and sample.y is None:
            raise Failure("the statistic takes (model, X, y), and there is no y; pass y to fit")

        rows = (sample.X, sample.y)[: self.n_row_arguments]
        keywords = {}
        for name, parameter in parameters_of(self.quantity).items():
            is_required = parameter.default is parameter.empty
            if name in WEIGHT_KEYWORDS and (is_required or sample.weights is not None):
                keywords[name] = sample.weights
        return self.quantity(model, *rows, **keywords)

    def identity(self) -> Any:
        # Matched components depend on the full fit, which an unseeded model does not repeat.
        owner = owner_of(self.model, self.quantity) if isinstance(self.quantity, str) else None
        is_matched = bool(matched_attributes(innermost(self.model) if owner is None else owner))
        reference: Any = self.estimate if is_matched else None
        if not self.unseeded and self.quantity is not None:
            reference = [f"{value:.9g}" for value in self.estimate]
        settings = self.estimator, self.quantity, self.scorer, self.keeps_models
        if self.held_steps is not None:
            reference = reference, self.held_steps.steps, self.held_steps.columns
        return settings, self.layout.names, reference

    def fit(self, model: Estimator, sample: Sample) -> Any:
        """Fit a clone of the estimator, which the caller owns, to a sample that may be changed."""
        if sample.seed is not None and self.unseeded:
            self._seed(model, sample.seed)
        if self.outputs is not None:
            self.outputs.append(model.fit_transform(sample.X, sample.y, **sample.params))
        elif self.held_steps is None:
            call_with_y(model.fit, (sample.X,), sample.y, self.fit_params(sample))
        else:
            columns = self.held_steps.columns_of(sample)
            call_with_y(model.fit, (columns,), sample.y, self.fit_params(sample))
            self.held_steps.put_back(model)
        return model

    def _seed(self, model: Estimator, seed: int) -> None:
        """Give each part of the model that has no seed one of its own."""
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
            for name, value in self.estimator.get_params().items()
            if (name.endswith("random_state") and value is None)
            or (hasattr(value, "split") and getattr(value, "random_state", 0) is None)
        ]

    def _choose_without_coefficients(self, sample: Sample) -> None:
        """Settle what "auto" means for a model that has no coefficients."""
        if owner_of(self.model, "feature_importances_") is not None:
            self.quantity = "feature_importances_"
        elif hasattr(self.model, "score"):
            self.scorer = Scoring.of(self.model, None, sample.for_scorer)
            self.title = "score"
            self.is_fallback_score = True
        else:
            require_owner(self.model, "coef_")


class FitOnly(ModelStatistic):
    """Fits a clone to each replicate and keeps it. There is no full fit, and no statistic."""

    is_checked = False
    estimate = np.empty(0)

    def __init__(self, estimator: Estimator) -> None:
        super().__init__(estimator, quantity=None, scorer=None, keeps_models=True)

    def measure(self, sample: Sample) -> Measured:
        return Measured(np.empty(0), self.fit(clone(self.estimator), sample))


def _count_row_arguments(quantity: Any) -> int:
    """0 for f(model) or a name, 1 for f(model, X), and 2 for f(model, X, y)."""
    if not callable(quantity):
        return 0
    required = required_arguments(quantity)
    if len(required) > 3:
        raise ValueError(
            "statistic is called as f(model), f(model, X) or f(model, X, y), and this one needs "
            f"{format_items(required, 10)}. Give the other parameters a value with "
            "functools.partial."
        )
    return max(len(required) - 1, 0)


def rank_deficit(model: Estimator) -> int:
    """How many directions a least-squares fit left out."""
    inner = innermost(model)
    return int(inner.n_features_in_ - inner.rank_) if hasattr(inner, "rank_") else 0

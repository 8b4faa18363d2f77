"""Intervals, sets and standard errors for new rows, from held-out scores and replicate models."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from sklearn.base import is_classifier

from .._arguments import check_confidence_level
from .._batches import batch_slices
from .._exceptions import format_items, new_finding, warn
from .._findings import warn_findings
from .._findings.given_model import frozen_inside
from .._inference.conformal import ConformityScores, weight_needed
from .._inference.moments import Moments, Weighting
from .._inference.noise_scale import NoiseScale, sorts_rows_by_y
from .._models.roughness import is_rough_model
from .._models.structure import innermost
from .._sample import Sample, take
from .._sample.containers import as_container, copy_of
from .._sample.frames import with_polars_decimals_as_floats
from .._schemes.scheme import DeletionScheme
from .._statistics import is_refitted
from .._typing import Array, Data
from .ensembles import OutOfBag, Refitted, respond

IntervalMethod: TypeAlias = Literal["plus", "minmax", "base", "scaled"]

_MAX_PREDICTIONS_HELD = 2**22  # These take 32 MiB.
_MIN_BATCH_SIZE = 16
_MAX_DRAWN_SHARE = 0.68  # A member of an ordinary forest has seen 63% of the rows.
_REMEDY_IF_ROUGH = (
    "Use JackknifeEstimator with cv=DeleteD() and statistic=lambda fit: fit.predict(X), or a "
    "forest with cv='oob'."
)


@dataclass
class Calibration:
    """How badly each training row was predicted by the model that had not seen it."""

    ensemble: Refitted | OutOfBag
    scores: Array  # (rows, outputs)
    folds: Array  # The replicate that held out each row.
    weights: Array | None  # Each row's share of its group.
    weighting: Weighting
    classes: Array | None = None  # The position of each row's class.
    groups: Array | None = None
    # The full fit's (rows, outputs) predictions, where the held-out ones cannot set a scale.
    fitted_values: Array | None = None

    @classmethod
    def of(
        cls,
        ensemble: Refitted | OutOfBag,
        scores: Array,
        scheme: DeletionScheme,
        sample: Sample,
        held_out: Array,
    ) -> "Calibration":
        """The calibration of these scores, of the rows that the replicates of `scheme` held out."""
        y = np.asarray(sample.y)
        groups = scheme.units.codes
        weights = None if groups is None else 1 / scheme.units.counts[groups]
        classes = None
        fitted_values = None
        if is_classifier(ensemble.full):
            classes = (y.reshape(-1, 1) == ensemble.full.classes_).argmax(axis=1)
        elif any(map(sorts_rows_by_y, held_out.T, y.astype(np.float64).reshape(held_out.shape).T)):
            fitted_values = respond(ensemble.full, sample.X, None)
        return cls(
            ensemble,
            scores,
            scheme.folds(),
            weights,
            scheme.weighting,
            classes,
            groups,
            fitted_values,
        )

    @property
    def n_units(self) -> int:
        return self.weighting.parts[0].n_units

    def interval(self, X: Data, confidence_level: float, method: IntervalMethod) -> Array:
        """The low and high ends for each row, as (rows, 2, outputs)."""
        ensemble = self.ensemble
        needed = _weight_to_cover(confidence_level, self.n_units, "the interval is infinite")
        outputs = [ConformityScores(each, self.folds, self.weights) for each in self.scores.T]

        margins = np.full(len(outputs), np.inf)
        if needed == np.inf:
            method = "base"  # With infinite margins every method agrees, and this is the cheapest.
        elif method != "plus":
            zeros = np.zeros((1, ensemble.size))
            margins[:] = [each.quantile(zeros, needed)[0] for each in outputs]

        def ends(X_batch: Data) -> Array:
            if method == "base":
                centres = np.reshape(ensemble.full.predict(copy_of(X_batch)), (-1, 1, len(outputs)))
            else:
                centres = ensemble.predict(X_batch)
            _check_finite(centres)
            if method != "plus":
                return np.stack(
                    (centres.min(axis=1) - margins, centres.max(axis=1) + margins), axis=1
                )
            per_output = [
                [-scores.quantile(-centre, needed), scores.quantile(centre, needed)]
                for scores, centre in zip(outputs, np.moveaxis(centres, 2, 0))
            ]
            return np.transpose(per_output)

        return _in_batches(X, max(ensemble.size, outputs[0].n_elements) * len(outputs), ends)

    def scaled_interval(self, X: Data, confidence_level: float, held_out: Array) -> Array:
        """`interval` by the jackknife+, with residuals in units of the noise at their prediction.

        `held_out` has the (rows, outputs) predictions whose residuals are the scores.
        """
        ensemble = self.ensemble
        if weight_needed(check_confidence_level(confidence_level), self.n_units) > self.n_units:
            return self.interval(X, confidence_level, "plus")
        needed = weight_needed(confidence_level, self.n_units)

        left_out = self.folds
        if ensemble.size == 1:  # One model stands for all, as a frozen one does.
            left_out = np.arange(len(held_out)) if self.groups is None else self.groups
        are_tied = self.fitted_values is not None
        predictions = held_out if self.fitted_values is None else self.fitted_values
        scales = [NoiseScale(*pair, are_tied) for pair in zip(predictions.T, self.scores.T)]
        outputs = [
            ConformityScores(scale.residuals / scale.held_out(left_out), self.folds, self.weights)
            for scale in scales
        ]

        def ends(X_batch: Data) -> Array:
            centres = ensemble.predict(X_batch)
            _check_finite(centres)
            per_output = []
            for scores, scale, centre in zip(outputs, scales, np.moveaxis(centres, 2, 0)):
                unit = scale.at(centre.mean(axis=1))
                in_units = centre / unit[:, None]
                low = -scores.quantile(-in_units, needed)
                per_output.append([unit * low, unit * scores.quantile(in_units, needed)])
            return np.transpose(per_output)

        return _in_batches(X, max(ensemble.size, outputs[0].n_elements) * len(outputs), ends)

    def sets(self, X: Data, confidence_level: float, per_class: bool) -> Array:
        """Which classes are in each row's set, as (rows, classes)."""
        ensemble = self.ensemble
        n_classes = len(ensemble.full.classes_)
        if per_class:
            references = [self._of_class(k, confidence_level) for k in range(n_classes)]
        else:
            scores = ConformityScores(self.scores[:, 0], self.folds, self.weights)
            needed = _weight_to_cover(confidence_level, self.n_units, "every set holds all classes")
            references = [(scores, needed)] * n_classes

        def is_included(X_batch: Data) -> Array:
            new_scores = -np.moveaxis(ensemble.predict(X_batch), 2, 0)
            columns = [
                scores.weight_below(of_class) < needed
                for (scores, needed), of_class in zip(references, new_scores)
            ]
            return np.column_stack(columns)

        n_elements = max(ensemble.size, *(scores.n_elements for scores, _ in references))
        return _in_batches(X, n_elements * n_classes, is_included)

    def _of_class(self, k: int, confidence_level: float) -> tuple[ConformityScores, float]:
        """The scores of the k-th class's own rows, and the weight of them that a set must cover."""
        if self.classes is None:
            raise ValueError("This classifier was stored without its rows' classes. Fit it again.")

        rows = np.flatnonzero(self.classes == k)
        weights = None
        n_units = len(rows)
        label = format_items(self.ensemble.full.classes_[k : k + 1])
        if self.groups is not None and n_units:
            _, group_of_row, sizes = np.unique(
                self.groups[rows], return_inverse=True, return_counts=True
            )
            n_units = len(sizes)
            weights = 1 / sizes[group_of_row]

        needed = _weight_to_cover(confidence_level, n_units, f"every set holds class {label}")
        if n_units == 0:
            rows = np.zeros(1, dtype=int)  # Any row will do, since `needed` is infinite.
        return ConformityScores(self.scores[rows, 0], self.folds[rows], weights), needed

    def standard_errors(self, X: Data, predictions: Array) -> Array:
        """The jackknife's standard errors of the full model's `predictions` for X."""
        ensemble = self.ensemble
        if isinstance(ensemble, OutOfBag):
            return _bagged_errors(ensemble, X, predictions)
        if ensemble.size == 1 and is_refitted(ensemble.full):
            raise ValueError(
                "Folds in time order give intervals and sets, but no standard error of a "
                "prediction. For that, fit with cv=None and about ten periods as groups."
            )
        if ensemble.size == 1:
            raise ValueError(
                "A FrozenEstimator is never refitted, so its predictions have no standard error. "
                "Use its intervals or sets, or pass the model itself."
            )

        def se(X_batch: Data) -> Array:
            shifts = ensemble.predict(X_batch) - ensemble.predict_full(X_batch)[:, None]
            return Moments(shifts.swapaxes(0, 1).reshape(ensemble.size, -1), self.weighting).se

        warn_findings(frozen_inside(ensemble.full, is_clone=False))
        if is_rough_model(ensemble.full):
            is_bagged = hasattr(innermost(ensemble.full), "estimators_samples_")
            remedy = "Use cv='oob'." if is_bagged else _REMEDY_IF_ROUGH
            message = (
                "This model's fit jumps when rows leave, so the jackknife's standard errors of its "
                f"predictions are unreliable: about three times too large for a forest. {remedy}"
            )
            warn(new_finding(message, "not_smooth"))
        return _in_batches(X, ensemble.size * predictions[0].size, se).reshape(predictions.shape)


def _check_finite(predictions: Array) -> None:
    if not np.isfinite(predictions).all():
        raise ValueError("The model's prediction is not finite. Check X for extreme values.")


def _bagged_errors(ensemble: OutOfBag, X: Data, predictions: Array) -> Array:
    """The standard errors of a bagged model's predictions, from the spread of its members."""
    variance = ensemble.variance
    n_members = ensemble.unseen.shape[1]
    if variance is None:
        raise ValueError("This model was stored without its members' counts. Fit it again.")
    if variance.is_noisy:
        n_advised = max(100, 4 * n_members)
        message = (
            f"{n_members} members are too few for {ensemble.size:,} rows: Monte Carlo noise "
            f"dominates the standard errors. Raise n_estimators to {n_advised} or more."
        )
        warn(new_finding(message, "too_few_trees"))
    drawn_share = 1 - ensemble.unseen.mean()
    if drawn_share > _MAX_DRAWN_SHARE and is_rough_model(innermost(ensemble.full).estimators_[0]):
        message = (
            f"Each member has seen {drawn_share:.0%} of the rows, so their mean still jumps when a "
            "row leaves, and the standard errors are too large: up to twice at 90%. Set "
            "bootstrap=True with the default max_samples, or lower max_samples to 0.5."
        )
        warn(new_finding(message, "not_smooth"))
    n_elements = n_members * predictions[0].size
    errors = _in_batches(X, n_elements, lambda X_batch: variance.se(ensemble.members(X_batch)))
    return errors.reshape(predictions.shape)


def _weight_to_cover(confidence_level: float, n_units: int, consequence: str) -> float:
    """The weight of scores to cover. With too few units it is infinite, and the user is warned."""
    level = check_confidence_level(confidence_level)
    needed = weight_needed(level, n_units)
    if needed <= n_units:
        return needed

    min_units = np.ceil(level / (1 - level) - 1e-9)
    message = (
        f"confidence_level={level:g} needs at least {min_units:.0f} rows or groups, and there "
        f"are {n_units}, so {consequence}. Lower the level. If you gave `groups`, and predict "
        "more rows of those same groups, leave `groups` out."
    )
    warn(new_finding(message, "too_few_units"))
    return np.inf


def _in_batches(X: Data, n_elements: int, compute: Callable[[Data], Array]) -> Array:
    """Apply `compute`, which holds `n_elements` numbers for each row, in bounded memory."""
    X = with_polars_decimals_as_floats(as_container(X, "X"))
    rows = np.arange(X.shape[0])
    batch_size = max(_MIN_BATCH_SIZE, _MAX_PREDICTIONS_HELD // n_elements)
    batches = batch_slices(max(len(rows), 1), batch_size)  # The model itself refuses an empty X.
    return np.concatenate([compute(take(X, rows[batch])) for batch in batches])

"""Findings that the model which is refitted, or its prediction, is not what the user gave."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
from sklearn.frozen import FrozenEstimator

from .._exceptions import JackknifeWarning, format_items, new_finding
from .._models.boosting import lost_settings, positions_read_as_codes
from .._models.cloning import clone, is_fitted
from .._models.offsets import offsets_among
from .._models.parts import fitted_attributes, parts_of
from .._quiet import quiet_trial
from .._sample import Sample, take
from .._statistics import ModelStatistic
from .._statistics.fits import fit_model
from .._typing import Array, Data, Estimator
from .shift_checks import Findings

_MAX_ROWS_COMPARED = 300
_NEGLIGIBLE_GAP = 1e-3  # As a share of the predictions' standard deviation.
_MIN_SHARE_OF_ROWS = 0.03  # Fewer rows may differ only by how a tie was broken.
# The noise is the greatest distance between two refits. A model is another one if the nearest refit
# is more than this multiple of the noise away. benchmarks/coverage/README.md gives the rates.
_MIN_GAP_IN_NOISE = 1.5
_N_REFITS = 5
_MAX_REFITS_OF_TUNER = 20  # Its refits mostly choose alike, so its randomness is slow to show.


def settings_left_behind(model: Estimator, fit_keywords: Collection[str]) -> Findings:
    """A model that came fitted with keywords which its refits do not get."""
    for setting in lost_settings(model, fit_keywords):
        parameters = ", ".join(f"{name}={value!r}" for name, value in setting.parameters.items())
        message = (
            f"The {type(setting.part.model).__name__} came fitted, and {setting.what}. Its refits "
            "start from its parameters, which do not say so, and so this result is for another "
            f"model. Pass an unfitted one with {parameters}."
        )
        yield new_finding(message, "other_model")


def frozen_inside(model: Estimator, is_clone: bool) -> Findings:
    """A part that predicts and is never refitted.

    In an unfitted clone, that is also any part which is fitted still, whatever has kept it so.
    """
    frozen = [
        part.model
        for part in parts_of(model)
        if part.predicts
        and part.path
        and not isinstance(part.model, FrozenEstimator)
        and (part.is_frozen or (is_clone and fitted_attributes(part.model)))
    ]
    if frozen:
        message = (
            f"The {type(frozen[0]).__name__} inside the model is frozen, so no refit moves it. The "
            "standard errors leave out the uncertainty of its fit, and may be far too small. Put "
            "the model itself in place of the FrozenEstimator, and pass its training rows."
        )
        yield new_finding(message, "frozen_model")


def scorer_lacks_offsets() -> JackknifeWarning:
    """The finding for a scorer that calls the model in its own way."""
    message = (
        "The model's fit was given an offset. This scorer needs more than predictions, so it calls "
        "the model itself, and the score is wrong unless it adds the offset. Use a named scorer, "
        "or one from make_scorer."
    )
    return new_finding(message, "offset_unused")


def intervals_lack_offsets(model: Estimator, sample: Sample) -> Findings:
    """An offset in the fit of a predictor, which is given none for new rows."""
    if offsets := offsets_among(model, sample.row_params):
        message = (
            f"{format_items(offsets)} is an offset, and new rows come without one. So the "
            "predictions leave it out, and are not those of y. Give it to the model as a column "
            "of X instead."
        )
        yield new_finding(message, "offset_unused")


def refit_differs(
    given: Estimator, statistic: ModelStatistic, sample: Sample, template: Estimator = None
) -> str:
    """If the model came fitted and the refit is another one, sentences on that and its cause.

    `template` is what the refit was cloned from, if that is not the given model itself.
    """
    if not hasattr(given, "predict") or sample.pairwise or not is_fitted(given):
        return ""
    counted = sample.counted_rows
    X = take(sample.X, counted[:: len(counted) // _MAX_ROWS_COMPARED + 1])
    ours = _responses(statistic.full_fit, X)
    if ours is None:
        return ""
    theirs = _responses(given, X)
    if theirs is None or theirs.shape != ours.shape:
        return (
            "The model came fitted to other columns or classes than these, so this result is for "
            "a new fit of it."
        )

    spread = max(ours.std(axis=0).max(), theirs.std(axis=0).max())
    negligible = max(_NEGLIGIBLE_GAP * spread, 1e-6 * np.abs(ours).max())
    gap = _distance(ours, theirs)
    if gap <= negligible or np.mean(np.abs(ours - theirs) > negligible) < _MIN_SHARE_OF_ROWS:
        return ""
    more_refits = _refits(given if template is None else template, sample, X)
    if _is_own_randomness(theirs, ours, more_refits, _tunes_itself(given)):
        return ""
    return (
        "The model came fitted, and this result is for a refit that differs from it by more than "
        f"its own randomness. Their predictions are typically {gap:.2g} apart, where they vary by "
        f"{spread:.2g} between rows. {_likely_cause(given, statistic.full_fit)}"
    )


def _responses(model: Estimator, X: Data) -> Array | None:
    """The finest response that the model has, as (rows, columns); None if it fails."""
    methods = ("predict_proba", "decision_function", "predict")
    with quiet_trial():
        respond = getattr(model, next(name for name in methods if hasattr(model, name)))
        responses = np.asarray(respond(take(X, np.arange(X.shape[0]))), dtype=np.float64)
        return responses.reshape(X.shape[0], -1)
    return None


def _distance(first: Array, second: Array) -> float:
    return float(np.sqrt(np.mean((first - second) ** 2)))


def _refits(template: Estimator, sample: Sample, X: Data) -> Iterator[Array]:
    """The responses of further fits to the same rows, in other orders and with other seeds."""
    for number in range(_MAX_REFITS_OF_TUNER - 1):
        order = np.random.default_rng(number).permutation(sample.n_rows)
        responses = None
        with quiet_trial():
            reordered = replace(sample.take(order), seed=number + 1)
            responses = _responses(fit_model(clone(template), reordered), X)
        if responses is not None:
            yield responses


def _tunes_itself(model: Estimator) -> bool:
    return any(hasattr(part.model, "cv") for part in parts_of(model))


def _is_own_randomness(
    given: Array, refit: Array, more_refits: Iterator[Array], is_tuner: bool
) -> bool:
    """Whether the given model's responses could be those of one more refit."""
    refits = [refit]
    for responses in more_refits:
        refits.append(responses)
        distances = [_distance(*pair) for pair in combinations(refits, 2)]
        gap = min(_distance(given, each) for each in refits)
        if gap <= _MIN_GAP_IN_NOISE * max(distances):
            return True
        # Equal refits show that a model has no randomness, or that a tuner has few choices.
        has_equal_refits = min(distances) <= _NEGLIGIBLE_GAP * gap
        if has_equal_refits and not is_tuner:
            break
        if not has_equal_refits and len(refits) >= _N_REFITS:
            break
    return False


def _likely_cause(given: Estimator, refit: Estimator) -> str:
    """A sentence on the first trace of their fits in which the two models differ."""
    theirs = _traces(given)
    ours = _traces(refit)
    for words, value in theirs.items():
        if ours.get(words, value) != value:
            return f"{words}: {value} for it, and {ours[words]} for the refit."
    return (
        "It was probably fitted to other rows or another y, or with other keywords, such as "
        "sample_weight or eval_set."
    )


def _traces(model: Estimator) -> dict[str, Any]:
    """What the parts of a fitted model remember of their fit, under words for a difference."""
    traces: dict[str, Any] = {}
    for part in parts_of(model):
        learned = getattr(part.model, "__dict__", {})
        name = type(part.model).__name__
        n_rows = learned.get("n_samples_seen_", learned.get("n_samples_fit_"))
        if n_rows is not None:
            words = f"It was fitted to other rows or weights, as its {name} has counted them"
            traces.setdefault(words, f"{np.max(n_rows):,.0f}")
        if learned.get("do_early_stopping_"):
            traces.setdefault("It stopped early after another number of rounds", learned["n_iter_"])
        if "_Booster" in learned:
            words = "It reads the columns at other positions as categories"
            traces.setdefault(words, positions_read_as_codes(part.model))
        choice = learned.get("best_params_", learned.get("alpha_"))
        if "cv" in learned and choice is not None:
            words = f"Its {name} made another choice, from other rows or from folds without a seed"
            traces.setdefault(words, f"{choice:.3g}" if isinstance(choice, float) else str(choice))
    return traces

"""Say what a statistic measures, for the head of its table."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression, PoissonRegressor

from .._models.structure import innermost
from .._quiet import quiet_trial
from .._statistics import FunctionStatistic, ModelStatistic, Statistic
from .._statistics.known_metrics import direction_of, metric_name
from .._statistics.layout import Layout, as_named
from .._typing import Array, FloatOrArray
from .presentation import in_lower_case, name_of_exponentials
from .records import Caption

_OWN_IMPORTANCES = (
    "These are the model's own importances. They come from the training rows and favour columns "
    "with many values, so pure noise can rank first. To learn which columns the model needs, use "
    "skjack.inspection.permutation_importance, and for what each does, marginal_effects."
)
_RATIOS = (
    "For odds or rate ratios, summary(exponentiate=True) of the original result is better: its "
    "intervals stay above 0, and follow the skew of a ratio."
)
_POSITIONS = (
    "The positions count in the original result's statistic_names_, and not in its sorted table. "
    "To name the rows, return a dict."
)
_ROUNDING = 1e-9


def caption_of(statistic: Statistic) -> Caption:
    """What was measured, and whether a test against 0 makes sense for it."""
    names = statistic.layout.names
    if isinstance(statistic, FunctionStatistic):
        if statistic.model is not None:
            return Caption.of_scores("Test", names)
        function = statistic.function
        name = "the function" if statistic.title == "statistic" else statistic.title
        return Caption(
            f"Value of {name}",
            shows_pvalues=not metric_name(function),
            directions=direction_of(function),
        )

    assert isinstance(statistic, ModelStatistic)
    caption = _caption_of_model(statistic)
    if statistic.full.freeze is None:
        return caption
    return caption.with_notes(_what_was_held(statistic))


def _what_was_held(statistic: ModelStatistic) -> str:
    steps = statistic.held_steps.steps if statistic.held_steps else []
    names = list(dict.fromkeys(type(step).__name__ for step in steps))
    held = [f"the fitted {', '.join(names)}"] if names else []
    held += statistic.full.held_choices
    freeze = statistic.full.freeze
    if not held:
        return f"freeze={freeze!r} found nothing to hold, so the whole model was refitted."
    return (
        f"Held still by freeze={freeze!r}: {'; '.join(held)}. The standard errors "
        "leave out the uncertainty of what was held."
    )


def _caption_of_model(statistic: ModelStatistic) -> Caption:
    names = statistic.layout.names
    model = type(innermost(statistic.full_fit)).__name__
    quantity = statistic.reading.quantity
    if statistic.reading.scorer is not None:
        which = "" if names == ["score"] else f" ({', '.join(names)})"
        heading = f"Score of {model} on its own training rows{which}"
        return Caption(heading, shows_pvalues=False, directions=1.0)
    if callable(quantity):
        name = getattr(quantity, "__name__", "")
        return Caption(f"Value of {name if name.isidentifier() else 'the statistic'} for {model}")
    if quantity == "auto":
        return Caption(f"Coefficient of {model}")
    if quantity.endswith("feature_importances_"):
        notes = (_OWN_IMPORTANCES,)
        return Caption(f"Built-in feature importance of {model}", notes, shows_pvalues=False)
    return Caption(f"Value of {quantity} for {model}")


def caption_of_difference(first: Caption, second: Caption) -> Caption:
    """The caption of `compare`'s result, which is always tested against 0."""
    notes = tuple(dict.fromkeys(first.notes + second.notes))
    if not (first.quantity and second.quantity):
        return Caption("Difference", notes)
    if first.quantity != second.quantity:
        return Caption(f"{first.quantity}, less {in_lower_case(second.quantity)}", notes)
    quantity = f"Difference in {in_lower_case(first.quantity)}"
    return Caption(
        quantity,
        notes,
        is_ranking=first.is_ranking,
        directions=np.where(first.directions == second.directions, first.directions, 0.0),
        measures=first.measures,
    )


def derived_caption(result: Any, func: Callable[[Any], Any], layout: Layout) -> Caption:
    """The caption of `func` of a result, with the null that its p-values should test."""
    original = result._record.caption
    estimate = np.array(result.estimate_)
    name = getattr(func, "__name__", "")
    source = in_lower_case(original.quantity) or "the statistic"
    quantity = f"Value of {name if name.isidentifier() else 'a function'}, derived from {source}"

    # Several scores may be combined into a difference, for which a test makes sense again.
    shows_pvalues = original.shows_pvalues or layout.shape != estimate.shape
    null_value = _derived_null(func, estimate, original.null_value, layout)
    is_contrast = original.displays_pvalues and _keeps_the_question(func, estimate, null_value)
    notes = original.notes
    if original.is_ranking and layout.names == [f"statistic[{i}]" for i in range(estimate.size)]:
        notes += (_POSITIONS,)
    return Caption(
        quantity,
        notes,
        shows_pvalues,
        null_value=null_value,
        is_contrast=is_contrast or _is_difference(func, estimate),
        subject=name_of_ratios(result, original.quantity) if _is_exp(func) else "",
    )


def notes_on_ratios(func: Callable[[Any], Any]) -> list[str]:
    """The advice for a jackknife that is derived by an exponential."""
    return [_RATIOS] if _is_exp(func) else []


def name_of_ratios(result: Any, quantity: str) -> str:
    """What the exponentials of a result's estimates are called."""
    # What releases before 1.2 stored has no quantity.
    are_coefficients = not quantity or quantity.startswith(("Coefficient of", "Value of coef_"))
    if are_coefficients and hasattr(result, "estimator_"):
        model = innermost(result.estimator_)
        is_logistic = (
            isinstance(model, LogisticRegression) or getattr(model, "loss", 0) == "log_loss"
        )
        # With more classes, a single coefficient is not the log of any odds ratio.
        if is_logistic and len(getattr(model, "classes_", ())) == 2:
            return f"Odds ratios of {type(model).__name__}"
        if isinstance(model, PoissonRegressor):
            return f"Rate ratios of {type(model).__name__}"
    return name_of_exponentials(quantity)


def _is_exp(func: Callable[[Any], Any]) -> bool:
    return func in (np.exp, math.exp)


def _keeps_the_question(
    func: Callable[[Any], Any], estimate: Array, null_value: FloatOrArray
) -> bool:
    """Whether a function of contrasts is one too, as a share of them or a probability is not."""
    with quiet_trial(), np.errstate(all="ignore"):
        without_effects = as_named(func(np.zeros_like(estimate)[()])).values
        return bool(np.isfinite(without_effects).any() and np.isin(null_value, (0, 1)).all())
    return False


def _is_difference(func: Callable[[Any], Any], estimate: Array) -> bool:
    """Whether the function is 0 where all the components are equal, as a gap or a lift is."""
    if estimate.size < 2:
        return False
    with quiet_trial(), np.errstate(all="ignore"):
        common = np.nanmean(np.abs(estimate))
        if_equal = as_named(func(np.full_like(estimate, common))).values
        as_it_is = as_named(func(estimate.copy())).values
        return bool(np.all(np.abs(if_equal) <= _ROUNDING * np.abs(as_it_is)))
    return False


def _derived_null(
    func: Callable[[Any], Any], estimate: Array, null_value: FloatOrArray, layout: Layout
) -> FloatOrArray:
    """0, except for a function that can never be 0, as an exponential cannot.

    A test of that against 0 always rejects. It is tested against its value at the original null.
    """
    steps = np.array([-1e6, -30, -1, 0, 1, 30, 1e6])
    with quiet_trial(), np.errstate(all="ignore"):
        at_null = as_named(func((np.zeros_like(estimate) + null_value)[()])).values
        keeps_null = np.broadcast_to(np.any(null_value), at_null.shape)
        if not np.any(null_value):
            # Far along the line from 0 through the estimate, the function only rises or only falls.
            along = np.array([_value_or_nan(func, step * estimate, at_null) for step in steps])
            rises = ~(along[1:] < along[:-1]).any(axis=0)
            falls = ~(along[1:] > along[:-1]).any(axis=0)
            keeps_null = (at_null > 0) & ~(along < 0).any(axis=0) & (rises ^ falls)
        nulls = np.where(keeps_null & np.isfinite(at_null), at_null, 0).reshape(layout.shape)
        return float(nulls.flat[0]) if np.ptp(nulls) == 0 else nulls
    return 0.0


def _value_or_nan(func: Callable[[Any], Any], argument: Array, like: Array) -> Array:
    try:
        return as_named(func(argument[()])).values
    except OverflowError:  # `math.exp` raises where `np.exp` gives infinity.
        return np.full_like(like, np.nan)

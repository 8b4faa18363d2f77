"""Say what a statistic measures, for the head of its table."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._models.structure import innermost
from .._quiet import quiet_trial
from .._statistics import FunctionStatistic, ModelStatistic, Statistic
from .._statistics.known_metrics import direction_of, metric_name
from .._statistics.layout import Layout, as_named
from .._typing import Array, FloatOrArray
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
        return Caption(f"{first.quantity}, less {_in_lower_case(second.quantity)}", notes)
    quantity = f"Difference in {_in_lower_case(first.quantity)}"
    return Caption(
        quantity,
        notes,
        is_ranking=first.is_ranking,
        directions=np.where(first.directions == second.directions, first.directions, 0.0),
        measures=first.measures,
    )


def derived_caption(
    original: Caption, func: Callable[[Any], Any], estimate: Array, layout: Layout
) -> Caption:
    """The caption of `func` of a statistic, with the null that its p-values should test."""
    name = getattr(func, "__name__", "")
    subject = _in_lower_case(original.quantity) or "the statistic"
    quantity = f"Value of {name if name.isidentifier() else 'a function'}, derived from {subject}"

    # Several scores may be combined into a difference, for which a test makes sense again.
    shows_pvalues = original.shows_pvalues or layout.shape != estimate.shape
    null_value = _derived_null(func, estimate, original.null_value, layout)
    return Caption(quantity, original.notes, shows_pvalues, null_value=null_value)


def notes_on_ratios(func: Callable[[Any], Any]) -> list[str]:
    """The advice for a jackknife that is derived by an exponential."""
    return [_RATIOS] if func in (np.exp, math.exp) else []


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


def _in_lower_case(quantity: str) -> str:
    return quantity[:1].lower() + quantity[1:]

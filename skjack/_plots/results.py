"""Check the results that a plot is given, and name them for its legend."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from .._exceptions import format_items
from .._models.structure import innermost
from .._results.bootstrap import BootstrapMixin
from .._results.jackknife import JackknifeMixin
from .._results.short_names import numbered_repeats

if TYPE_CHECKING:
    pass

Result: TypeAlias = JackknifeMixin | BootstrapMixin

_MAX_LEGEND_LENGTH = 70


def check_results(results: Sequence[Any]) -> Sequence[Result]:
    """The results, or an error if any is not a fitted jackknife or bootstrap."""
    if any(hasattr(result, "result_") for result in results):
        raise ValueError("This plot takes a result, and not a search. Pass the search's result_.")
    if not results or not all(hasattr(result, "estimate_") for result in results):
        raise ValueError(
            "Expected fitted jackknife or bootstrap results; got "
            f"{format_items(type(result).__name__ for result in results) or 'none'}. Call fit "
            "first."
        )
    return results


def default_labels(results: Sequence[Result]) -> list[str]:
    """For a legend: how each result was resampled, and its model if they differ in that."""
    models = [
        type(innermost(result.estimator_)).__name__ if hasattr(result, "estimator_") else ""
        for result in results
    ]
    labels = []
    for result, model in zip(results, models):
        if isinstance(result, JackknifeMixin):
            label = f"jackknife, {result._record.deletions.description}"
        else:
            label = f"bootstrap, {result._record.description}"
        if len(set(models)) > 1 and hasattr(result, "estimator_"):
            label = f"{model}: {label}"
        labels.append(label[:_MAX_LEGEND_LENGTH])
    return numbered_repeats(labels)

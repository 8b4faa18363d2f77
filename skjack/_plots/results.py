"""Check the results that a plot is given, and name them for its legend."""

import re
from collections.abc import Sequence
from typing import Any, TypeAlias

from .._exceptions import format_items
from .._models.structure import name_of_model
from .._results.bootstrap import BootstrapMixin
from .._results.jackknife import JackknifeMixin
from .._tables.short_names import numbered_repeats
from .._tables.wording import method_in_words

Result: TypeAlias = JackknifeMixin | BootstrapMixin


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
    models = list(map(_model_of, results))
    labels = list(map(_method_of, results))
    if len(set(models)) > 1:
        labels = [": ".join(filter(None, pair)) for pair in zip(models, labels)]
    return numbered_repeats(labels)


def names_of_single_numbers(results: Sequence[Result]) -> list[str]:
    """A name for each result: its statistic's, its model's or its method, as far as they differ."""
    statistics = [str(result.statistic_names_[0]) for result in results]
    models = list(map(_model_of, results))
    methods = list(map(_method_of, results))
    brief_methods = [re.split(" of | with ", method)[0] for method in methods]
    if len(set(brief_methods)) == len(set(methods)):
        methods = brief_methods

    telling: list[list[str]] = []
    for part in (statistics, models, methods):
        if len(set(zip(*telling, part))) > max(len(set(zip(*telling))), 1):
            telling.append(part)
    telling = telling or [models if all(models) else statistics]
    names = [", ".join(filter(None, parts)) for parts in zip(*telling)]
    return numbered_repeats([name or statistic for name, statistic in zip(names, statistics)])


def _model_of(result: Result) -> str:
    if hasattr(result, "estimator_"):
        return name_of_model(result.estimator_)
    return result._record.caption.model


def _method_of(result: Result) -> str:
    if isinstance(result, JackknifeMixin):
        return method_in_words("Jackknife", result._record.deletions.description)
    return method_in_words("Bootstrap", result._record.description)

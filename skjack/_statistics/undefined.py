"""Measure a score on rows for which it may have no value, such as a small subgroup's."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from sklearn.exceptions import UndefinedMetricWarning

from .._capture import WarningTally, capture_warnings
from .._exceptions import Failure
from .._typing import Data
from .known_metrics import metric_name
from .layout import Named, as_named

# The average precision of rows without a positive gives a plain UserWarning.
_NO_POSITIVES = "No positive class found"
# These measure agreement beyond chance. Rows of one class cannot show any, and get a silent 0.
_NEEDING_TWO_CLASSES = ("cohen_kappa_score", "matthews_corrcoef")
ONE_CLASS = "y_true has only one class there"


class Attempt(NamedTuple):
    """What a score gave on some rows."""

    value: Named | None  # This is None if it has no value.
    problem: str  # Why it has none, as a clause.
    error: Exception | None  # What it raised.
    warnings: WarningTally


def lacks_second_class(function: Any, y_true: Data) -> bool:
    """Whether a metric has no value for these rows, although scikit-learn does not say so."""
    return metric_name(function) in _NEEDING_TWO_CLASSES and len(np.unique(y_true)) < 2


def attempted(measure: Callable[[], Any], keeps_zero: bool = False) -> Attempt:
    """Measure a score. Without `keeps_zero`, scikit-learn's stand-in of 0 for 0 / 0 is no value."""
    with capture_warnings() as tally:
        try:
            value = as_named(measure())
        except MemoryError:
            raise
        except Exception as error:
            return Attempt(None, str(Failure.of(error)), error, tally)

    undefined = [
        message.partition(". ")[0].rstrip(".")
        for (category, _), (message, *_) in tally.first.items()
        if issubclass(category, UndefinedMetricWarning) or message.startswith(_NO_POSITIVES)
    ]
    is_stand_in = bool(undefined) and not value.values.any() and not keeps_zero
    if is_stand_in or not np.isfinite(value.values).all():
        return Attempt(None, undefined[0] if undefined else "it is not finite", None, tally)
    return Attempt(value, "", None, tally)

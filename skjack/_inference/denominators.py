"""How many rows a classifier's score rests on, which caps the precision of its interval."""

from typing import Any, NamedTuple

import numpy as np

from .._typing import Array


class Denominators(NamedTuple):
    """The rows in the denominator of each score of a class, or of each class."""

    precision: Any
    recall: Any
    f1: Any

    @classmethod
    def of(cls, n_actual: Any, n_predicted: Any, n_right: Any) -> "Denominators":
        """From the rows that are in the class, that are predicted to be, and that are both."""
        return cls(n_predicted, n_actual, n_actual + n_predicted - n_right)


def count_of_mean(counts: Array) -> Any:
    """A mean of K proportions is as precise as a single one of K**2 / sum(1 / count) rows.

    The K counts run along the first axis. A count of 0 is taken for 1.
    """
    return len(counts) ** 2 / sum(1 / np.maximum(counts, 1))

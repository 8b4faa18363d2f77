"""The result of a permutation test."""

from dataclasses import dataclass, field
from typing import Any

from .._arguments import Array
from .stored import Stored


@dataclass(frozen=True, eq=False)
class PermutationResult(Stored):
    """What `permutation_test` returns.

    Attributes
    ----------
    statistic, pvalue : float or ndarray
        The observed statistic, and each component's p-value.
    adjusted_pvalue : float or ndarray
        P-values adjusted for all the components at once, by the single-step max-T method.
    null_distribution : ndarray of shape (n_arrangements, ...)
        The statistic of each arrangement.
    exact : bool
        Whether every distinct arrangement was enumerated.
    statistic_names : ndarray of str
        One name for each flattened component.
    """

    statistic: Any
    pvalue: Any
    adjusted_pvalue: Any
    exact: bool
    null_distribution: Array = field(repr=False)
    statistic_names: Array = field(repr=False)

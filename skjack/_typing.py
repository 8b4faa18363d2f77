"""The names of the types that the package shares."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, TypeAlias

import numpy as np
from joblib import Memory
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
FloatOrArray: TypeAlias = float | NDArray[np.float64]  # A float if the statistic is one number.
Index: TypeAlias = NDArray[Any] | slice  # Positions along one axis.
Seed: TypeAlias = int | np.random.RandomState | np.random.Generator | None
MemoryLike: TypeAlias = str | os.PathLike[str] | Memory | None
Scorer: TypeAlias = str | Callable[..., Any]
ScoringLike: TypeAlias = Scorer | Iterable[str] | Mapping[str, Scorer] | None

# These are open by nature: they are known by what they can do, and share no base class.
Estimator: TypeAlias = Any  # A model, pipeline or step that follows scikit-learn's conventions.
Data: TypeAlias = Any  # An array, list, sparse matrix, or pandas or polars frame or column.
CV: TypeAlias = Any  # None, a name, a number, a splitter, or an iterable of (train, test) rows.
Features: TypeAlias = (
    Any  # A column's name or position, a list or mask of those, or a dict of lists.
)
Operand: TypeAlias = Any  # A number, an array or a stand-in: anything that NumPy can compute with.
SparseArray: TypeAlias = Any  # SciPy's sparse arrays have no type annotations.

Algorithm: TypeAlias = Literal["auto", "refit", "approximate"]
AlgorithmUsed: TypeAlias = Literal["exact", "refit", "approximate"]
Alternative: TypeAlias = Literal["two-sided", "less", "greater"]
Center: TypeAlias = Literal["mean", "estimate"]
Distribution: TypeAlias = Literal["auto", "t", "normal", "adjusted"]
Freeze: TypeAlias = Literal["preprocessing", "tuning", "all"] | None
OnError: TypeAlias = Literal["raise", "drop"]

FindingCode: TypeAlias = Literal[
    "absent_component",
    "baseline_lost",
    "bca_fallback",
    "dominant_unit",
    "dropped_replicates",
    "few_groups",
    "few_values",
    "frozen_model",
    "grows_with_n",
    "leaky_folds",
    "learned_from_y",
    "memory_unused",
    "misaligned",
    "noisy_bias",
    "not_converged",
    "not_smooth",
    "not_unique",
    "offset_unused",
    "ordered_rows",
    "other_model",
    "other_rows",
    "pooled_ranks",
    "thin_folds",
    "rank_cut",
    "rank_lost",
    "reads_other_rows",
    "repeated_labels",
    "rounding",
    "samples_as_rows",
    "similar_labels",
    "slow",
    "small_strata",
    "sorted_blocks",
    "strata_unused",
    "swapped",
    "tied_columns",
    "too_few_resamples",
    "too_few_trees",
    "too_few_units",
    "training_score",
    "weights_differ",
    "wrong_scale",
    "zero_se",
]

"""Turn the `cv` argument into a scheme."""

import warnings
from collections.abc import Iterable
from itertools import chain, islice
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.model_selection import (
    GroupKFold,
    GroupShuffleSplit,
    KFold,
    LeaveOneGroupOut,
    LeaveOneOut,
    LeavePGroupsOut,
    LeavePOut,
    RepeatedKFold,
    RepeatedStratifiedKFold,
    ShuffleSplit,
    StratifiedGroupKFold,
    StratifiedKFold,
    StratifiedShuffleSplit,
)
from sklearn.utils.metadata_routing import get_routing_for_object

from .._arguments import check_count
from .._exceptions import format_items
from .._sample import Sample, Units
from .._typing import CV, Array
from .delete_d import DeleteD, check_d, check_listable, count_subsets, delete_d, every_subset
from .replicate_weights import ReplicateWeights
from .scheme import MAX_REFITS, DeletionScheme, delete_one

# Random subsets keep at least half of the usual degrees of freedom. Moving blocks keep far fewer.
_MIN_DF_SHARE = 0.4
_MAX_SPLITS_COMPARED = 200  # The overlaps of this many splits stand for those of all.
_SPLIT_OVERHEAD_ROWS = 3.75  # A split's own array takes as much memory as this many rows.


def make_scheme(cv: CV, sample: Sample, units: Units) -> DeletionScheme:
    """The scheme that `cv` asks for, when there is no sampling design."""
    has_groups = units.codes is not None
    if isinstance(cv, ReplicateWeights):
        raise ValueError("ReplicateWeights hold out no rows, and belong to JackknifeEstimator.")
    if isinstance(cv, DeleteD):
        return delete_d(cv, units)
    if not has_groups and wants_groups(cv):
        raise ValueError(
            f"cv={cv!r} needs groups, and none arrived: call fit(X, y, groups=...). Inside "
            "GridSearchCV or cross_validate, scikit-learn gives the groups to its own splitter "
            "only, unless metadata routing is on: "
            "sklearn.set_config(enable_metadata_routing=True)."
        )

    # These splitters cost O(n) a split to say what is known without asking.
    if cv is None or is_auto(cv) or type(cv) is (LeaveOneGroupOut if has_groups else LeaveOneOut):
        return delete_one(units)
    if type(cv) is (LeavePGroupsOut if has_groups else LeavePOut):
        d = check_d(cv.n_groups if has_groups else cv.p, len(units))
        check_n_splits(cv, count_subsets(len(units), d, MAX_REFITS), d * units.n_rows / len(units))
        return every_subset(units, d)

    if isinstance(cv, Integral):
        return _blocks(check_count("cv", cv, 2), sample, units)
    if isinstance(cv, str) or not (hasattr(cv, "split") or isinstance(cv, Iterable)):
        raise ValueError(
            "cv must be None, 'auto', 'quick', a number of blocks, a splitter or an iterable "
            f"of (train, test) rows; got {cv!r}."
        )
    if hasattr(cv, "split"):
        return _from_splitter(cv, type(cv).__name__, sample, units)
    return _from_splits(cv, "given splits", units)


def is_auto(cv: CV) -> bool:
    """Whether `cv` starts from delete-one, and may then choose another scheme."""
    return isinstance(cv, str) and cv in ("auto", "quick")


def wants_groups(cv: CV) -> bool:
    """Whether `cv` is a splitter that needs groups."""
    return hasattr(cv, "split") and bool(get_routing_for_object(cv).consumes("split", ["groups"]))


def _blocks(n_blocks: int, sample: Sample, units: Units) -> DeletionScheme:
    """Contiguous blocks of rows, or blocks of whole groups."""
    if n_blocks > len(units):
        raise ValueError(
            f"cv={n_blocks} asks for more blocks than there are {units.noun}s "
            f"(n_samples={len(units)}). "
            "Use fewer blocks, or cv=None."
        )
    if units.codes is None:
        return DeletionScheme.of_units(
            units, f"{n_blocks} blocks", np.array_split(np.arange(len(units)), n_blocks)
        )
    return _from_splitter(GroupKFold(n_blocks), f"{n_blocks} blocks of groups", sample, units)


def _from_splitter(cv: CV, name: str, sample: Sample, units: Units) -> DeletionScheme:
    """The scheme that deletes a splitter's test rows. Its first split shows if all will fit."""
    groups = units.groups
    with warnings.catch_warnings():
        # A splitter that ignores the groups is fine as long as it cuts through none.
        warnings.filterwarnings("ignore", "The groups parameter is ignored")
        splits = iter(cv.split(sample.X, sample.y, groups))
        first = list(islice(splits, 1))
        if first and hasattr(cv, "get_n_splits"):
            _, first_test = first[0]
            check_n_splits(cv, cv.get_n_splits(sample.X, sample.y, groups), len(first_test))
        return _from_splits(chain(first, splits), name, units)


def check_n_splits(cv: CV, n_splits: int, rows_per_split: float) -> None:
    """Refuse at once what would take too long to list, or too much memory to hold."""
    remedy = "Use fewer splits, or DeleteD(d, n_resamples=1000), which draws a sample of subsets."
    if n_splits > MAX_REFITS:
        raise ValueError(f"cv={cv!r:.200} makes more than {MAX_REFITS:,} replicates. {remedy}")
    what = f"The {n_splits:,} splits of cv={cv!r:.200}"
    check_listable(n_splits, rows_per_split + _SPLIT_OVERHEAD_ROWS, what, remedy)


def _from_splits(splits: Iterable[tuple[Any, Any]], name: str, units: Units) -> DeletionScheme:
    """The scheme that deletes the test rows of each (train, test) pair."""
    deleted = [_deleted_units(train, test, units) for train, test in splits]
    if len(deleted) < 2:
        raise ValueError(
            f"The jackknife needs at least 2 splits, and cv gave {len(deleted)}. A generator is "
            "used up by one fit: pass a list or a splitter."
        )

    scheme = DeletionScheme.of_units(units, name, deleted)
    if scheme.is_partition:
        return scheme
    effective_df = _effective_df(deleted, len(units))
    usual_df = min(len(units), len(deleted)) - 1
    if effective_df >= _MIN_DF_SHARE * usual_df:
        return scheme
    return DeletionScheme.of_units(units, name, deleted, df=max(1, round(effective_df)))


def _effective_df(deleted: list[Array], n_units: int) -> float:
    """Satterthwaite's degrees of freedom for a mean: trace(C)**2 / trace(C @ C).

    C is the covariance of the shifts, which for a mean is the centred overlap of the splits.
    """
    n_splits = len(deleted)
    incidence = DeletionScheme.of_units(Units(np.arange(n_units)), "", deleted).incidence()
    mean_split = incidence.sum(axis=0) / n_splits
    with_mean = incidence @ mean_split
    trace = incidence.nnz - n_splits * mean_split @ mean_split

    n_compared = min(_MAX_SPLITS_COMPARED, 2**22 // n_splits + 2)
    compared = np.unique(np.linspace(0, n_splits - 1, n_compared).astype(int))
    overlaps = (incidence[compared] @ incidence.T).toarray()
    overlaps = overlaps - with_mean[compared, None] - with_mean + mean_split @ mean_split
    trace_of_square = np.square(overlaps).sum() * n_splits / len(compared)
    return float(trace**2 / max(trace_of_square, 1e-300))


def _deleted_units(train: Any, test: Any, units: Units) -> Array:
    """The units that one split deletes, or a ValueError if a jackknife cannot use the split."""
    train, test = (positions(rows, units.n_rows) for rows in (train, test))
    if (np.bincount(np.concatenate((train, test)), minlength=units.n_rows) != 1).any():
        raise ValueError(
            "cv gave a split whose train rows are not the complement of its test rows. The "
            "jackknife deletes the test rows and keeps all others: for a time series, use "
            "contiguous blocks (cv=10). To score forecasts, use cross_val_jackknife."
        )

    deleted = units.containing(np.sort(test))
    if units.codes is not None and units.counts[deleted].sum() != len(test):
        cut = np.intersect1d(deleted, units.codes[train])
        raise ValueError(
            f"cv cuts through group {format_items(units.labels[cut])}. A group is deleted as a "
            "whole: use cv=None, a number of blocks, DeleteD or a group splitter such as "
            "GroupKFold."
        )
    return deleted


def positions(rows: Any, n_rows: int) -> Array:
    """One side of a split as checked positions. A mask is taken too."""
    rows = np.asarray(rows)
    if rows.dtype == bool and rows.shape == (n_rows,):
        rows = np.flatnonzero(rows)
    if not rows.size:
        raise ValueError("cv gave a split that deletes no rows, or all of them. Leave it out.")
    if rows.ndim != 1 or rows.dtype.kind not in "iu" or rows.min() < 0 or rows.max() >= n_rows:
        raise ValueError(f"cv must give rows by position, from 0 to {n_rows - 1}; got {rows!r}.")
    return np.asarray(rows.astype(np.intp))


def deals_at_random(cv: Any, has_groups: bool) -> bool:
    """Whether this splitter is known to make test sets that differ only by chance."""
    if isinstance(cv, GroupKFold | StratifiedGroupKFold | GroupShuffleSplit):
        return has_groups  # Even without a shuffle, none of these takes the groups in runs.
    if isinstance(cv, KFold | StratifiedKFold):
        return bool(cv.shuffle)
    return isinstance(
        cv, RepeatedKFold | RepeatedStratifiedKFold | ShuffleSplit | StratifiedShuffleSplit
    )

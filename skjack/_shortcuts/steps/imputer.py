"""SimpleImputer. A mean or median that moves is a term on the missing rows, and a mode is state."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array

from ..._sample.frames import is_missing, is_na
from ..._typing import Array, Estimator
from ..settings import unknown_setting
from .context import Context, Numbers, StepDescription
from .summaries import Sums, quantiles
from .table import Moves, Table, Term


def _values_and_missing(step: Estimator, table: Table) -> tuple[Array, Array]:
    """The values as the imputer reads them, and which are missing."""
    marker = step.missing_values
    if sparse.issparse(table.data) or step.statistics_.dtype != object:
        values = table.matrix
    else:
        values = check_array(table.data, dtype=None, ensure_all_finite=False)
    if is_na(marker):
        return values, is_missing(values)
    is_nan = marker != marker
    return values, values != values if is_nan else values == marker


def _learn(step: Estimator, table: Table, context: Context) -> Numbers:
    if callable(step.strategy):
        raise unknown_setting(step, "strategy")
    values, missing = _values_and_missing(step, table)
    changes = context.changes
    has_moving_fills = step.strategy in ("mean", "median")
    is_nan = isinstance(step.missing_values, float) and np.isnan(step.missing_values)
    context.pin_moves(table, affine=not (has_moving_fills and is_nan))

    incomplete = np.flatnonzero(missing.any(axis=0))
    n_observed = changes.kept_sums((~missing[:, incomplete]).astype(np.float64))
    context.pin(n_observed < 0.5)  # A column without any value is dropped.

    numbers = Numbers()
    if step.add_indicator:
        has_indicator = np.isin(incomplete, step.indicator_.features_)
        is_complete = changes.kept_sums(missing[:, incomplete].astype(np.float64)) < 0.5
        # The indicator refuses a new row with a missing value where it has seen none.
        context.pin(is_complete[:, ~has_indicator | context.predicts])
        first_indicator = len(_kept_columns(step))
        numbers["absent"] = dict(enumerate(is_complete[:, has_indicator].T, first_indicator))

    # New rows may need the fill of any column.
    filled = np.arange(missing.shape[1]) if context.predicts else incomplete
    filled = np.intersect1d(_kept_columns(step), filled)
    filled = filled[~missing[:, filled].all(axis=0)]
    if step.strategy == "most_frequent":
        for j in filled:
            _pin_mode(values[:, j], missing[:, j], context)
    if has_moving_fills and len(filled):
        known = np.where(missing, np.nan, values)[:, filled]
        fills = _fills(step.strategy, Table(lambda: known, table.picked(filled)), context)
        fitted = step.statistics_[filled]
        unit = np.nanmax(np.abs(known), axis=0)
        numbers["statistics_"] = np.tile(step.statistics_.astype(np.float64), (len(changes), 1))
        numbers["statistics_"][:, filled] = context.confirmed(fills, fitted, unit, table)
    return numbers


def _fills(strategy: str, table: Table, context: Context) -> Array:
    """The mean or the median of each column's known values, as (replicates, columns)."""
    if strategy == "mean":
        sums = Sums(table, context)
        return sums.own_mean(sums.first() / sums.count)

    known = table.data
    medians = [quantiles(known[:, j], table, j, context, [0.5]) for j in range(known.shape[1])]
    fills = np.vstack(medians).T
    context.may_jump(fills[:, _is_influential(known, fills)])
    return fills


def _is_influential(known: Array, fills: Array) -> Array:
    """Which columns' fill adds over half a standard error to their mean."""
    share = np.isnan(known).mean(axis=0)
    error = np.nanstd(known, axis=0) / np.sqrt(len(known))
    return np.asarray(share * np.linalg.norm(fills - fills[0], axis=0) > error / 2)


def _pin_mode(values: Array, missing: Array, context: Context) -> None:
    """Pin the replicates that have another most frequent value. Ties go to the least value."""
    present = values[~missing].tolist()
    index = {level: code for code, level in enumerate(sorted(set(present), key=_sort_key))}
    codes = np.full(len(values), len(index))
    codes[~missing] = list(map(index.__getitem__, present))

    # A replicate that deletes m rows can only promote one of the m + 1 commonest values.
    changes = context.changes
    counts = np.bincount(codes[~missing])
    n_rivals = len(counts) if changes.is_dense else np.diff(changes.gone.indptr).max() + 1
    rivals = np.sort(np.argsort(-counts, kind="stable")[:n_rivals])
    renumbered = np.full(len(index) + 1, len(rivals))
    renumbered[rivals] = np.arange(len(rivals))

    kept, pattern = changes.level_counts(renumbered[codes], len(rivals) + 1)
    modes = kept[:, :-1].argmax(axis=1)
    context.pin(modes, pattern)
    if missing.any():
        context.may_jump(modes[pattern])

    # Versions of scikit-learn break a tie between text and a number differently.
    if len({isinstance(level, str) for level in index}) > 1:
        is_top = kept[:, :-1] == kept[:, :-1].max(axis=1, keepdims=True)
        context.require_refit((is_top.sum(axis=1) > 1)[pattern])


def _sort_key(level: Any) -> tuple[bool, Any]:
    is_text = level is None or isinstance(level, str)
    return is_text, str(level) if is_text else level


def _kept_columns(step: Estimator) -> Array:
    """The columns that the imputer does not drop for being empty."""
    return np.flatnonzero((step.statistics_ == step.statistics_) | step.keep_empty_features)


def _move(step: Estimator, table: Table, numbers: Numbers) -> Moves:
    moves = {j: replace(move, terms=(), fill=None) for j, move in table.moves.items()}
    if "statistics_" in numbers:
        missing = _values_and_missing(step, table)[1]
        for j in _kept_columns(step).tolist():
            fills = numbers["statistics_"][:, j]
            move = table.move(j)
            change = (fills - move.offset) / move.scale - fills[0]
            if change.any():
                term = Term(missing[:, j].astype(np.float64), change)
                moves[j] = replace(move, terms=(term,), fill=fills[0])
    return Table(table.make, moves).picked(_kept_columns(step))


_SETTINGS = "missing_values strategy fill_value add_indicator keep_empty_features"
IMPUTER = StepDescription(_SETTINGS, _learn, _move)

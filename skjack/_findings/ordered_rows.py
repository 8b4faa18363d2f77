"""Dated rows that were taken to be independent, and are not."""

import numpy as np

from .._exceptions import format_items, new_finding
from .._inference.compact_shifts import column_batches
from .._inference.time_order import serial_inflation
from .._statistics.layout import Layout
from .._typing import Array, Index
from .shift_checks import Findings


def ordered_rows(shifts: Array, order: Index | None, layout: Layout) -> Findings:
    """The finding for (rows, components) shifts that are alike for neighbours in this order."""
    if order is None:
        return
    inflation = np.ones(shifts.shape[1])
    for components in column_batches(shifts):
        in_order = np.asarray(shifts[:, components][order])
        if np.isnan(in_order.sum()):  # A replicate may have failed, or lack a component.
            in_order = np.nan_to_num(in_order)
        inflation[components] = serial_inflation(in_order, n_tests=len(inflation))
    names = [layout.names[j] for j in np.flatnonzero(inflation > 1)]
    if not names:
        return

    message = (
        "The rows have dates, and neighbours in time are alike. So they are not independent, and "
        f"the interval of {format_items(names) if layout.shape else 'the statistic'} is too "
        f"narrow, by a factor of {np.sqrt(inflation.max()):.1f} or more. To cross-validate, sort "
        "the rows by date and use cv=TimeSeriesSplit(). Otherwise pass about ten periods as "
        "groups, such as groups=np.arange(n) * 10 // n for n sorted rows."
    )
    yield new_finding(message, "ordered_rows", names)


def ordered_errors(errors: Array, folds: Array, order: Index | None) -> Findings:
    """The finding for a predictor's (rows, outputs) held-out errors. Each row has its fold."""
    if order is None:
        return
    # Folds that are long stretches of time keep most rows apart from their neighbours.
    are_mixed = np.count_nonzero(np.diff(folds[order])) > len(folds) / 4
    if are_mixed and np.any(serial_inflation(errors[order]) > 1):
        message = (
            "The rows have dates, and the errors of neighbours in time are alike. Each row was "
            "predicted by a model that knew its neighbours, so the intervals or sets may be too "
            "narrow for a forecast. Sort the rows by date, and use cv=TimeSeriesSplit()."
        )
        yield new_finding(message, "ordered_rows")

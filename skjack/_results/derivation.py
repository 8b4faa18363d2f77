"""Apply the user's function to a result's estimate and replicates, for `derive`."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .._exceptions import Failure, ReplicateError
from .._inference.moments import Moments
from .._shifts import Shifts
from .._statistics.layout import Layout, as_named
from .._typing import Array
from .estimates import Estimates

_REMEDY_IF_DERIVED = (
    "Take the interval of the original statistic, and apply the function to its ends."
)


def related_shifts(
    original: Estimates,
    layout: Layout,
    estimate: Array,
    moments: Moments,
    replicates: Array | None,
    labels: Array,
    noun: str,
) -> Shifts:
    """The shifts of a statistic that is made from the replicates of the `original` result.

    Its own `replicates` are None if they are known no better than by adding the shifts.
    """
    se_before = np.ravel(original.se_)
    # What had no error before has been explained already, by a finding or by a note.
    had_no_error = se_before == 0 if len(se_before) == len(estimate) else False
    return Shifts(
        layout,
        estimate,
        moments,
        labels,
        noun,
        original.algorithm_,
        measured_at=slice(None),
        measured=np.empty(0) if replicates is None else replicates,
        data_vary=lambda: bool(np.any(se_before)),
        remedy=_REMEDY_IF_DERIVED,
        is_explained=had_no_error & (moments.se == 0),
    )


def derived_estimate(
    func: Callable[[Any], Any], estimate: Array, names: Array
) -> tuple[Layout, Array]:
    """The layout and the flat value of `func(estimate)`. An elementwise `func` keeps the names."""
    try:
        derived = as_named(func(estimate.copy()[()]))
    except Failure as failure:
        raise ValueError(f"func failed on the estimate: {failure}.") from None
    if not np.isfinite(derived.values).all():
        raise ValueError("func is not finite at the estimate. Check its domain.")

    layout = Layout.of(derived, "statistic")
    if derived.names is None and _is_elementwise(func, estimate, derived.values):
        layout = replace(layout, names=list(names))
    return layout, derived.values.ravel()


def derived_replicates(
    func: Callable[[Any], Any],
    layout: Layout,
    replicates: Array,
    dropped: Array,
    describe: Callable[[int], str],
) -> Array:
    """The flat value of `func` on each replicate, with NaN for those that were dropped."""
    skipped = set(dropped.tolist())
    derived = np.full((len(replicates), len(layout.names)), np.nan)
    for replicate, value in enumerate(replicates.copy()):
        if replicate in skipped:
            continue
        try:
            if np.isnan(value).any():  # A component is absent, so NaN is no failure here.
                derived[replicate] = as_named(func(value)).values.ravel()
            else:
                derived[replicate] = layout.flatten(func(value))
        except Exception as error:
            raise ReplicateError(
                f"func failed for {describe(replicate)}: {error}. Check its domain, or make it "
                "part of the statistic and fit with on_error='drop'."
            ) from error
    return derived


def _is_elementwise(func: Callable[[Any], Any], values: Array, result: Array) -> bool:
    """Whether each element of `result`, which is `func(values)`, depends on its own value alone.

    Any two positions differ in some bit. So it is enough to move the values that have each bit
    set, and then those that lack it, and to see that no other element changes.
    """
    if values.shape == () or result.shape != values.shape:
        return False
    positions = np.arange(values.size).reshape(values.shape)
    nudged = values + (1e-6 * np.abs(values) + 1e-9)

    with suppress(Exception), np.errstate(all="ignore"):
        for bit in range(values.size.bit_length()):
            has_bit = (positions >> bit) % 2 == 1
            for is_moved in (~has_bit, has_bit):
                moved_result = as_named(func(np.where(is_moved, nudged, values))).values
                if (moved_result != result)[~is_moved].any():
                    return False
        return True
    return False

"""The difference of two jackknives, or of two bootstraps."""

from dataclasses import replace
from typing import Any, overload

import numpy as np

from .._arguments import check_choice
from .._capture import capture_warnings
from .._exceptions import format_items
from .._findings import warn_findings
from .._inference.compact_shifts import CompactShifts, difference
from .._inference.moments import Moments
from .._statistics.layout import Layout
from .._typing import Array
from . import pairing
from .bootstrap import BootstrapMixin
from .captions import caption_of_difference
from .curves import JackknifeCurves, on_curves
from .derivation import related_shifts
from .derived_intervals import facts_of_difference
from .estimates import Estimates, check_has_results, findings_of_all, most_doubtful_algorithm
from .jackknife import JackknifeMixin, JackknifeResult, jackknife_result
from .records import Curve
from .selection import picked, picked_curves

_REMEDY_IF_EQUAL = "Check that the two statistics or models really differ."
_SAME_ROWS = (
    "The two results have the same true y, so they seem to be about the same rows. If they are, "
    "this standard error is wrong: leave out paired=False."
)


@overload
def compare(a: JackknifeMixin, b: JackknifeMixin, *, paired: bool = True) -> JackknifeResult: ...
@overload
def compare(a: BootstrapMixin, b: BootstrapMixin, *, paired: bool = True) -> BootstrapMixin: ...
def compare(
    a: JackknifeMixin | BootstrapMixin, b: JackknifeMixin | BootstrapMixin, *, paired: bool = True
) -> JackknifeResult | BootstrapMixin:
    """Compute the difference a - b, with its standard error.

    Parameters
    ----------
    a : fitted JackknifeEstimator or BootstrapEstimator, or a result
        The result to subtract from.
    b : fitted JackknifeEstimator or BootstrapEstimator, or a result
        The result to subtract, which has the same shape.
    paired : bool, default=True
        True is for two results from the same rows, such as two models' scores. They need the same
        deletions, or the same resamples. Two bootstraps have those if they have the same
        `n_resamples` and the same int for `random_state`. False is for results from other,
        independent rows, such as this week's and last week's. Their variances add, and their
        subgroups are matched by name.

    Returns
    -------
    JackknifeResult, or a bootstrap's result
        It keeps the findings of both. A paired standard error accounts for the two moving
        together. Otherwise the jackknife's replicates are those of `a` and then those of `b`, and
        the degrees of freedom are Welch's. The difference of two `JackknifeCurves` on the same
        grid is one too. That of two bootstraps has the attributes and methods of
        `BootstrapEstimator.derive`'s result.

    See Also
    --------
    cross_val_jackknife : Make the scores of two models, to compare them.
    leaderboard : Compare any number of results with the best one.

    Examples
    --------
    >>> import numpy as np
    >>> from skjack import JackknifeEstimator, compare
    >>> after = JackknifeEstimator(np.mean).fit([12, 25, 31, 44])
    >>> before = JackknifeEstimator(np.mean).fit([10, 21, 30, 41])
    >>> round(compare(after, before).se_, 3)
    0.645
    """
    check_choice("paired", paired, (False, True))
    if isinstance(a, JackknifeMixin) and isinstance(b, JackknifeMixin):
        return _of_jackknives(a, b, paired)
    if isinstance(a, BootstrapMixin) and isinstance(b, BootstrapMixin):
        return _of_bootstraps(a, b, paired)
    raise ValueError(
        "compare takes two jackknife results, or two bootstraps; got "
        f"{type(a).__name__} and {type(b).__name__}. For a dict of results, use leaderboard."
    )


def _of_jackknives(a: JackknifeMixin, b: JackknifeMixin, paired: bool) -> JackknifeResult:
    pairing.check_same_center(a, b)
    notes = []
    if paired:
        pairing.check_same_deletions(a, b)
    else:
        notes = [_SAME_ROWS] if pairing.have_same_rows(a, b) else []
        a, b, left_out = _in_shared_subgroups(a, b)
        if left_out:
            notes.append(
                f"Only one of the results has {format_items(left_out)}, which is left out."
            )
    if isinstance(a, JackknifeCurves) and isinstance(b, JackknifeCurves):
        _check_same_grid(a, b)
    layout = _common_layout(a, b)

    deletions = a._record.deletions
    labels = a.replicate_labels_
    if paired:
        moments, replicates = _paired_moments(a, b)
    else:
        moments, replicates = a._moments().less_independent(b._moments()), None
        deletions = deletions.against(b._record.deletions)
        labels = _joined_labels(labels, b.replicate_labels_)

    first, second = np.ravel(a.estimate_), np.ravel(b.estimate_)
    shifts = related_shifts(a, layout, first - second, moments, replicates, labels, deletions.noun)
    inherited = findings_of_all([a, b])
    result = jackknife_result(
        replace(shifts, algorithm=most_doubtful_algorithm([a, b])),
        deletions,
        caption_of_difference(a._record.caption, b._record.caption).with_notes(*notes),
        facts_of_difference(a._record, b._record, np.append(first, second), moments),
        findings=[pairing.other_rows()] if paired and pairing.have_other_truth(a, b) else [],
        inherited=inherited,
    )
    warn_findings(result.diagnostics_[len(inherited) :])

    if isinstance(a, JackknifeCurves) and isinstance(b, JackknifeCurves):
        return _on_curves_of_both(result, a, b, paired)
    return result


def _paired_moments(a: JackknifeMixin, b: JackknifeMixin) -> tuple[Moments, Array | None]:
    """The moments of the difference, and its flat replicates unless those would be too large."""
    first = a._moments()
    second = b._moments()
    dropped = np.union1d(first.dropped, second.dropped)
    moments = replace(first, shifts=difference(first.shifts, second.shifts), dropped=dropped)
    if isinstance(moments.shifts, CompactShifts):
        return moments, None
    return moments, _flat_replicates(a) - _flat_replicates(b)


def _flat_replicates(result: JackknifeMixin | BootstrapMixin) -> Array:
    return result.replicates_.reshape(result.n_replicates_, -1)


def _joined_labels(first: Array, second: Array) -> Array:
    dtype = first.dtype if first.dtype == second.dtype else object
    return np.concatenate((first.astype(dtype), second.astype(dtype)))


def _in_shared_subgroups(
    a: JackknifeMixin, b: JackknifeMixin
) -> tuple[JackknifeMixin, JackknifeMixin, list[str]]:
    """Both results in the subgroups that both have, and the names of the other subgroups."""
    of_a, of_b = (
        [name.rpartition(" | ")[2] for name in each.statistic_names_ if " | " in name]
        for each in (a, b)
    )
    shared = [name for name in dict.fromkeys(of_a) if name in of_b]
    is_by_subgroup = (len(of_a), len(of_b)) == (len(a.statistic_names_), len(b.statistic_names_))
    if not is_by_subgroup or of_a == of_b:
        return a, b, []
    if not shared:
        raise ValueError(
            f"The two results share no subgroup: one has {format_items(dict.fromkeys(of_a))}, and "
            f"the other {format_items(dict.fromkeys(of_b))}. Give `by` the same name and labels."
        )

    def narrowed(result: JackknifeMixin, subgroups: list[str]) -> JackknifeMixin:
        positions = np.hstack([np.flatnonzero(np.array(subgroups) == name) for name in shared])
        if isinstance(result, JackknifeCurves):
            return picked_curves(result, positions)
        return picked(result, positions)

    left_out = [name for name in dict.fromkeys(of_a + of_b) if name not in shared]
    return narrowed(a, of_a), narrowed(b, of_b), left_out


def _on_curves_of_both(
    result: JackknifeResult, a: JackknifeCurves, b: JackknifeCurves, paired: bool
) -> JackknifeCurves:
    """The difference as curves, with that of their areas if they have any."""

    def difference_of(first: Any, second: Any) -> Any:
        if first is None or second is None or a._curves[0].kind != b._curves[0].kind:
            return None
        with capture_warnings():  # The curves' own findings are enough.
            return compare(first, second, paired=paired)

    curves: list[Curve] = [
        replace(
            first,
            kind="",
            area=difference_of(first.area, second.area),
            panel=first.panel and f"difference in {first.panel}",
        )
        for first, second in zip(a._curves, b._curves)
    ]
    return on_curves(result, a.grid_, a.curves_, curves, difference_of(a._areas, b._areas))


def _of_bootstraps(a: BootstrapMixin, b: BootstrapMixin, paired: bool) -> BootstrapMixin:
    if paired:
        pairing.check_same_resamples(a, b)
    order = np.arange(a.n_replicates_) if paired else _shuffled_resamples(a, b)
    layout = _common_layout(a, b)
    first = a._record
    second = b._record

    dropped = np.union1d(first.dropped, np.flatnonzero(np.isin(order, second.dropped)))
    replicates = _flat_replicates(a) - _flat_replicates(b)[order]
    estimate = np.ravel(a.estimate_ - b.estimate_)
    shifts = a._related_shifts(layout, estimate, replicates, dropped)
    side = None
    if first.side is not None and second.side is not None:
        side = (first.side.less if paired else first.side.less_independent)(second.side)
    return a._related_result(
        replace(shifts, algorithm=most_doubtful_algorithm([a, b]), remedy=_REMEDY_IF_EQUAL),
        caption_of_difference(first.caption, second.caption),
        side,
        findings_of_all([a, b]),
        record=first if paired else first.against(second),
    )


def _shuffled_resamples(a: BootstrapMixin, b: BootstrapMixin) -> Array:
    """An order for b's resamples. With a's seed, they would draw the rows in the same places."""
    check_has_results(a)
    check_has_results(b)
    if a.n_replicates_ != b.n_replicates_ or not (a._record.ddof and b._record.ddof):
        raise ValueError(
            "Two bootstraps of other rows need the same number for n_resamples; they have "
            f"{a.n_replicates_:,} and {b.n_replicates_:,} resamples. Fit one of them again."
        )
    return np.random.default_rng(0).permutation(b.n_replicates_)


def _common_layout(a: Estimates, b: Estimates) -> Layout:
    """The layout of the difference, or an error if the components do not line up."""
    shape = np.shape(a.estimate_)
    if shape != np.shape(b.estimate_) and np.size(a.estimate_) * np.size(b.estimate_) > 1:
        raise ValueError(
            f"The two results must have the same shape; got {shape} and {np.shape(b.estimate_)}. "
            "Use derive to pick the components to compare."
        )
    names_a = list(a.statistic_names_)
    names_b = list(b.statistic_names_)
    if set(names_a) == set(names_b) and names_a != names_b:
        raise ValueError("The two results list their components in different orders. Align them.")
    names = [x if x == y else f"{x} - {y}" for x, y in zip(names_a, names_b)]
    return Layout(shape, names, by_name=False)


def _check_same_grid(a: JackknifeCurves, b: JackknifeCurves) -> None:
    if not np.array_equal(a.grid_, b.grid_):
        raise ValueError(
            "The two sets of curves have different grids. Give both the same features, in the "
            "same order, and the same grid. For two threshold curves, make the second with "
            "grid=first.grid_. Calibration curves have their own bins: draw both."
        )

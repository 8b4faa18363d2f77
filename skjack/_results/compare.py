"""The paired difference of two jackknives, or of two bootstraps."""

from dataclasses import replace
from typing import overload

import numpy as np

from .._capture import capture_warnings
from .._exceptions import JackknifeWarning
from .._findings import warn_findings
from .._statistics.layout import Layout
from .._typing import AlgorithmUsed, Array
from .bootstrap import BootstrapMixin
from .captions import caption_of_difference
from .curves import JackknifeCurves, on_curves
from .derived_intervals import facts_of_difference
from .estimates import Estimates, check_has_results
from .jackknife import JackknifeMixin, JackknifeResult, jackknife_result
from .records import Curve

_LEAST_TO_MOST_DOUBTFUL = ("exact", "refit", "approximate")
_REMEDY_IF_EQUAL = "Check that the two statistics or models really differ."


@overload
def compare(a: JackknifeMixin, b: JackknifeMixin) -> JackknifeResult: ...
@overload
def compare(a: BootstrapMixin, b: BootstrapMixin) -> BootstrapMixin: ...
def compare(
    a: JackknifeMixin | BootstrapMixin, b: JackknifeMixin | BootstrapMixin
) -> JackknifeResult | BootstrapMixin:
    """Compute the paired difference a - b, with its standard error.

    Parameters
    ----------
    a : fitted JackknifeEstimator or BootstrapEstimator, or a result
        The result to subtract from.
    b : fitted JackknifeEstimator or BootstrapEstimator, or a result
        The result to subtract. It must have the same shape, and come from the same deletions of
        the same rows, or from the same resamples. Two bootstraps have those if they have the same
        `n_resamples` and the same int for `random_state`.

    Returns
    -------
    JackknifeResult, or a bootstrap's result
        Its standard error accounts for the two moving together. It keeps the findings of both.
        The difference of two `JackknifeCurves` on the same grid is one too. That of two
        bootstraps has the attributes and methods of `BootstrapEstimator.derive`'s result.

    See Also
    --------
    cross_val_jackknife : Make the scores of two models, to compare them.
    JackknifeSearchCV : Compare many candidates with the best one.

    Examples
    --------
    >>> import numpy as np
    >>> from skjack import JackknifeEstimator, compare
    >>> after = JackknifeEstimator(np.mean).fit([12, 25, 31, 44])
    >>> before = JackknifeEstimator(np.mean).fit([10, 21, 30, 41])
    >>> round(compare(after, before).se_, 3)
    0.645
    """
    if isinstance(a, JackknifeMixin) and isinstance(b, JackknifeMixin):
        return _of_jackknives(a, b)
    if isinstance(a, BootstrapMixin) and isinstance(b, BootstrapMixin):
        return _of_bootstraps(a, b)
    raise ValueError(
        "compare takes two jackknife results, or two bootstraps; got "
        f"{type(a).__name__} and {type(b).__name__}."
    )


def _of_jackknives(a: JackknifeMixin, b: JackknifeMixin) -> JackknifeResult:
    _check_same_deletions(a, b)
    if isinstance(a, JackknifeCurves) and isinstance(b, JackknifeCurves):
        _check_same_grid(a, b)
    layout = _common_layout(a, b)

    dropped = np.union1d(a._moments().dropped, b._moments().dropped)
    moments = a._moments(shifts=a._moments().shifts - b._moments().shifts, dropped=dropped)
    replicates = (a.replicates_ - b.replicates_).reshape(a.n_replicates_, -1)
    shifts = a._related_shifts(layout, np.ravel(a.estimate_ - b.estimate_), moments, replicates)
    inherited = _findings_of_both(a, b)
    result = jackknife_result(
        replace(shifts, algorithm=_more_doubtful_algorithm(a, b)),
        a._record.deletions,
        caption_of_difference(a._record.caption, b._record.caption),
        facts_of_difference(a._record, b._record, np.append(a.estimate_, b.estimate_), moments),
        inherited=inherited,
    )
    warn_findings(result.diagnostics_[len(inherited) :])

    if isinstance(a, JackknifeCurves) and isinstance(b, JackknifeCurves):
        curves = list(map(_difference_of, a._curves, b._curves))
        return on_curves(result, a.grid_, a.curves_, curves)
    return result


def _of_bootstraps(a: BootstrapMixin, b: BootstrapMixin) -> BootstrapMixin:
    _check_same_resamples(a, b)
    layout = _common_layout(a, b)
    first = a._record
    second = b._record

    dropped = np.union1d(first.dropped, second.dropped)
    replicates = (a.replicates_ - b.replicates_).reshape(a.n_replicates_, -1)
    estimate = np.ravel(a.estimate_ - b.estimate_)
    shifts = a._related_shifts(layout, estimate, replicates, dropped)
    side = None
    if first.side is not None and second.side is not None:
        side = first.side.less(second.side)
    return a._related_result(
        replace(shifts, algorithm=_more_doubtful_algorithm(a, b), remedy=_REMEDY_IF_EQUAL),
        caption_of_difference(first.caption, second.caption),
        side,
        _findings_of_both(a, b),
    )


def _findings_of_both(a: Estimates, b: Estimates) -> list[JackknifeWarning]:
    known = {finding.message for finding in a.diagnostics_}
    return a.diagnostics_ + [each for each in b.diagnostics_ if each.message not in known]


def _more_doubtful_algorithm(a: Estimates, b: Estimates) -> AlgorithmUsed:
    return max(a.algorithm_, b.algorithm_, key=_LEAST_TO_MOST_DOUBTFUL.index)


def _difference_of(first: Curve, second: Curve) -> Curve:
    """How to draw the difference of two curves, with that of their areas if they have any."""
    area = None
    if first.kind == second.kind and first.area is not None and second.area is not None:
        with capture_warnings():  # The curves' own findings are enough.
            area = compare(first.area, second.area)
    return replace(first, kind="", area=area)


def _check_same_deletions(a: JackknifeMixin, b: JackknifeMixin) -> None:
    center_a = a._moments().center
    center_b = b._moments().center
    if a._record.deletions.digest != b._record.deletions.digest or _rows_differ(a, b):
        raise ValueError(
            "The two results were not made from the same deletions. Fit both on the same rows, "
            "in the same order, with the same groups and cv; give a random cv an int seed, and "
            "two curves the same random_state. If you used cv='auto' or 'quick', that chose the "
            "deletions for each model apart, so give both a splitter, such as "
            "cv=RepeatedKFold(n_repeats=5, random_state=0). With strata, give both cv=None, and "
            "a few blocks of rows in each stratum as groups."
        )
    if center_a != center_b:
        raise ValueError(
            f"The two results must have the same `center`; got {center_a!r} and {center_b!r}. Fit "
            "one of them again."
        )


def _check_same_resamples(a: BootstrapMixin, b: BootstrapMixin) -> None:
    for each in (a, b):
        check_has_results(each)
        if not each._record.digest:
            raise ValueError(
                "A bootstrap does not know its resamples if skjack 1.2 or older stored it, or if "
                "its simulate refers to an open file or the like. Fit it again, or bootstrap one "
                "function that returns the difference."
            )
    first = a._record
    second = b._record
    if first.has_own_labels and second.has_own_labels:
        rows_differ = not np.array_equal(np.asarray(first.index), np.asarray(second.index))
    else:
        rows_differ = _are_reordered(first.index, second.index)
    if first.digest != second.digest or rows_differ:
        raise ValueError(
            "The two bootstraps were not made from the same resamples. Fit both on the same rows, "
            "in the same order, with the same groups, strata and n_resamples, and give both the "
            "same int for random_state. With simulate, both also need the same function and data."
        )


def _common_layout(a: Estimates, b: Estimates) -> Layout:
    """The layout of the difference, or an error if the components do not line up."""
    shape = np.shape(a.estimate_)
    if shape != np.shape(b.estimate_):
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
            "same order, and the same grid. Calibration curves have their own bins: draw both."
        )


def _rows_differ(a: JackknifeMixin, b: JackknifeMixin) -> bool:
    """Whether both name their rows, and not alike. Plain positions name nothing."""
    first = a._record.deletions
    second = b._record.deletions
    if _are_reordered(first.index, second.index):
        return True
    if not first.noun == second.noun == "row":
        return False
    for labels in (a.replicate_labels_, b.replicate_labels_):
        if np.array_equal(labels, np.arange(len(labels))):
            return False
    return list(map(str, a.replicate_labels_)) != list(map(str, b.replicate_labels_))


def _are_reordered(first: Array | None, second: Array | None) -> bool:
    """Whether the hashes of two pandas indexes show the same labels in another order."""
    if first is None or second is None:
        return False
    same_labels, same_order = first == second
    return bool(same_labels and not same_order)

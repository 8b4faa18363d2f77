"""The paired difference of two jackknives."""

from dataclasses import replace

import numpy as np

from .._refits import capture_warnings
from .._statistics.layout import Layout
from .captions import caption_of_difference
from .curves import JackknifeCurves, on_curves
from .derived_intervals import carry_over_difference
from .jackknife import JackknifeMixin, JackknifeResult
from .records import Curve, JackknifeRecord

_LEAST_TO_MOST_DOUBTFUL = ("exact", "refit", "approximate")


def compare(a: JackknifeMixin, b: JackknifeMixin) -> JackknifeResult:
    """Compute the jackknife of the paired difference a - b.

    Parameters
    ----------
    a : fitted JackknifeEstimator or JackknifeResult
        The result to subtract from.
    b : fitted JackknifeEstimator or JackknifeResult
        The result to subtract. It must have the same shape, and come from the same deletions of
        the same rows.

    Returns
    -------
    JackknifeResult
        Its standard error accounts for the two moving together. It keeps the findings of both.
        The difference of two `JackknifeCurves` on the same grid is one too.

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
    for each in (a, b):
        if not isinstance(each, JackknifeMixin):
            raise ValueError(f"compare takes two jackknife results; got {type(each).__name__}.")
    _check_can_be_paired(a, b)

    names = [x if x == y else f"{x} - {y}" for x, y in zip(a.statistic_names_, b.statistic_names_)]
    layout = Layout(np.shape(a.estimate_), names, False)
    dropped = np.union1d(a._moments().dropped, b._moments().dropped)
    moments = a._moments(shifts=a._moments().shifts - b._moments().shifts, dropped=dropped)
    replicates = (a.replicates_ - b.replicates_).reshape(a.n_replicates_, -1)
    known = {finding.message for finding in a.diagnostics_}
    findings = a.diagnostics_ + [each for each in b.diagnostics_ if each.message not in known]
    estimate = np.ravel(a.estimate_ - b.estimate_)

    caption = caption_of_difference(a._record.caption, b._record.caption)
    record = JackknifeRecord(moments, slice(None), replicates, a._record.deletions, caption)
    carry_over_difference(a._record, b._record, record, estimate)
    result = a._related_result(layout, estimate, record, findings)
    result.algorithm_ = max(a.algorithm_, b.algorithm_, key=_LEAST_TO_MOST_DOUBTFUL.index)
    if isinstance(a, JackknifeCurves) and isinstance(b, JackknifeCurves):
        return on_curves(
            result, a.grid_, a.curves_, list(map(_difference_of, a._curves, b._curves))
        )
    return result


def _difference_of(first: Curve, second: Curve) -> Curve:
    """How to draw the difference of two curves, with that of their areas if they have any."""
    area = None
    if first.kind == second.kind and first.area is not None and second.area is not None:
        with capture_warnings():  # The curves' own findings are enough.
            area = compare(first.area, second.area)
    return replace(first, kind="", area=area)


def _check_can_be_paired(a: JackknifeMixin, b: JackknifeMixin) -> None:
    """Raise unless the two have the same replicates, and components that line up."""
    center_a = a._moments().center
    center_b = b._moments().center
    if a._record.deletions.digest != b._record.deletions.digest or _rows_differ(a, b):
        message = (
            "The two results were not made from the same deletions. Fit both on the same rows, "
            "in the same order, with the same groups and cv; give a random cv an int seed, and "
            "two curves the same random_state."
        )
        if any(each._record.deletions.description.startswith("cv=") for each in (a, b)):
            message += (
                " 'auto' and 'quick' choose the deletions for each model apart, so give both a "
                "splitter, such as cv=RepeatedKFold(n_repeats=5, random_state=0)."
            )
        raise ValueError(message)

    if isinstance(a, JackknifeCurves) and isinstance(b, JackknifeCurves):
        _check_same_grid(a, b)
    if np.shape(a.estimate_) != np.shape(b.estimate_) or center_a != center_b:
        raise ValueError(
            f"The two results must have the same shape and `center`; got {np.shape(a.estimate_)} "
            f"{center_a!r} and {np.shape(b.estimate_)} {center_b!r}. Use derive to "
            "pick the components to compare."
        )

    names_a = list(a.statistic_names_)
    names_b = list(b.statistic_names_)
    if set(names_a) == set(names_b) and names_a != names_b:
        raise ValueError("The two results list their components in different orders. Align them.")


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
    if first.index is not None and second.index is not None:
        same_labels, same_order = first.index == second.index
        if same_labels and not same_order:
            return True

    if not first.noun == second.noun == "row":
        return False
    for labels in (a.replicate_labels_, b.replicate_labels_):
        if np.array_equal(labels, np.arange(len(labels))):
            return False
    return list(map(str, a.replicate_labels_)) != list(map(str, b.replicate_labels_))

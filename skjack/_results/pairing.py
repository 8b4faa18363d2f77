"""Whether two results come from the same rows, and so can be paired."""

import numpy as np

from .._exceptions import JackknifeWarning, new_finding
from .._typing import Array
from .bootstrap import BootstrapMixin
from .estimates import check_has_results
from .jackknife import JackknifeMixin

_IF_OTHER_ROWS = (
    "If they are from other rows, such as this week's and last week's, pass paired=False."
)

SAME_DELETIONS = (
    "Fit both on the same rows, in the same order, with the same groups and cv; give a random cv "
    "an int seed, and two curves the same random_state. If you used cv='auto' or 'quick', that "
    "chose the deletions for each model apart, so give both a splitter, such as "
    "cv=RepeatedKFold(n_repeats=5, random_state=0), or give both calls of metric_report "
    "cv=DeleteD(random_state=0). With strata, give both cv=None, and a few blocks of rows in each "
    "stratum as groups."
)


def have_same_deletions(a: JackknifeMixin, b: JackknifeMixin) -> bool:
    """Whether each replicate of the one deletes the rows that it does in the other."""
    return a._record.deletions.digest == b._record.deletions.digest and not _rows_differ(a, b)


def check_same_deletions(a: JackknifeMixin, b: JackknifeMixin) -> None:
    if not have_same_deletions(a, b):
        raise ValueError(
            f"The two results were not made from the same deletions. {_IF_OTHER_ROWS} "
            f"{SAME_DELETIONS}"
        )


def check_same_center(a: JackknifeMixin, b: JackknifeMixin) -> None:
    center_a = a._moments().center
    center_b = b._moments().center
    if center_a != center_b:
        raise ValueError(
            f"The two results must have the same `center`; got {center_a!r} and {center_b!r}. Fit "
            "one of them again."
        )


def have_other_truth(a: JackknifeMixin, b: JackknifeMixin) -> bool:
    """Whether both know their true y, and those differ. The same X shows the same rows, though."""
    first = a._record.deletions
    second = b._record.deletions
    has_same_features = first.features and first.features == second.features
    return bool(
        first.truth and second.truth and first.truth != second.truth and not has_same_features
    )


def have_same_rows(a: JackknifeMixin, b: JackknifeMixin) -> bool:
    """Whether both are known to be about the very same rows."""
    truth = a._record.deletions.truth
    return bool(truth and truth == b._record.deletions.truth and have_same_deletions(a, b))


def other_rows() -> JackknifeWarning:
    """The finding for a pair of results that `have_other_truth`."""
    message = (
        "The two results have another true y, and yet were paired row by row. If they are not "
        f"about the same rows in the same order, the standard error is wrong. {_IF_OTHER_ROWS}"
    )
    return new_finding(message, "other_rows")


def check_same_resamples(a: BootstrapMixin, b: BootstrapMixin) -> None:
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
            "same int for random_state. With simulate, both also need the same function and data. "
            f"{_IF_OTHER_ROWS}"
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

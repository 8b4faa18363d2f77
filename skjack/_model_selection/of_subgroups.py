"""What the folds' scores of each subgroup add to a cross-validation's result."""

import numpy as np

from .._exceptions import format_items, new_finding
from .._findings.shift_checks import Findings
from .._inference.small_subgroups import SubgroupSizes
from .._shifts import Shifts
from .._shortcuts.bounded_scores import class_sizes
from .._statistics.known_metrics import limits_of_scorer, metric_name
from .._typing import Array
from .fits import FoldFits

_MAX_BIAS_IN_SE = 0.5
# These are right on average however few rows a fold has. What looks like their bias is noise.
_UNBIASED = ("precision_score", "recall_score", "roc_auc_score")
# With fewer positives in a fold, average precision is too high by more than the jackknife can see.
_MIN_POSITIVES_OF_FOLD = 10


def tested_rows(plan: FoldFits, subgroup: int | None) -> Array:
    """The rows of a subgroup that some fold tests, or all such rows for None."""
    rows = np.unique(np.concatenate(plan.folds.tests))
    return (
        rows
        if plan.subgroups is None or subgroup is None
        else rows[plan.subgroups[rows] == subgroup]
    )


def smallest_class(plan: FoldFits, rows: Array) -> int:
    """The fewest units that any of these rows' classes has."""
    codes = plan.folds.units.codes
    y = np.asarray(plan.sample.y)[rows]
    return int(class_sizes(y, None if codes is None else codes[rows]).min())


def subgroup_sizes(plan: FoldFits, names: list[str], n_subgroups: int) -> SubgroupSizes:
    """Those of a result that has the scores with these names in one subgroup after another."""
    assert plan.subgroups is not None
    units = plan.folds.units
    rows = tested_rows(plan, None)
    has_classes = plan.folds.classifier and plan.sample.has_one_y
    classes = (
        np.unique(np.asarray(plan.sample.y)[rows], return_inverse=True)[1] if has_classes else None
    )

    scorers = plan.candidates.scoring_of(plan.candidates.estimator).scorers
    limits = np.transpose([limits_of_scorer(scorers.get(name)) for name in names])
    weights = None if plan.sample.weights is None else plan.sample.weights[rows]
    return SubgroupSizes.of(
        plan.subgroups[rows], n_subgroups, units.of_rows(rows), weights, classes, limits, False
    )


def thin_folds(plan: FoldFits, names: list[str], shifts: Shifts, sizes: SubgroupSizes) -> Findings:
    """Scores that are biased in every fold, which taking their mean does not cure."""
    scorers = plan.candidates.scoring_of(plan.candidates.estimator).scorers
    own_metrics = [metric_name(getattr(scorers.get(name), "_score_func", None)) for name in names]
    metrics = np.array(own_metrics)[sizes.measures]

    share_of_fold = np.mean(list(map(len, plan.folds.tests))) / len(tested_rows(plan, None))
    has_few_positives = share_of_fold * sizes.smallest_class < _MIN_POSITIVES_OF_FOLD
    moments = shifts.moments
    is_biased = np.abs(moments.bias) > _MAX_BIAS_IN_SE * moments.se
    is_biased &= ~np.isin(metrics, _UNBIASED) & (moments.se > 0)
    is_biased |= (metrics == "average_precision_score") & has_few_positives & (moments.se > 0)

    biased = [shifts.layout.names[j] for j in np.flatnonzero(is_biased)]
    if biased:
        message = (
            f"The score {format_items(biased)} is a mean over folds that each hold few rows of "
            "that subgroup, or few of one class. Such a score is biased in every fold, so its "
            "interval may miss. Use fewer folds, or give the results of cross_val_predict to "
            "skjack.metrics.metric_report, which scores all of a subgroup's rows together."
        )
        yield new_finding(message, "thin_folds", biased)


def notes_on_skipped_folds(names: list[str], has_skipped: list[bool]) -> list[str]:
    """A note on the components that have no value in some fold that tests their subgroup."""
    skipping = [name for name, has in zip(names, has_skipped) if has]
    if not skipping:
        return []
    return [
        f"The score {format_items(skipping)} has no value in some folds, as when their rows of "
        "that subgroup lack a class. It is the mean over the other folds."
    ]

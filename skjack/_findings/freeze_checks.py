"""Find the steps that `freeze` holds although they learned from y."""

import numpy as np
from sklearn.feature_selection import SelectorMixin, VarianceThreshold
from sklearn.frozen import FrozenEstimator
from sklearn.utils import get_tags

from .._exceptions import new_finding
from .._models.cloning import clone
from .._models.parts import fitted_steps
from .._quiet import quiet_trial
from .._sample import Sample, take
from .._sample.containers import copy_of
from .._sample.frames import in_place_of
from .._shortcuts.row_by_row import same_values
from .._statistics import ModelStatistic
from .._typing import Data, Estimator
from .shift_checks import Findings


def learned_from_y(statistic: ModelStatistic, sample: Sample) -> Findings:
    """A held step that has seen y carries each deleted row's y into that row's replicate."""
    held = statistic.held_steps
    if held is None or sample.y is None:
        return
    steps = [*held.leading, *held.later]
    names = []
    for position, step in enumerate(steps):
        parts = [part for _, part in fitted_steps(step) if hasattr(part, "fit")]
        supervised = [part for part in parts if _is_known_to_use_y(part)]
        unknown = [part for part in parts if _may_use_y(part)]
        if not supervised and unknown and _changes_with_y(steps[: position + 1], sample):
            supervised = unknown
        names += [type(part).__name__ for part in supervised]

    if names:
        message = (
            f"The {' and '.join(dict.fromkeys(names))} learned from y, and freeze holds it still. "
            "Every replicate then keeps what it learned from the rows that were left out, so the "
            "standard errors are too small. To include that uncertainty, use freeze=None or "
            "freeze='tuning', with cv='quick' if that is slow."
        )
        yield new_finding(message, "learned_from_y")


def _is_from_scikit_learn(step: Estimator) -> bool:
    return type(step).__module__.startswith("sklearn.")


def _is_known_to_use_y(step: Estimator) -> bool:
    if not _is_from_scikit_learn(step) or isinstance(step, FrozenEstimator | VarianceThreshold):
        return False
    return isinstance(step, SelectorMixin) or bool(get_tags(step).target_tags.required)


def _may_use_y(step: Estimator) -> bool:
    """Whether only a trial can tell, as for another library's step."""
    return not _is_from_scikit_learn(step) or hasattr(step, "best_estimator_")


def _changes_with_y(steps: list[Estimator], sample: Sample) -> bool:
    """Whether the last of these steps learns something else once y is shuffled."""
    *earlier, step = steps
    X = copy_of(sample.X)
    with quiet_trial():
        for each in earlier:
            X = each.transform(X)

    shuffled = take(sample.y, np.random.default_rng(0).permutation(sample.n_rows))
    shuffled = in_place_of(sample.y, shuffled)  # A step may align y with X by their labels.
    after_shuffling = _output_when_fitted(step, X, shuffled)
    with quiet_trial():
        if same_values(after_shuffling, step.transform(copy_of(X))):
            return False

    # A step that draws random numbers differs from the full fit anyway, so it is fitted again.
    with_true_y = _output_when_fitted(step, X, sample.y)
    if with_true_y is None:
        return False
    return after_shuffling is None or not same_values(after_shuffling, with_true_y)


def _output_when_fitted(step: Estimator, X: Data, y: Data) -> Data:
    """What a clone of the step makes of X, always from the same seed; None if it fails."""
    with quiet_trial():
        np.random.seed(0)
        return clone(step).fit(copy_of(X), copy_of(y)).transform(copy_of(X))
    return None

"""Twins of scikit-learn's regression metrics."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import xlogy

from ..._typing import Operand
from ..stand_ins import sums
from ..stand_ins.replicated import CANCELLED, Replicated
from ..stand_ins.rows import Rows
from .classification import weights_of


def metric(per_output: Callable[..., Any]) -> Callable[..., Any]:
    """A twin, from a function of the (rows, outputs) truth and guess, the weights and options."""

    def twin(
        y_true: Rows,
        y_pred: Rows,
        *,
        sample_weight: Rows | None = None,
        multioutput: Any = None,
        force_finite: bool = True,  # A replicate that is not finite gets a true refit.
        **options: Any,
    ) -> Operand:
        truth, guess = (
            y.like(np.asarray(y.data, dtype=np.float64).reshape(len(y.data), -1))
            for y in (y_true, y_pred)
        )
        scores = per_output(truth, guess, sample_weight, **options)
        if multioutput is None or isinstance(multioutput, str):
            if multioutput == "variance_weighted":
                variance = _variance(truth, sample_weight)
                return np.sum(scores * variance) / np.sum(variance)
            if multioutput == "raw_values":
                return scores
            return scores[0] if scores.size == 1 else np.mean(scores)
        return np.sum(scores * np.asarray(multioutput)) / np.sum(multioutput)

    return twin


def mean_loss(loss: Callable[..., Any], then: Any = np.positive) -> Callable[..., Any]:
    """The twin of a weighted mean of `loss(truth, guess)`."""

    def per_output(truth: Rows, guess: Rows, weights: Operand, **options: Any) -> Operand:
        return then(np.average(truth.like(loss(truth.data, guess.data, **options)), 0, weights))

    return metric(per_output)


def _variance(values: Operand, weights: Operand) -> Operand:
    return sums.covariance(values, values.numbers(), weights_of(weights), 0, paired=False)


def squared(y: Operand, guess: Operand) -> Operand:
    return (y - guess) ** 2


def squared_logs(y: Operand, guess: Operand) -> Operand:
    return (np.log1p(y) - np.log1p(guess)) ** 2


def relative(y: Operand, guess: Operand) -> Operand:
    return np.abs(y - guess) / np.maximum(np.abs(y), np.finfo(float).eps)


def pinball(y: Operand, guess: Operand, alpha: float = 0.5) -> Operand:
    return np.where(y < guess, alpha - 1, alpha) * (y - guess)


def deviance(y: Operand, mean: Operand, power: float = 0) -> Operand:
    """Each row's Tweedie deviance."""
    if power == 0:
        return squared(y, mean)
    if power == 1:
        return 2 * (xlogy(y, y / mean) - y + mean)
    if power == 2:
        return 2 * (np.log(mean / y) + y / mean - 1)
    up = 2 - power
    down = 1 - power
    return 2 * (np.maximum(y, 0) ** up / (up * down) - y * mean**down / down + mean**up / up)


def d2_tweedie(truth: Operand, guess: Operand, weights: Operand, power: float = 0) -> Operand:
    """The share of the deviance from each replicate's own mean that the model explains.

    The mean deviance from any fixed value is that from the mean plus the mean's own from the
    value, as for squares. So the rows' deviances from the full sample's mean serve all replicates.
    """
    if power < 0:
        truth.trace.decline("has a negative power")
    mean = np.average(truth, 0, weights)
    fixed = mean.base
    of_model = np.average(truth.like(deviance(truth.data, guess.data, power)), 0, weights)
    of_fixed = np.average(truth.like(deviance(truth.data, fixed, power)), 0, weights)
    return 1 - of_model / (of_fixed - deviance(mean, fixed, power))


def r2(truth: Operand, guess: Operand, weights: Operand) -> Operand:
    """R^2 = 1 - E / T, where E sums the squared errors and T the squared deviations c of y.

    A deletion takes its own terms from both. It also moves the mean, which takes a further
    (sum of its c)^2 / (the weight that is kept) from T. This is every regressor's default score,
    so it is written out, which is several times as quick as the same in stand-ins.
    """
    y = truth.numbers()
    w = weights_of(weights)
    centre, deviations = sums.centred(y, w)
    errors = y - guess.numbers()
    terms = np.empty((4, *y.shape))
    np.square(errors, out=terms[0])
    np.square(deviations, out=terms[1])
    terms[2] = deviations
    terms[3] = 1
    if w is not None:
        terms *= w
    totals = terms.sum(axis=-1)
    of_errors, of_squares, of_deviations, of_weight = truth.deleted(terms)

    kept_weight = totals[3, :, None] - of_weight
    lost_squares = of_squares + of_deviations**2 / kept_weight
    # A replicate that has lost nearly all of E, of T or of the weight needs a true evaluation.
    for total, lost in ((totals[0], of_errors), (totals[1], lost_squares), (totals[3], of_weight)):
        truth.trace.require_refit(~(lost <= (1 - CANCELLED) * total[:, None]))

    ratio = totals[0] / totals[1]
    shifts = (of_errors - ratio[:, None] * lost_squares) / (totals[1, :, None] - lost_squares)
    unit = np.finfo(float).eps
    noise = 4 * unit + ratio * (4 * unit + (8 * unit * centre * totals[3]) ** 2 / totals[1])
    return Replicated(truth.trace, 1 - ratio, shifts, noise).checked()


def explained_variance(truth: Operand, guess: Operand, weights: Operand) -> Operand:
    return 1 - _variance(truth - guess, weights) / _variance(truth, weights)


def error_quantile(truth: Operand, guess: Operand, weights: Operand, *, q: float) -> Operand:
    if weights is not None:
        truth.trace.decline("takes a weighted quantile")
    return np.quantile(abs(truth - guess), q, axis=0)


def d2_absolute_error(truth: Operand, guess: Operand, weights: Operand) -> Operand:
    """The share of the distance from each replicate's own median that the model explains."""
    if weights is not None or truth.index_ is not None:
        truth.trace.decline("takes a weighted median")
    baselines = []
    gone = truth.trace.changes.gone.tocoo()
    for values, median in zip(truth.numbers(), np.median(truth, axis=0)):
        values = values - median.base
        moves = median.shifts
        ordered = np.sort(values)
        running = np.append(0, np.cumsum(ordered))
        below = ordered.searchsorted(moves)
        # This sums the distances of all the rows from each moved median.
        distances = moves * (2 * below - len(values)) + running[-1] - 2 * running[below]
        distances -= np.bincount(gone.row, np.abs(values[gone.col] - moves[gone.row]), len(moves))
        base = running[-1] - 2 * running[ordered.searchsorted(0)]
        baselines.append(Replicated(truth.trace, base, distances - base).checked())
    return 1 - np.sum(abs(truth - guess), axis=0) / Replicated.stack(baselines)

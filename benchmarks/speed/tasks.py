"""The calls and the comparisons that several studies time."""

from functools import partial

import numpy as np
from sklearn.base import clone

from benchmarks.speed.figure import Figure
from benchmarks.speed.measure import Task, ratio
from skjack import JackknifeEstimator


def jackknife(estimator, *data, groups=None, **options) -> Task:
    """A whole fit, with its diagnostics."""
    return lambda: JackknifeEstimator(estimator, **options).fit(*data, groups=groups)


def fit(model, *data, **options) -> Task:
    return lambda: clone(model).fit(*data, **options)


def plain_loop(function, *data, every=1) -> Task:
    rows = range(0, len(data[0]), every)
    return lambda: [function(*[np.delete(each, i, axis=0) for each in data]) for i in rows]


def against_the_loop(case: str, model, X, y, target: float) -> Figure:
    # The loop is slow, so it is timed on every tenth row.
    loop = plain_loop(clone(model).fit, X, y, every=10)
    speedup = 10 * ratio(loop, jackknife(model, X, y), 3)
    return Figure(f"{case}, n = 2,000", "speed-up over a refit loop", speedup, at_least=target)


def exact_fit(model, X, y, **options):
    result = JackknifeEstimator(model, **options).fit(X, y)
    assert result.algorithm_ == "exact"
    return result


def cost_in_fits(model, X, y, **options) -> float:
    return ratio(partial(exact_fit, model, X, y, **options), fit(model, X, y), 3)

"""Functions of arrays, and the share of smooth ones that get a shortcut."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from resample.jackknife import jackknife as resample_jackknife
from sklearn.metrics import roc_auc_score
from spellings import SPELLINGS, data_for

from benchmarks.speed.data import log_variance
from benchmarks.speed.figure import Figure
from benchmarks.speed.measure import peak_bytes, ratio
from benchmarks.speed.tasks import (
    jackknife,
    plain_loop,
)
from skjack import JackknifeEstimator


def figures() -> Iterator[Figure]:
    x = np.random.default_rng(0).normal(size=10**6)
    yield from log_variances(x)
    yield roc_auc(x)
    yield difference_of_means(x)
    yield share_with_a_shortcut()


def log_variances(x) -> Iterator[Figure]:
    large = jackknife(log_variance, x)
    small = jackknife(log_variance, x[: 10**5])
    case = "Log variance, n = 1,000,000"
    yield Figure(case, "time in evaluations", ratio(large, lambda: log_variance(x)), at_most=15)
    yield Figure(case, "time over that at 100,000", ratio(large, small), at_most=15)
    growth = peak_bytes(large) / peak_bytes(small)
    yield Figure(case, "memory over that at 100,000", growth, at_most=15)

    peer = partial(resample_jackknife, log_variance, x[:20_000])
    speedup = ratio(peer, jackknife(log_variance, x[:20_000]), 3)
    yield Figure("Log variance, n = 20,000", "speed-up over resample", speedup, at_least=100)

    cost = ratio(jackknife(log_variance, x[:20]), plain_loop(log_variance, x[:20]))
    yield Figure("Log variance, n = 20", "time over a bare loop", cost, at_most=5)


def roc_auc(x) -> Figure:
    y = x[:200_000] > 0
    score = x[:200_000] + x[-200_000:]
    cost = ratio(jackknife(roc_auc_score, y, score), lambda: roc_auc_score(y, score))
    return Figure("ROC AUC, n = 200,000", "time in evaluations", cost, at_most=8)


def difference_of_means(x) -> Figure:
    def gap(a, b):
        return a.mean() - b.mean()

    samples = tuple(np.split(x, 2))
    cost = ratio(jackknife(gap, samples), partial(gap, *samples), 3)
    case = "Difference of means, two samples of 500,000"
    return Figure(case, "time in evaluations", cost, at_most=40)


def share_with_a_shortcut() -> Figure:
    algorithms = [
        JackknifeEstimator(statistic, diagnose=False).fit(*data_for(statistic)).algorithm_
        for statistic in SPELLINGS
    ]
    share = 100 * algorithms.count("exact") / len(algorithms)
    case = f"{len(algorithms)} smooth statistics"
    return Figure(case, "percent with a shortcut", share, at_least=80)

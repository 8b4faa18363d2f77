"""Functions of labels, rank correlations and metrics of float32, against one evaluation."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.metrics import confusion_matrix, log_loss

from benchmarks.speed.data import predictions
from benchmarks.speed.figure import Figure
from benchmarks.speed.measure import ratio
from benchmarks.speed.tasks import jackknife

N_ROWS = 100_000
COSTS = np.random.default_rng(0).random((5, 5))


def cost_by_matrix(y, guess):
    return (confusion_matrix(y, guess) * COSTS).sum() / len(y)


def cost_by_lookup(y, guess):
    return COSTS[y, guess].mean()


def crosstab(y, guess):
    return pd.crosstab(y, guess, normalize=True)


def figures() -> Iterator[Figure]:
    yield from of_labels()
    yield from of_ranks()
    y, risk = predictions(N_ROWS)
    yield in_evaluations("`log_loss` of float32", log_loss, y, risk.astype(np.float32), target=8)


def in_evaluations(case: str, function, *data, target: float) -> Figure:
    cost = ratio(jackknife(function, *data), partial(function, *data), 3)
    return Figure(f"{case}, n = {N_ROWS:,}", "time in evaluations", cost, at_most=target)


def of_labels() -> Iterator[Figure]:
    rng = np.random.default_rng(0)
    y, wrong = rng.integers(5, size=(2, N_ROWS))
    guess = np.where(rng.random(N_ROWS) < 0.6, y, wrong)

    calls = []
    jackknife(lambda *labels: calls.append(None) or cost_by_lookup(*labels), y, guess)()
    yield Figure(f"A cost of five labels, n = {N_ROWS:,}", "calls", len(calls), at_most=60)
    for case, function in (
        ("`confusion_matrix` of five labels", confusion_matrix),
        ("A cost of five labels, by that matrix", cost_by_matrix),
        ("A cost of five labels, looked up in a table", cost_by_lookup),
        ("`pd.crosstab` of five labels", crosstab),
    ):
        yield in_evaluations(case, function, y, guess, target=60)


def of_ranks() -> Iterator[Figure]:
    x, noise = np.random.default_rng(0).normal(size=(2, 10 * N_ROWS))
    many = pd.Series(x), pd.Series(x + noise).round(2)  # The second column has ties.
    few = [each[:N_ROWS] for each in many]
    for case, function in (
        ("`spearmanr`", stats.spearmanr),
        ("`kendalltau`", stats.kendalltau),
        ("Spearman's in pandas", lambda a, b: a.corr(b, method="spearman")),
        ("Kendall's in pandas", lambda a, b: a.corr(b, method="kendall")),
    ):
        yield in_evaluations(case, function, *few, target=50)
        growth = ratio(jackknife(function, *many), jackknife(function, *few), 2)
        yield Figure(
            f"{case}, n = {10 * N_ROWS:,}", "time over that at 100,000", growth, at_most=15
        )

"""The bootstrap of a function against SciPy, and of linear models against refits."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import stats
from sklearn.base import clone
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.speed import memory_jobs
from benchmarks.speed.data import regression
from benchmarks.speed.figure import Figure
from benchmarks.speed.measure import process_gib, ratio
from benchmarks.speed.tasks import (
    fit,
)
from skjack import BootstrapEstimator


def figures() -> Iterator[Figure]:
    yield from of_a_function()
    yield from of_models()


def of_a_function() -> Iterator[Figure]:
    x = np.random.default_rng(0).normal(size=20_000)
    speedup = ratio(
        lambda: stats.bootstrap((x,), np.var, n_resamples=2000, batch=100),
        lambda: BootstrapEstimator(np.var).fit(x).confidence_interval(),
        rounds=3,
    )
    yield Figure("BCa of np.var, n = 20,000", "speed-up over SciPy", speedup, at_least=12)
    memory = process_gib(memory_jobs.large_bootstrap)
    yield Figure("BCa of np.var, n = 1,000,000", "process memory, GiB", memory, at_most=1)


def of_models() -> Iterator[Figure]:
    X, y = regression(2000)
    for last, target in ((LinearRegression(), y), (Ridge(), y), (LogisticRegression(), y > 0)):
        name = type(last).__name__
        models = {name: last, f"scaler and {name}": make_pipeline(StandardScaler(), last)}
        for label, model in models.items():
            # The loop is slow, so it is timed on a tenth of the 2,000 resamples.
            loop = partial(refit_loop, model, X, target, n_resamples=200)
            speedup = 10 * ratio(loop, fit(BootstrapEstimator(model), X, target), 2)
            case = f"Bootstrap, {label}, n = 2,000"
            yield Figure(case, "speed-up over a refit loop", speedup, at_least=10)


def refit_loop(model, X, y, n_resamples):
    for rows in np.random.default_rng(0).integers(len(y), size=(n_resamples, len(y))):
        clone(model).fit(X[rows], y[rows])

"""Weighted models on a sample with strata and groups, against one fit."""

from collections.abc import Iterator

import numpy as np
from sklearn.linear_model import LinearRegression, LogisticRegression

from benchmarks.speed.data import regression
from benchmarks.speed.figure import Figure
from benchmarks.speed.measure import ratio
from benchmarks.speed.tasks import (
    fit,
)
from skjack import JackknifeEstimator


def figures() -> Iterator[Figure]:
    X, y = regression(100_000)
    rng = np.random.default_rng(0)
    units = rng.integers(200, size=len(y))
    weights = rng.uniform(0.5, 3, len(y))
    design = {"groups": units, "strata": units // 2, "sample_weight": weights}
    for name, model, target in (
        ("least squares", LinearRegression(), y),
        ("logistic", LogisticRegression(), y > 0),
    ):
        ours = fit(JackknifeEstimator(model), X, target, **design)
        cost = ratio(ours, fit(model, X, target, sample_weight=weights), 3)
        case = f"Weighted {name}, n = 100,000, 100 strata"
        yield Figure(case, "time in plain fits", cost, at_most=15)

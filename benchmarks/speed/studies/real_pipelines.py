"""Twenty pipelines on real tables, against one fit."""

from collections.abc import Iterator

import numpy as np
from pipelines import JOBS, load
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import Normalizer, StandardScaler

from benchmarks.speed.data import classification
from benchmarks.speed.figure import Figure
from benchmarks.speed.measure import peak_bytes, ratio
from benchmarks.speed.tasks import (
    fit,
    jackknife,
)

LARGE_JOBS = ("diamonds, every level", "wages, log target", "income")


def figures() -> Iterator[Figure]:
    costs = []
    sizes = {}
    for name, (source, model) in JOBS.items():
        X, y = load(source)
        cost = ratio(jackknife(model, X, y), fit(model, X, y), 2)
        costs.append(cost)
        sizes[name] = peak_bytes(jackknife(model, X, y)) / bytes_of_dense_design(model, X, y)
        yield Figure(f"{name}, n = {len(y):,}", "time in plain fits", cost, at_most=40)

    case = "The twenty pipelines"
    yield Figure(case, "median time in plain fits", np.median(costs), at_most=10)

    measure = "peak memory over the dense design"
    worst = max(sizes, key=sizes.get)
    worst_of_large = max(sizes[name] for name in LARGE_JOBS)
    yield Figure(f"{case}, median", measure, np.median([*sizes.values()]), at_most=10)
    yield Figure(f"{case}, worst ({worst})", measure, sizes[worst], at_most=10)
    yield Figure(f"{case}, worst over 25,000 rows", measure, worst_of_large, at_most=10)
    yield every_replicate_handed_back()


def bytes_of_dense_design(model, X, y) -> int:
    fitted = clone(model).fit(X, y)
    pipeline = getattr(fitted, "regressor_", fitted)
    n_columns = max(pipeline[-1].n_features_in_, X.shape[1])
    return 8 * len(y) * n_columns


def every_replicate_handed_back() -> Figure:
    model = make_pipeline(StandardScaler(), Normalizer(), LogisticRegression())
    data = classification(300)
    cost = ratio(jackknife(model, *data), jackknife(model, *data, algorithm="refit"), 2)
    return Figure("Every replicate handed back, n = 300", "time over plain refits", cost, at_most=1)

"""Logistic regression, the lasso and scaled models, against a loop of refits and one fit."""

from collections.abc import Iterator

from sklearn.linear_model import Lasso, LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.speed.data import classification, regression
from benchmarks.speed.figure import Figure
from benchmarks.speed.measure import peak_bytes, ratio
from benchmarks.speed.tasks import (
    against_the_loop,
    fit,
    jackknife,
)


def figures() -> Iterator[Figure]:
    logistic = LogisticRegression()
    scaled_logistic = make_pipeline(StandardScaler(), logistic)
    scaled_ridge = make_pipeline(StandardScaler(), Ridge())
    yield against_the_loop("Logistic", logistic, *classification(2000), 30)
    yield against_the_loop("Scaler and logistic", scaled_logistic, *classification(2000), 30)
    yield against_the_loop("Scaler and Ridge", scaled_ridge, *regression(2000), 100)
    yield against_the_loop("Lasso", Lasso(0.05), *regression(2000), 20)
    yield from large_logistic()


def large_logistic() -> Iterator[Figure]:
    X, y = classification(200_000)
    logistic = LogisticRegression()
    exact = jackknife(logistic, X, y)
    small = jackknife(logistic, X[:20_000], y[:20_000])
    case = "Exact logistic, n = 200,000"
    cost = ratio(exact, fit(logistic, X, y), 3)
    yield Figure(case, "time in plain fits", cost, at_most=10)
    yield Figure(case, "time over that at 20,000", ratio(exact, small, 3), at_most=15)
    growth = peak_bytes(exact) / peak_bytes(small)
    yield Figure(case, "memory over that at 20,000", growth, at_most=15)
    yield Figure(case, "peak memory over the size of X", peak_bytes(exact) / X.nbytes, at_most=10)

    approximate = jackknife(logistic, X, y, algorithm="approximate")
    cost = ratio(approximate, fit(logistic, X, y), 3)
    yield Figure("Approximate logistic, n = 200,000", "time in plain fits", cost, at_most=10)

"""Logistic regression of up to 50 classes, against the refits of cv="quick" and one fit."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from sklearn.base import clone
from sklearn.datasets import load_digits
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

from benchmarks.speed import memory_jobs
from benchmarks.speed.data import multinomial
from benchmarks.speed.figure import Figure
from benchmarks.speed.measure import process_gib, ratio
from benchmarks.speed.tasks import cost_in_fits, jackknife

MODEL = LogisticRegression(max_iter=5000)
# The operations were counted on other shapes, and on classes that overlap more or less than these.
SHAPES = [*product((3, 4, 8, 15, 30), (5, 12, 30, 100)), (50, 5), (50, 50), (50, 100)]


def figures() -> Iterator[Figure]:
    # On two threads, scikit-learn's fits of this size are slower than on one, which would flatter.
    with threadpool_limits(1):
        yield from quick_against_refits()
    memory = process_gib(memory_jobs.many_classes)
    yield Figure('`cv="quick"`, up to 50 classes, n = 5,000', "process memory, GiB", memory, 1)
    yield from digits()


def quick_against_refits() -> Iterator[Figure]:
    costs = {}
    for shape in SHAPES:
        X, y = multinomial(5000, *shape)
        # One set of five refits stands for the five sets.
        costs[shape] = ratio(jackknife(MODEL, X, y, cv="quick"), five_refits(X, y), 2) / 5

    case = f'`cv="quick"`, {len(SHAPES)} shapes of 3 to 50 classes, n = 5,000'
    measure = "time over 25 bare refits, on one thread"
    yield Figure(f"{case}, median", measure, np.median(list(costs.values())))
    worst = max(costs, key=costs.get)
    yield Figure(f"{case}, worst", measure, costs[worst], at_most=2)


def five_refits(X, y):
    blocks = np.arange(len(y)) % 5
    return lambda: [clone(MODEL).fit(X[blocks != k], y[blocks != k]) for k in range(5)]


def digits() -> Iterator[Figure]:
    X, y = load_digits(return_X_y=True)
    scaled = make_pipeline(StandardScaler(), MODEL)
    for case, model in (("Digits", MODEL), ("Digits, behind a scaler", scaled)):
        yield Figure(f"{case}, n = 1,797", "time in plain fits", cost_in_fits(model, X, y), 20)
        with threadpool_limits(1):
            cost = cost_in_fits(model, X, y)
        yield Figure(f"{case}, n = 1,797", "the same on one thread", cost, at_most=20)

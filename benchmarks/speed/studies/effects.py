"""Marginal effects and partial dependence, against the same without error bars."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from pipelines import load
from sklearn import inspection
from sklearn.base import clone, is_classifier
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.neighbors import KNeighborsClassifier

from benchmarks.speed.figure import Figure
from benchmarks.speed.measure import peak_bytes, ratio
from benchmarks.speed.real_tables import behind_steps, credit
from skjack.inspection import marginal_effects, partial_dependence

IN_PLAIN_RUNS = "time over one fit and the plain quantity"


def figures() -> Iterator[Figure]:
    yield from any_model()
    yield from linear_pipelines()


def any_model() -> Iterator[Figure]:
    X, y = (each[::3] for each in credit())
    for name, last in (
        ("boosting", HistGradientBoostingClassifier(max_iter=50)),
        ("a forest", RandomForestClassifier(50)),
        ("neighbours", KNeighborsClassifier(15)),
    ):
        for quantity, ours, plain in both_quantities(behind_steps(last), X, y, "Age"):
            case = f"{quantity} of {name}, credit data, n = {len(y):,}"
            yield Figure(case, IN_PLAIN_RUNS, ratio(ours, plain, 2), at_most=30)


def linear_pipelines() -> Iterator[Figure]:
    X, price = load("ggplot2 diamonds price")
    rows = np.random.default_rng(0).permutation(len(X))[:50_000]
    X = X.iloc[rows][["carat", "depth", "table", "cut", "color", "clarity"]]
    price = price[rows]
    is_dear = price * np.random.default_rng(0).lognormal(size=len(X)) > 2400

    for name, last, y in (
        ("Ridge", Ridge(), np.log(price)),
        ("logistic", LogisticRegression(max_iter=1000), is_dear),
    ):
        model = behind_steps(last)
        large = both_quantities(model, X, y, "carat")
        small = both_quantities(model, X[:5000], y[:5000], "carat")
        for (quantity, ours, plain), (_, ours_small, _) in zip(large, small):
            assert ours().algorithm_ == "exact"
            case = f"{quantity} of a {name} pipeline, diamonds, n = 50,000"
            yield Figure(case, IN_PLAIN_RUNS, ratio(ours, plain, 2), at_most=20)
            yield Figure(case, "time over that at 5,000", ratio(ours, ours_small, 2), at_most=15)
            growth = peak_bytes(ours) / peak_bytes(ours_small)
            yield Figure(case, "memory over that at 5,000", growth, at_most=15)


def both_quantities(model, X, y, feature):
    """Each quantity's name, the task with error bars, and the task without."""
    data = model, X, y
    yield "Effects", partial(marginal_effects, *data), partial(plain_effects, *data)
    curve = *data, feature
    yield "A curve", partial(partial_dependence, *curve), partial(plain_curve, *curve)


def plain_effects(model, X, y):
    """One fit, two predictions for each number, and one for each level of a category."""
    fitted = clone(model).fit(X, y)
    respond = fitted.predict_proba if is_classifier(fitted) else fitted.predict
    for name, column in X.items():
        if column.dtype.kind in "if":
            scenarios = [column - column.std() / 2, column + column.std() / 2]
        else:
            scenarios = column.dropna().unique()
        for values in scenarios:
            respond(X.assign(**{name: values})).mean(axis=0)


def plain_curve(model, X, y, feature):
    fitted = clone(model).fit(X, y)
    inspection.partial_dependence(fitted, X, [feature], grid_resolution=20, method="brute")

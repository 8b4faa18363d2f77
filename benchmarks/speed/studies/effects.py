"""Marginal effects and partial dependence, against the same without error bars."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from pipelines import load
from sklearn import inspection
from sklearn.base import clone, is_classifier
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.speed import memory_jobs
from benchmarks.speed.data import regression
from benchmarks.speed.figure import Figure
from benchmarks.speed.measure import peak_bytes, process_gib, ratio
from benchmarks.speed.real_tables import behind_steps, credit
from benchmarks.speed.tasks import jackknife
from skjack.inspection import marginal_effects, partial_dependence

IN_PLAIN_RUNS = "time over one fit and the plain quantity"


def figures() -> Iterator[Figure]:
    yield from any_model()
    yield from linear_pipelines()
    yield from wide_models()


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


def wide_models() -> Iterator[Figure]:
    """All the effects of a model, against the jackknife of its coefficients."""
    scaled = make_pipeline(StandardScaler(), Ridge())
    for n_columns in (20, 150, 500):
        X, y = regression(5000, n_columns)
        yield over_coefficients(f"Ridge, {n_columns} columns", Ridge(), X, y, target=5)
        frame = pd.DataFrame(X).add_prefix("x")
        case = f"a scaler and Ridge, a frame of {n_columns} columns"
        yield over_coefficients(case, scaled, frame, y, target=5)

    levels = np.random.default_rng(0).integers(15, size=(5000, 10))
    dummies = pd.get_dummies(pd.DataFrame(levels).astype(str), drop_first=True, dtype=float)
    yield over_coefficients("Ridge, 140 ready-made dummies", Ridge(), dummies, y, target=5)
    yield over_coefficients("Ridge, 150 columns", Ridge(), *regression(50_000, 150), target=5)
    X, y = regression(5000, 50)
    yield over_coefficients("logistic, 50 columns", LogisticRegression(), X, y > 0, target=None)

    case = "Curves of Ridge in 100 subgroups, 60 points, n = 100,000, limit of 4 GiB"
    yield Figure(case, "process memory, GiB", process_gib(memory_jobs.many_subgroups), at_most=1)


def over_coefficients(case: str, model, X, y, target: float | None) -> Figure:
    cost = ratio(partial(marginal_effects, model, X, y), jackknife(model, X, y), 3)
    measure = "time over the jackknife of its coefficients"
    return Figure(f"Effects of {case}, n = {len(y):,}", measure, cost, at_most=target)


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

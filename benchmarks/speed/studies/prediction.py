"""Prediction intervals against MAPIE, and their memory on many rows."""

from collections.abc import Iterator

from mapie.regression import CrossConformalRegressor
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold, LeaveOneOut
from sklearn.tree import DecisionTreeRegressor

from benchmarks.speed import memory_jobs
from benchmarks.speed.data import regression
from benchmarks.speed.figure import Figure
from benchmarks.speed.measure import process_gib, ratio
from skjack import JackknifeRegressor


def figures() -> Iterator[Figure]:
    X, y = regression(400_000)
    new = X[200_000:]
    tree = DecisionTreeRegressor(max_depth=3, random_state=0)
    for name, model, n, cv, rounds, target in (
        ("Jackknife+, Ridge", Ridge(), 2000, LeaveOneOut(), 3, 50),
        ("Jackknife+, a tree", tree, 500, LeaveOneOut(), 3, 1),
        ("CV+, a tree", tree, 2000, KFold(10), 7, 1),
    ):
        speedup = against_mapie(model, cv, X[:n], y[:n], new[:1000], rounds)
        case = f"{name}, n = {n:,}, 1,000 intervals"
        yield Figure(case, "speed-up over MAPIE", speedup, at_least=target)

    large = JackknifeRegressor(Ridge(), cv=10).fit(X[:200_000], y[:200_000])
    small = JackknifeRegressor(Ridge(), cv=10).fit(X[:20_000], y[:20_000])
    case = "CV+, Ridge, n = 200,000, 200,000 intervals"
    growth = ratio(lambda: large.predict_interval(new), lambda: small.predict_interval(new), 3)
    yield Figure(case, "time over that at n = 20,000", growth, at_most=3)
    yield Figure(case, "process memory, GiB", process_gib(memory_jobs.many_intervals), at_most=1)

    case = "Forest of 500 trees, se of 100,000 rows"
    yield Figure(case, "process memory, GiB", process_gib(memory_jobs.forest_errors), at_most=1)


def against_mapie(model, cv, X, y, new, rounds) -> float:
    def peer():
        regressor = CrossConformalRegressor(model, 0.95, method="plus", cv=cv)
        return regressor.fit_conformalize(X, y).predict_interval(new)

    ours = JackknifeRegressor(model, cv=cv)
    return ratio(peer, lambda: ours.fit(X, y).predict_interval(new), rounds)

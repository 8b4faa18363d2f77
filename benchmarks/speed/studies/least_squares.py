"""Least squares and Ridge, against one fit, statsmodels and a loop of refits."""

from collections.abc import Iterator

import numpy as np
import statsmodels.api as sm
from sklearn.linear_model import LinearRegression, Ridge

from benchmarks.speed.data import regression
from benchmarks.speed.figure import Figure
from benchmarks.speed.measure import peak_bytes, ratio
from benchmarks.speed.tasks import (
    against_the_loop,
    fit,
    jackknife,
)


def figures() -> Iterator[Figure]:
    yield from against_other_fits()
    yield from ten_times_the_rows()
    yield against_the_loop("Ridge", Ridge(), *regression(2000), 100)


def against_other_fits() -> Iterator[Figure]:
    X, y = regression(200_000)
    model = LinearRegression()
    ours = jackknife(model, X, y)
    case = "LinearRegression, n = 200,000"
    yield Figure(case, "time in plain fits", ratio(ours, fit(model, X, y)), at_most=1.6)

    design = sm.add_constant(X)
    speedup = ratio(lambda: sm.OLS(y, design).fit(cov_type="HC3").bse, ours)
    yield Figure(case, "speed-up over statsmodels' HC3", speedup, at_least=1)

    groups = np.arange(len(y)) % 2000
    clustered = {"cov_type": "cluster-jk", "cov_kwds": {"groups": groups}}
    ours = jackknife(model, X, y, groups=groups)
    speedup = ratio(lambda: sm.OLS(y, design).fit(**clustered).bse, ours, 3)
    case = f"{case}, 2,000 groups"
    yield Figure(case, "speed-up over statsmodels' cluster-jk", speedup, at_least=8)


def ten_times_the_rows() -> Iterator[Figure]:
    model = LinearRegression()
    small = regression(200_000)
    X, y = regression(2_000_000)
    large = jackknife(model, X, y)
    case = "LinearRegression, n = 2,000,000"
    growth = ratio(large, jackknife(model, *small), 3)
    yield Figure(case, "time over that at 200,000", growth, at_most=13)
    growth = ratio(fit(model, X, y), fit(model, *small), 3)
    yield Figure(case, "the same for one plain fit", growth)
    yield Figure(case, "peak memory over the size of X", peak_bytes(large) / X.nbytes, at_most=6)

"""Results that rest on few groups or few events."""

import numpy as np
import pandas as pd
from sklearn.linear_model import (
    LinearRegression,
    LogisticRegression,
    PoissonRegressor,
)

from benchmarks.coverage.real_tables import pipeline, population, sample, schools, whole
from benchmarks.coverage.report import BOTH, covers, percent, print_header, print_row
from benchmarks.coverage.trials import trials
from skjack import JackknifeEstimator


def treated_schools(rng, n_treated):
    X, y, groups = schools(rng, 30)
    columns = np.column_stack((groups < n_treated, X.SES))
    jk = JackknifeEstimator(LinearRegression()).fit(columns, y, groups=groups)
    return [each[0] for each in covers(jk, 0)]


def domain_of_schools(rng, n_strata):
    _, y, groups = schools(rng, 60)
    table = pd.DataFrame({"y": y, "is_inside": groups < 2 * n_strata})

    def mean(table, weights):
        return np.average(table.y[table.is_inside], weights=weights[table.is_inside])

    jk = JackknifeEstimator(mean, center="estimate", diagnose=False)
    jk.fit(table, groups=groups, strata=groups // 2)
    return covers(jk, population("MathAchieve")[1].mean())


def shuffled_states(rng, model, n):
    X, y = sample(rng, "lending_club", n)
    if isinstance(model, PoissonRegressor):
        y = whole("lending_club").delinq_2yrs[X.index]
    X = X[["int_rate"]].assign(state=rng.permutation(X.addr_state))
    jk = JackknifeEstimator(pipeline(X, model), diagnose=False).fit(X, y)
    pvalues = [jk.hypothesis_test(distribution=each).pvalue[1:-1] for each in BOTH]
    return [np.mean(each[~np.isnan(each)] < 0.05) for each in pvalues]


def print_table():
    print_header(["Case", "Measure"], ["t", "Default"])
    for case, trial, count in [
        ("2 of 30 schools treated", treated_schools, 2),
        ("3 of 30 schools treated", treated_schools, 3),
        ("A domain in 3 of 30 strata", domain_of_schools, 3),
    ]:
        rates = trials(trial, 1000, count).mean(axis=0)
        print_row(case, "Covers", *map(percent, rates))

    for n in (500, 2000):
        models = {"logistic": LogisticRegression(), "Poisson": PoissonRegressor(alpha=1 / n)}
        for name, model in models.items():
            rates = trials(shuffled_states, 60, model, n).mean(axis=0)
            print_row(f"Shuffled states, {name}, n = {n:,}", "p < 0.05", *map(percent, rates))

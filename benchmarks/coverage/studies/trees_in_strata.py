"""Trees on a stratified sample: the blocks of cv="quick", and one unit at a time."""

from functools import cache

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.ensemble import GradientBoostingRegressor, RandomForestRegressor
from sklearn.tree import DecisionTreeRegressor

from benchmarks.coverage.real_tables import population
from benchmarks.coverage.report import percent, print_header, print_row, se_over_sd
from benchmarks.coverage.trials import trials
from skjack import JackknifeEstimator

# Each table's column of strata. Every stratum gives the same number of rows, whatever its size.
STRATA = {"CPS1988": "region", "diamonds": "cut"}
N_ROWS = 160
N_NEW_ROWS = 10
N_SAMPLES = 60
N_SAMPLES_FOR_TRUTH = 600

MODELS = {
    "A tree": DecisionTreeRegressor(max_depth=4),
    "A forest": RandomForestRegressor(10, min_samples_leaf=3),
    "Boosting": GradientBoostingRegressor(n_estimators=20, learning_rate=0.2),
}


@cache
def coded(name):
    """A table's X as numbers, the log of its y, and the rows of each stratum."""
    X, y = population(name)
    members = list(X.groupby(STRATA[name]).indices.values())
    return pd.get_dummies(X).to_numpy(float), np.log(y), members


def draw(rng, name, model):
    """A stratified sample with its design, a seeded model, and the statistic of that model."""
    X, y, members = coded(name)
    size = N_ROWS // len(members)
    rows = np.concatenate([rng.choice(each, size) for each in members])
    strata = np.arange(len(members)).repeat(size)
    weights = np.array([len(each) for each in members])[strata]
    new_rows = X[:: len(X) // N_NEW_ROWS][:N_NEW_ROWS]

    seeded = clone(model).set_params(random_state=int(rng.integers(2**31)))
    design = {"strata": strata, "sample_weight": weights / weights.mean()}
    return X[rows], y[rows], design, seeded, lambda fitted: fitted.predict(new_rows)


def estimate(rng, name, model):
    X, y, design, seeded, statistic = draw(rng, name, model)
    return statistic(seeded.fit(X, y, sample_weight=design["sample_weight"]))


def error_bars(rng, name, model, cv):
    X, y, design, seeded, statistic = draw(rng, name, model)
    result = JackknifeEstimator(seeded, statistic=statistic, cv=cv, diagnose=False)
    result.fit(X, y, **design)
    return result.se_, *result.confidence_interval()


def print_table():
    schemes = {"Quick": "quick", "One at a time": None}
    columns = [f"{scheme}: {measure}" for scheme in schemes for measure in ("covers", "se / sd")]
    print_header(["Table", "Model"], columns)
    for name in STRATA:
        for label, model in MODELS.items():
            estimates = trials(estimate, N_SAMPLES_FOR_TRUTH, name, model)
            truth = estimates.mean(axis=0)
            cells = []
            for cv in schemes.values():
                se, low, high = trials(error_bars, N_SAMPLES, name, model, cv).swapaxes(0, 1)
                covers = np.mean((low <= truth) & (truth <= high))
                cells += [percent(covers), f"{np.median(se_over_sd(se, estimates)):.2f}"]
            print_row(name, label, *cells)

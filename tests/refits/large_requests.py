"""A script that makes large requests under a cap of 4 GiB, and prints how each was answered."""

import resource
import warnings
from functools import partial

import numpy as np
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Ridge
from sklearn.metrics import f1_score

from skjack import JackknifeEstimator, JackknifeRegressor
from skjack.inspection import partial_dependence

if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (2**32, 2**32))
    # A request that lost its shortcut stops at the warning of a slow run.
    warnings.filterwarnings("error", ".*no shortcut")
    rng = np.random.default_rng(0)

    truth, wrong = rng.integers(600, size=(2, 100_000))
    guess = np.where(rng.random(100_000) < 0.7, truth, wrong)
    print(JackknifeEstimator(partial(f1_score, average="macro")).fit(truth, guess).algorithm_)

    table = rng.normal(size=(80_000, 40))
    print(JackknifeEstimator(lambda rows: np.cov(rows.T)).fit(table).algorithm_)

    x = rng.normal(size=100_000)
    subgroups = np.arange(len(x)) % 100
    y = x + rng.normal(size=len(x))
    curves = partial_dependence(Ridge(), x[:, None], y, 0, by=subgroups, grid_resolution=30)
    print(curves.algorithm_)

    forest = RandomForestRegressor(200, max_samples=20, max_depth=1)
    print(JackknifeRegressor(forest, cv="oob").fit(x[:, None], x).algorithm_)

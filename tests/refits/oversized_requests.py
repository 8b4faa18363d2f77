"""A script that makes oversized requests under a cap of 4 GiB, and prints each refusal."""

import resource
from time import perf_counter

import numpy as np
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Ridge
from sklearn.model_selection import LeavePOut, RepeatedKFold, ShuffleSplit

from skjack import (
    BootstrapEstimator,
    DeleteD,
    JackknifeEstimator,
    JackknifeRegressor,
    JackknifeSearchCV,
    cross_val_jackknife,
)
from skjack.inspection import marginal_effects, partial_dependence, permutation_importance

x = np.random.default_rng(0).normal(size=10_000)
REQUESTS = [
    lambda: JackknifeEstimator(np.mean, cv=LeavePOut(1998)).fit(x[:2000]),
    lambda: JackknifeEstimator(np.mean, cv=ShuffleSplit(10**6)).fit(x),
    lambda: JackknifeEstimator(lambda v: np.full(2 * 10**7, v[0])).fit(x[:20]),
    lambda: JackknifeEstimator(np.mean, cv=DeleteD(1998, n_resamples=10**7)).fit(x[:2000]),
    lambda: BootstrapEstimator(lambda v: np.full(10**6, v[0])).fit(x[:20]),
    lambda: cross_val_jackknife(Ridge(), x[:, None], x, cv=RepeatedKFold(n_repeats=10**5)),
    lambda: cross_val_jackknife(Ridge(), x[:3000, None], x[:3000], cv=LeavePOut(2)),
    lambda: JackknifeSearchCV(Ridge(), dict.fromkeys("abc", range(1000))).fit(x[:, None], x),
    lambda: JackknifeSearchCV(Ridge(), dict.fromkeys("abcdefgh", range(1000))).fit(x[:, None], x),
    lambda: JackknifeRegressor(RandomForestRegressor(50_000), cv="oob").fit(x[:, None], x),
    lambda: (
        JackknifeEstimator(lambda v: np.full(50_000, v[0]), diagnose=False).fit(x[:3]).covariance()
    ),
    lambda: partial_dependence(Ridge(), x[:, None], x, 0, custom_values={0: np.zeros(10**7)}),
    lambda: permutation_importance(Ridge().fit(x[:, None], x), x[:, None], x, n_repeats=10**6),
    lambda: marginal_effects(Ridge(), np.broadcast_to(x[:, None], (len(x), 5000)), x),
    lambda: marginal_effects(Ridge(), np.broadcast_to(x[:, None], (len(x), 2000)), x, cv=None),
    lambda: partial_dependence(
        Ridge(), x[:, None], x, 0, by=np.arange(len(x)) % 100, grid_resolution=300, cv=None
    ),
]

if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (2**32, 2**32))
    for request in REQUESTS:
        start = perf_counter()
        try:
            request()
        except ValueError as error:
            print(perf_counter() - start, *str(error).split())

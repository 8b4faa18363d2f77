"""Refits on two workers of joblib or Dask, against serial ones."""

from collections.abc import Iterator

import numpy as np
from distributed import Client, LocalCluster
from joblib import Parallel, delayed, parallel_config
from sklearn.base import clone
from sklearn.ensemble import GradientBoostingRegressor
from threadpoolctl import threadpool_limits

from benchmarks.speed.data import regression
from benchmarks.speed.figure import Figure
from benchmarks.speed.measure import ratio, seconds
from benchmarks.speed.tasks import (
    jackknife,
)


def figures() -> Iterator[Figure]:
    """Single-threaded refits. The best round has workers already running."""
    model = GradientBoostingRegressor(n_estimators=70, random_state=0)
    data = regression(200)
    serial, parallel = (jackknife(model, *data, n_jobs=n, diagnose=False) for n in (1, 2))

    def on_dask():
        with parallel_config("dask"):
            parallel()

    def refit(row):
        return clone(model).fit(*(np.delete(each, row, axis=0) for each in data)).train_score_

    def bare(n_jobs):
        return lambda: Parallel(n_jobs)(delayed(refit)(row) for row in range(200))

    case = "200 refits of gradient boosting"
    measure = "speed-up over serial"
    with threadpool_limits(1):
        yield Figure(f"{case}, serial", "seconds", seconds(serial), at_least=10)
        yield Figure(f"{case}, n_jobs=2", measure, ratio(serial, parallel, 2), at_least=1.8)
        yield Figure(f"{case}, bare joblib, n_jobs=2", measure, ratio(bare(1), bare(2), 2))
        options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        with LocalCluster(n_workers=2, **options) as cluster, Client(cluster):
            speedup = ratio(serial, on_dask, 2)
    yield Figure(f"{case}, 2 Dask workers", measure, speedup, at_least=1.5)

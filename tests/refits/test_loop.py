"""Workers, warnings and progress. Oracle: the serial run."""

import os
import signal
import time
import warnings

import numpy as np
import pytest
from joblib import parallel_config
from joblib.parallel import ThreadingBackend
from numpy.testing import assert_array_equal
from oracles import regression
from sklearn import config_context, get_config
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import Lasso
from sklearn.tree import DecisionTreeRegressor

from skjack import (
    BootstrapEstimator,
    DeleteD,
    JackknifeEstimator,
    JackknifeRegressor,
    JackknifeSearchCV,
    JackknifeWarning,
    ReplicateError,
    permutation_test,
)
from skjack._refits import progress

X, Y = regression(24)


class NoGenerator(ThreadingBackend):
    supports_retrieve_callback = supports_return_generator = False


def refits(statistic, **options):
    return JackknifeEstimator(statistic, algorithm="refit", diagnose=False, **options)


def everything(n_jobs):
    random = {"n_resamples": 20, "random_state": 0}
    tree = JackknifeRegressor(DecisionTreeRegressor(random_state=0), n_jobs=n_jobs).fit(X, Y)
    grid = {"alpha": [0.01, 0.02, 9]}
    race = JackknifeSearchCV(Lasso(), grid, cv=2, race=True, n_jobs=n_jobs).fit(*regression(60))
    parts = [
        race.cv_results_["n_folds"],
        race.cv_results_["mean_test_score"],
        refits(lambda x: x.std(), cv=DeleteD(**random), n_jobs=n_jobs).fit(Y).replicates_,
        BootstrapEstimator(lambda x: x.std(), n_jobs=n_jobs, **random).fit(Y).replicates_,
        permutation_test(lambda x, y: x @ y, X[:, 0], Y, n_jobs=n_jobs, **random).null_distribution,
        tree.predict_interval(X, 0.9).low,
    ]
    return np.concatenate(parts)


backends = pytest.mark.parametrize(
    "backend", ["loky", "threading", "multiprocessing", NoGenerator()]
)


@backends
@pytest.mark.xdist_group("processes")
def test_results_do_not_depend_on_the_backend(backend):
    with parallel_config(backend):
        assert_array_equal(everything(2), everything(1))


@pytest.mark.parametrize(("backend", "n_jobs"), [("loky", 1), ("loky", 2), ("threading", 2)])
@pytest.mark.xdist_group("processes")
def test_warnings_come_back_once_with_a_count(backend, n_jobs):
    with parallel_config(backend), pytest.warns(ConvergenceWarning) as caught:
        refits(Lasso(1e-3, max_iter=1), n_jobs=n_jobs).fit(*regression(400))
    assert len(caught) == 1
    assert "the full fit and 400 of 400 refits" in str(caught[0].message)


@pytest.mark.xdist_group("processes")
def test_the_users_filters_and_settings_hold():
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", module="sklearn")
        refits(Lasso(1e-3, max_iter=1)).fit(X, Y)
    with config_context(working_memory=7):
        result = refits(lambda x: get_config()["working_memory"], n_jobs=2).fit(Y)
    assert (result.replicates_ == 7).all()


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.xdist_group("processes")
def test_the_first_failure_is_reported(n_jobs):
    with pytest.raises(ReplicateError, match="row 5 "), warnings.catch_warnings(action="error"):
        refits(lambda x: 1 / int(5 in x and 70 in x), n_jobs=n_jobs).fit(np.arange(100))


def test_a_long_run_warns_once_and_early(monkeypatch):
    calls = []
    monkeypatch.setattr(progress, "perf_counter", lambda: len(calls))  # a second a refit
    jackknife = refits(lambda x: calls.append(1) or x.mean())
    with pytest.warns(JackknifeWarning, match="about 17 minutes.*blocks.*n_jobs") as caught:
        jackknife.fit(np.arange(1000))
    assert len(caught) == 1
    calls.clear()
    with pytest.raises(JackknifeWarning):
        jackknife.fit(np.arange(1000))
    assert len(calls) < 10


def test_an_interrupt_leaves_no_results():
    def interrupted(x):
        if 50 not in x:
            raise KeyboardInterrupt
        return x.mean()

    jackknife = refits(np.mean, on_error="drop").fit(Y)
    with pytest.raises(KeyboardInterrupt):
        jackknife.set_params(estimator=interrupted).fit(np.arange(100))
    assert vars(jackknife) == jackknife.get_params()


@pytest.fixture(scope="module")
def cluster(quick_dask_workers):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


on_dask = pytest.mark.xdist_group("processes")


@on_dask
def test_dask_equals_serial(cluster):
    with parallel_config("dask"):
        found = everything(None)
    assert_array_equal(found, everything(1))


@on_dask
def test_dask_sends_the_data_to_each_worker_once(cluster, tmp_path):
    class Parcel:
        def __reduce__(self):
            return arrived, ()

    def arrived():
        with open(tmp_path / str(os.getpid()), "a") as log:
            log.write("x")

    with parallel_config("dask"):
        refits(lambda x, parcel: time.sleep(0.01) or x.mean()).fit(np.arange(100), parcel=Parcel())
    assert all(len(log.read_text()) == 1 for log in tmp_path.iterdir())
    assert list(tmp_path.iterdir())


@on_dask
@pytest.mark.parametrize("row", [0, 30], ids=["with the only copy", "midway"])
def test_dask_survives_a_killed_worker(cluster, tmp_path, row):
    def fatal(x):
        if row not in x and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return x.var()

    cluster.wait_for_workers(2)
    with parallel_config("dask"):
        result = refits(fatal).fit(np.arange(60))
    assert (tmp_path / "killed").exists()
    assert_array_equal(result.replicates_, refits(np.var).fit(np.arange(60)).replicates_)

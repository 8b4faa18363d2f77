"""Oversized requests are refused before the work starts, under a cap of 4 GiB."""

import subprocess
import sys

import pytest

SCRIPT = """
import resource
from time import perf_counter
import numpy as np
from sklearn.linear_model import Ridge
from sklearn.model_selection import LeavePOut, RepeatedKFold, ShuffleSplit
from skjack import *

resource.setrlimit(resource.RLIMIT_AS, (2**32, 2**32))
x, J = np.random.default_rng(0).normal(size=10_000), JackknifeEstimator
for work in (
    lambda: J(np.mean, cv=LeavePOut(1998)).fit(x[:2000]),
    lambda: J(np.mean, cv=ShuffleSplit(10**6)).fit(x),
    lambda: J(lambda v: np.full(2 * 10**7, v[0])).fit(x[:20]),
    lambda: J(np.mean, cv=DeleteD(1998, n_resamples=10**7)).fit(x[:2000]),
    lambda: BootstrapEstimator(lambda v: np.full(10**6, v[0])).fit(x[:20]),
    lambda: cross_val_jackknife(Ridge(), x[:, None], x, cv=RepeatedKFold(n_repeats=10**5)),
):
    start = perf_counter()
    try:
        work()
    except ValueError as error:
        print(perf_counter() - start, *str(error).split())
"""


def refused():
    """A line for each refusal: the seconds that it took, for the benchmarks, and its message."""
    return subprocess.check_output([sys.executable, "-c", SCRIPT], text=True).splitlines()


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is set the Linux way")
def test_each_is_refused_with_its_size():
    assert ["GiB of memory" in line for line in refused()] == [True] * 6

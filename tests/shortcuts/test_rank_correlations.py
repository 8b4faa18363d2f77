"""Spearman's and Kendall's correlations. Oracle: SciPy and pandas in a plain loop."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import loop
from scipy import stats

from skjack import BootstrapEstimator, JackknifeEstimator

pytestmark = pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")

OF_TWO_ARRAYS = [
    lambda x, y: tuple(stats.spearmanr(x, y)),
    lambda x, y: tuple(stats.kendalltau(x, y)),
    lambda x, y: tuple(stats.spearmanr(x, y, alternative="greater")),
    lambda x, y: tuple(stats.kendalltau(x, y, variant="c", alternative="less")),
    lambda x, y: stats.spearmanr(x[y > -1], y[y > -1]).correlation,
    lambda x, y: stats.kendalltau(x[y > -1], -y[y > -1], method="asymptotic").statistic,
    lambda x, y: stats.spearmanr(np.c_[x, y, x * y])[0][0, 1:],
]
OF_A_FRAME = [
    lambda d, method: d.x.corr(d.y, method=method),
    lambda d, method: d.corr(method).to_numpy().ravel(),
    lambda d, method: d.corr(method=method, numeric_only=True).loc["x", "z"],
]


def sample(seed, decimals, n=50):
    """Fewer decimals make more ties."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n)
    return x.round(decimals), (x + rng.normal(size=n)).round(decimals)


def check(function, *data, in_groups):
    n = len(data[0])
    groups = np.random.default_rng(0).integers(n // 3, size=n) if in_groups else None
    result = JackknifeEstimator(function).fit(*data, groups=groups)
    assert result.algorithm_ == "exact"
    assert_allclose(result.replicates_, loop(function, *data, groups=groups), 1e-9, atol=1e-13)


@pytest.mark.parametrize("function", OF_TWO_ARRAYS)
@settings(max_examples=6)
@given(st.integers(0, 1000), st.sampled_from([0, 1, 9]), st.booleans())
def test_scipy(function, seed, decimals, in_groups):
    check(function, *sample(seed, decimals), in_groups=in_groups)


@pytest.mark.parametrize("function", OF_A_FRAME)
@pytest.mark.parametrize("method", ["spearman", "kendall"])
@settings(max_examples=4)
@given(st.integers(0, 1000), st.sampled_from([0, 9]), st.booleans(), st.sampled_from([0, 0.1]))
def test_pandas(function, method, seed, decimals, in_groups, share_missing):
    x, y = sample(seed, decimals)
    frame = pd.DataFrame({"x": x, "y": y, "z": x * y})
    frame = frame.mask(np.random.default_rng(seed).random(frame.shape) < share_missing)
    check(partial(function, method=method), frame, in_groups=in_groups)


@pytest.mark.parametrize("function", [stats.spearmanr, stats.kendalltau])
def test_missing_values_are_omitted_on_request(function):
    x, y = sample(0, 1)
    x[::7] = np.nan
    check(lambda a, b: function(a, b, nan_policy="omit")[0], x, y, in_groups=False)


@pytest.mark.parametrize(("n", "n_swaps"), [(20, 9), (34, 9), (60, 1), (60, 2)])
def test_kendalls_exact_pvalue_is_kept(n, n_swaps):
    x = np.arange(n, dtype=float)
    y = x.copy()
    y[: 2 * n_swaps] = y[: 2 * n_swaps].reshape(-1, 2)[:, ::-1].ravel()
    result = JackknifeEstimator(stats.kendalltau).fit(x, y)
    assert_allclose(result.replicates_, loop(lambda *d: tuple(stats.kendalltau(*d)), x, y), 1e-8)


def test_large_blocks_are_left_to_refits():
    result = JackknifeEstimator(stats.spearmanr, cv=5).fit(*sample(0, 1, n=2000))
    assert result.algorithm_ == "refit"


def test_the_released_choices_of_blocks_stay():
    def rho(x, y):
        return stats.spearmanr(x, y)[0]

    def without_twin(x, y):
        return stats.spearmanr(list(x), list(y))[0]

    data = sample(0, 9, n=300)
    for make in (
        partial(JackknifeEstimator, cv="quick"),
        partial(BootstrapEstimator, n_resamples=50, random_state=0),
    ):
        ours, released = (make(each).fit(*data) for each in (rho, without_twin))
        assert_allclose(tuple(ours.confidence_interval()), tuple(released.confidence_interval()))

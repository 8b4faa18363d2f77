"""The parametric bootstrap. Oracles: the gamma distribution of an exponential mean, and theory."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import XS, YS
from scipy import stats
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression

from skjack import BootstrapEstimator, JackknifeWarning, ReplicateError

# Proschan (1963): the hours between failures of an aircraft's air conditioning.
HOURS = np.array([3, 5, 7, 18, 43, 85, 91, 98, 100, 130, 230, 487])


def exponential(x, rng):
    return rng.exponential(np.mean(x), len(x))


def simulated(statistic=np.mean, simulate=exponential, n_resamples=200, **options):
    return BootstrapEstimator(
        statistic, simulate=simulate, n_resamples=n_resamples, random_state=0, **options
    )


def test_an_exponential_mean_is_gamma():
    boot = simulated(n_resamples=4000).fit(HOURS)
    exact = stats.gamma(12, scale=HOURS.mean() / 12)
    assert stats.kstest(boot.replicates_, exact.cdf).pvalue > 0.01
    monte_carlo_error = np.sqrt((2 + exact.stats("k")) / (4 * 4000))
    assert_allclose(boot.se_, exact.std(), rtol=3 * monte_carlo_error)
    assert_allclose(boot.confidence_interval(method="percentile"), exact.interval(0.95), rtol=0.04)

    z0 = stats.norm.ppf(exact.cdf(HOURS.mean()))
    without_acceleration = exact.ppf(stats.norm.cdf(2 * z0 + np.array([-1.96, 1.96])))
    assert_allclose(boot.confidence_interval(), without_acceleration, rtol=0.05)
    assert "no acceleration" in " ".join(boot.summary().notes)


def test_a_model_with_normal_noise():
    line = LinearRegression().fit(XS, YS)
    boot = simulated(
        LinearRegression(), lambda X, y, rng: (X, line.predict(X) + rng.normal(size=len(y))), 600
    )
    A = np.column_stack((XS, np.ones(60)))
    assert_allclose(boot.fit(XS, YS).se_, np.sqrt(np.diag(np.linalg.inv(A.T @ A))), rtol=0.1)


def test_a_frozen_model_predicts_the_simulated_rows():
    frozen = FrozenEstimator(LinearRegression().fit(XS, YS))
    boot = simulated(frozen, lambda X, y, rng: (X + rng.normal(size=X.shape), y), 20).fit(XS, YS)
    assert boot.replicates_.max() < boot.estimate_


def test_several_samples():
    def simulate(samples, rng):
        return tuple(exponential(each, rng) for each in samples)

    boot = simulated(lambda a, b: a.mean() - b.mean(), simulate, 1000).fit((HOURS, HOURS[:6]))
    assert_allclose(boot.se_, np.hypot(HOURS.mean() / 12**0.5, HOURS[:6].mean() / 6**0.5), rtol=0.1)


@pytest.mark.xdist_group("processes")
def test_workers_and_memory_change_nothing_and_the_data_stay(tmp_path):
    def in_place(table, rng):
        table["hours"] = exponential(table.hours, rng)
        return table

    table = pd.DataFrame({"hours": HOURS})
    serial, parallel = (
        simulated(lambda rows: rows.hours.mean(), in_place, 20, **options).fit(table).replicates_
        for options in ({}, {"n_jobs": 2, "memory": tmp_path})
    )
    assert_array_equal(serial, parallel)
    assert_array_equal(table.hours, HOURS)


@pytest.mark.parametrize(
    ("options", "arguments", "cause"),
    [
        ({}, {"groups": HOURS % 3}, "groups and strata do not apply"),
        ({}, {"strata": HOURS % 2}, "groups and strata do not apply"),
        ({"n_resamples": "all"}, {}, "n_resamples must be an integer"),
        ({"simulate": "exponential"}, {}, "simulate must be None or a function"),
    ],
)
def test_what_does_not_go_with_it(options, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        simulated(**options).fit(HOURS, **arguments)


def test_a_result_in_another_form():
    with pytest.raises(ReplicateError, match=r"own shape, \(12,\); it gave a float"):
        simulated(simulate=lambda x, rng: rng.normal()).fit(HOURS)
    with pytest.raises(ReplicateError, match=r"the pair \(X, y\)"):
        simulated(LinearRegression(), lambda X, y, rng: y).fit(XS, YS)


@pytest.mark.parametrize("bias", [-2.5, -1.5, 1.2, 2.5])
def test_bca_does_not_collapse_for_a_biased_statistic(bias):
    """The mean of 100 rows has the error 0.1, and the statistic adds this many of those."""
    x = np.random.default_rng(0).normal(size=100)
    estimate = x.mean() + 0.1 * bias
    bootstrap = BootstrapEstimator(
        lambda x: x.mean() + 0.1 * bias,
        simulate=lambda x, rng: estimate + rng.normal(size=100),
        n_resamples=999,
        random_state=0,
    ).fit(x)

    with pytest.warns(JackknifeWarning, match="basic interval is the fallback"):
        interval = bootstrap.confidence_interval()
    assert_allclose(interval, x.mean() + np.array([-0.196, 0.196]), atol=0.02)
    with pytest.warns(JackknifeWarning, match="bca_fallback"):
        assert_allclose(bootstrap.hypothesis_test(interval.low).pvalue, 0.05, atol=0.005)
    assert bootstrap.confidence_interval(method="basic") == interval


def test_a_bias_that_repeated_rows_cause_gets_a_finding_and_keeps_bca():
    x = np.random.default_rng(0).normal(size=100)

    def punishes_repeats(x):
        return x.mean() + 0.4 * len(np.unique(x)) / len(x)

    bootstrap = BootstrapEstimator(punishes_repeats, n_resamples=999, random_state=0).fit(x)
    with pytest.warns(JackknifeWarning, match="cut off there.*too_few_resamples"):
        low, high = bootstrap.confidence_interval()
    assert_allclose(high, bootstrap.replicates_.max(), rtol=0.01)
    assert np.ptp(bootstrap.confidence_interval(method="basic")) > 3.5 * bootstrap.se_ > high - low


@pytest.mark.parametrize("n_resamples", [10, 20])
def test_too_few_resamples_are_not_taken_for_a_bias(n_resamples):
    for seed in range(60):
        bootstrap = BootstrapEstimator(np.mean, n_resamples=n_resamples, random_state=seed).fit(YS)
        with pytest.warns(JackknifeWarning) as caught:
            bootstrap.confidence_interval()
        assert ["n_resamples=2000" in str(each.message) for each in caught] == [True]

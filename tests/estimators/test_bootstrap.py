"""Oracles: published examples, the ideal bootstrap's theory, and scipy.stats.bootstrap."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import classification, codes, correlation, difference, regression
from scipy import stats
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, LogisticRegression

from skjack import BootstrapEstimator, JackknifeEstimator, JackknifeWarning, ReplicateError


def bootstrap(statistic, *data, n_resamples=500, on_error="raise", **keywords):
    estimator = BootstrapEstimator(
        statistic, n_resamples=n_resamples, on_error=on_error, random_state=0
    )
    return estimator.fit(*data, **keywords)


def test_efron_tibshirani_law(reference):
    law = reference("law")
    result = bootstrap(correlation, law.LSAT.values, law.GPA.values, n_resamples=3200)
    assert_allclose(result.se_, 0.132, atol=0.006)


def test_r_median(reference):
    """R 4.2.2, with 100,000 resamples."""
    result = bootstrap(np.median, reference("PetersenCL").y.values[:1078], n_resamples=4000)
    assert_allclose(result.se_, 0.0789, atol=0.005)
    assert_allclose(result.confidence_interval(method="percentile"), (0.1155, 0.3873), atol=0.025)


def test_the_ideal_bootstrap_has_the_plug_in_moments():
    x = np.array([1.0, 2, 4, 8])
    result = bootstrap(lambda x: (x.mean(), x.var()), x, n_resamples="all")
    assert result.n_replicates_ == 4**4
    assert_allclose(result.se_[0] ** 2, x.var() / 4)
    assert_allclose(result.bias_, [0, -x.var() / 4], atol=1e-12)
    assert_allclose(np.diag(result.covariance()), result.se_**2)
    within = bootstrap(np.mean, x, n_resamples="all", strata=[0, 1, 0, 1])
    assert_allclose(within.se_**2, 2 * (x[::2].var() + x[1::2].var()) / 16)
    with pytest.raises(ValueError, match="1,000,000"):
        bootstrap(np.mean, np.arange(8), n_resamples="all")


def scipy_on_the_same_replicates(result, samples, statistic, **options):
    earlier = stats.bootstrap(samples, statistic, n_resamples=2, method="basic", vectorized=False)
    earlier.bootstrap_distribution = result.replicates_
    options |= {"n_resamples": 0, "bootstrap_result": earlier, "vectorized": False}
    return stats.bootstrap(samples, statistic, **options)


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
@pytest.mark.parametrize("method", ["bca", "percentile", "basic"])
@pytest.mark.parametrize(
    "statistic", [np.var, lambda x: float(np.std(x))], ids=["shortcut", "refit"]
)
def test_intervals_equal_scipys(rng, statistic, method, alternative):
    x = rng.exponential(size=30)
    options = {"method": method, "alternative": alternative}
    result = bootstrap(statistic, x)
    peer = scipy_on_the_same_replicates(result, (x,), statistic, **options)
    assert_allclose(result.confidence_interval(**options), peer.confidence_interval)
    assert_allclose(result.se_, peer.standard_error)


def test_bca_within_strata_equals_scipys_for_two_samples(rng):
    x = rng.exponential(size=30)
    label = np.arange(30) % 3 // 2
    result = bootstrap(difference, x, label, strata=label)
    peer = scipy_on_the_same_replicates(
        result, (x[label == 1], x[label == 0]), lambda a, b: a.mean() - b.mean()
    )
    assert_allclose(result.confidence_interval(), peer.confidence_interval)


def test_random_blocks_give_nearly_the_same_bca_for_no_more_refits(rng):
    x = rng.exponential(size=3000)
    calls = []
    blocks = bootstrap(lambda x: calls.append(1) or float(x.var()), x)
    assert len(calls) <= 2 + 2 * 500
    assert_allclose(
        blocks.confidence_interval(),
        bootstrap(np.var, x).confidence_interval(),
        atol=0.05 * blocks.se_,
    )


def test_the_normal_interval_and_the_pvalue(rng):
    result = bootstrap(np.mean, rng.exponential(size=40) - 0.9, n_resamples=2000)
    expected = stats.norm.interval(0.95, result.estimate_, result.se_)
    assert_allclose(result.confidence_interval(method="normal"), expected)
    level = 1 - result.summary()["pvalue"][0]
    assert min(np.abs(result.confidence_interval(level))) < 0.01 * result.se_


def test_groups_are_drawn_whole_and_strata_keep_their_size():
    groups = np.repeat([0, 1, 2, 3], [1, 2, 3, 4])
    with pytest.warns(JackknifeWarning, match="labels of its groups"):
        counts = bootstrap(
            lambda g: np.bincount(g, minlength=4), groups, groups=groups, strata=groups // 2
        )
    drawn = counts.replicates_ / [1, 2, 3, 4]
    assert_array_equal(drawn, drawn.round())
    assert (drawn.reshape(-1, 2, 2).sum(axis=2) == 2).all()
    with pytest.raises(ValueError, match="more than one stratum"):
        bootstrap(np.mean, groups, groups=groups, strata=np.arange(10) % 2)


@pytest.mark.parametrize(
    ("statistic", "x"),
    [
        (np.mean, np.ones(20)),
        *((lambda x: max(x.mean(), 0), np.linspace(-2, top, 20)) for top in (1, 1.9)),
    ],
)
def test_bca_falls_back_with_a_warning(statistic, x):
    result = bootstrap(statistic, x)
    with pytest.warns(JackknifeWarning, match="percentile"):
        assert result.confidence_interval() == result.confidence_interval(method="percentile")


def test_a_maximum_is_flagged():
    with pytest.warns(JackknifeWarning):
        assert codes(bootstrap(np.max, np.arange(20))) == ["few_values"]


def test_a_model_and_a_test_score_agree_with_the_jackknife():
    X, y = classification(400)
    for model in (LinearRegression(), FrozenEstimator(LogisticRegression().fit(X[:50], y[:50]))):
        assert_allclose(
            bootstrap(model, X, y).se_, JackknifeEstimator(model).fit(X, y).se_, rtol=0.1
        )


def test_a_resample_without_a_class_fails_or_is_dropped():
    X = regression(20)[0]
    y = np.arange(20) < 2
    with pytest.raises(ReplicateError, match="resample .*class True"):
        bootstrap(LogisticRegression(), X, y)
    with pytest.warns(JackknifeWarning, match="dropped"):
        result = bootstrap(LogisticRegression(), X, y, n_resamples=40, on_error="drop")
    assert_allclose(result.se_, np.nanstd(result.replicates_, axis=0, ddof=1))


def test_too_few_resamples_for_the_level_are_reported():
    result = bootstrap(np.mean, np.arange(20), n_resamples=39)
    result.confidence_interval(0.95)
    with pytest.warns(JackknifeWarning, match="n_resamples=10000"):
        result.confidence_interval(0.99)


@pytest.mark.parametrize("seed", [0, 7, 2**32, 2**64 - 1, 2**130])
def test_each_resample_has_numpys_own_child_of_the_seed(seed):
    x = np.arange(30.0)
    result = BootstrapEstimator(np.mean, n_resamples=40, random_state=seed).fit(x)
    children = np.random.SeedSequence(seed).spawn(40)
    draws = [np.random.Generator(np.random.PCG64(each)).integers(30, size=30) for each in children]
    np.testing.assert_allclose(result.replicates_, np.mean(draws, axis=1))

"""A bootstrap's derive, compare and tests. Oracles: SciPy, a direct bootstrap, and duality."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import XS, YS, V, found
from scipy import stats
from sklearn.linear_model import Ridge

from skjack import BootstrapEstimator, JackknifeEstimator, JackknifeWarning, ReplicateError, compare

bootstrap = partial(BootstrapEstimator, n_resamples=400, random_state=0)
METHODS = ["bca", "percentile", "basic", "normal"]
WAITS = np.exp(V[:60])
DESIGNS = [{}, {"groups": np.arange(60) // 3}, {"strata": np.arange(60) % 3}]


def assert_same_bootstrap(actual, expected, rtol=1e-7):
    for name in ("estimate_", "bias_", "se_", "replicates_"):
        assert_allclose(getattr(actual, name), getattr(expected, name), atol=1e-12)
    for method in METHODS:
        intervals = [each.confidence_interval(method=method) for each in (actual, expected)]
        assert_allclose(*intervals, rtol=rtol)


def moments(x):
    return x.mean(), x.std()


@pytest.mark.parametrize("design", DESIGNS)
def test_derive_is_the_bootstrap_of_the_composed_function(design):
    derived = bootstrap(moments).fit(WAITS, **design).derive(lambda both: both[1] / both[0])
    direct = bootstrap(lambda x: x.std() / x.mean()).fit(WAITS, **design)
    assert_same_bootstrap(derived, direct)


@pytest.mark.parametrize("design", DESIGNS)
def test_compare_is_the_bootstrap_of_the_difference(design):
    first, second = (bootstrap(each).fit(WAITS, **design) for each in (np.mean, np.std))
    direct = bootstrap(lambda x: x.mean() - x.std()).fit(WAITS, **design)
    assert_same_bootstrap(compare(first, second), direct)


def test_a_derived_bca_interval_is_scipys():
    derived = bootstrap(moments).fit(WAITS).derive(lambda both: both[1] / both[0])
    earlier = stats.bootstrap((WAITS,), stats.variation, n_resamples=2, method="percentile")
    earlier.bootstrap_distribution = derived.replicates_
    expected = stats.bootstrap((WAITS,), stats.variation, n_resamples=0, bootstrap_result=earlier)
    assert_allclose(derived.confidence_interval(), expected.confidence_interval)


@pytest.mark.parametrize("strata", [None, np.arange(900) % 2])
def test_compare_of_a_shortcut_with_refits_on_more_rows_than_resamples(rng, strata):
    """One side has deleted single rows for BCa, and the other blocks.

    A block's shift then follows from those of its rows, but only to first order.
    """
    x = rng.lognormal(size=900)
    options = {"n_resamples": 200}

    def without_shortcut(values):
        return float(np.mean(np.sqrt(values.tolist())))

    first, second = (
        bootstrap(f, **options).fit(x, strata=strata) for f in (np.mean, without_shortcut)
    )
    direct = bootstrap(lambda v: v.mean() - without_shortcut(v), **options).fit(x, strata=strata)
    assert_same_bootstrap(compare(first, second), direct, rtol=1e-4)


def test_a_large_sample_keeps_a_small_pickle_and_nearly_the_same_bca(rng):
    x = rng.lognormal(size=200_000)
    mean = bootstrap(np.mean, n_resamples=100).fit(x)
    assert len(pickle.dumps(mean)) < 20_000
    ends = mean.derive(lambda value: value).confidence_interval()
    assert_allclose(ends, mean.confidence_interval(), atol=0.02 * mean.se_, rtol=0)


def test_simulations_are_derived_and_compared():
    def simulate(x, rng):
        return rng.exponential(x.mean(), len(x))

    simulated = partial(bootstrap, simulate=simulate)
    mean, sd = (simulated(each).fit(WAITS) for each in (np.mean, np.std))
    assert_same_bootstrap(mean.derive(np.log), simulated(lambda x: np.log(x.mean())).fit(WAITS))
    assert_same_bootstrap(compare(mean, sd), simulated(lambda x: x.mean() - x.std()).fit(WAITS))
    with pytest.raises(ValueError, match="same function and data"):
        compare(mean, simulated(np.std).fit(2 * WAITS))


@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
def test_a_resample_that_either_side_dropped_is_left_out():
    def needs_the_largest(x):
        return x.std() if WAITS.max() in x else np.nan

    whole = bootstrap(np.mean).fit(WAITS)
    partial_ = bootstrap(needs_the_largest, on_error="drop").fit(WAITS)
    differences = whole.replicates_ - partial_.replicates_
    assert_allclose(compare(whole, partial_).se_, np.nanstd(differences, ddof=1))
    assert_allclose(partial_.derive(np.log).se_, np.nanstd(np.log(partial_.replicates_), ddof=1))


@pytest.mark.parametrize(
    "other",
    [
        lambda: bootstrap(np.std, random_state=1).fit(WAITS),
        lambda: bootstrap(np.std, random_state=None).fit(WAITS),
        lambda: bootstrap(np.std, n_resamples=399).fit(WAITS),
        lambda: bootstrap(np.std).fit(WAITS[1:]),
        lambda: bootstrap(np.std).fit(WAITS, **DESIGNS[1]),
        lambda: bootstrap(np.std).fit(WAITS, **DESIGNS[2]),
        lambda: bootstrap(np.std).fit(pd.Series(WAITS)[::-1]),
    ],
)
def test_compare_refuses_other_resamples(other):
    with pytest.raises(ValueError, match="same resamples"):
        compare(bootstrap(np.mean).fit(pd.Series(WAITS)), other())


@pytest.mark.parametrize("labels", [np.arange(100, 220), [f"id {i}" for i in range(120)]])
def test_compare_refuses_other_rows_and_takes_unnamed_ones(labels):
    first, second = (pd.Series(WAITS, index=each) for each in (labels[:60], labels[60:]))
    mean = bootstrap(np.mean).fit(first)
    with pytest.raises(ValueError, match="same rows"):
        compare(mean, bootstrap(np.std).fit(second))
    for same in (first, first.reset_index(drop=True), WAITS):
        assert compare(mean, bootstrap(np.std).fit(same)).se_ > 0


@pytest.mark.parametrize("value", [None, {"mean": 1}, "one", [1, 2]])
def test_a_value_that_cannot_be_tested_is_refused(value):
    with pytest.raises(ValueError, match="value must be a number"):
        bootstrap(np.mean, n_resamples=5).fit(WAITS).hypothesis_test(value)


def test_compare_refuses_a_jackknife_beside_a_bootstrap():
    with pytest.raises(ValueError, match="two jackknife results, or two bootstraps"):
        compare(bootstrap(np.mean).fit(WAITS), JackknifeEstimator(np.mean).fit(WAITS))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_the_end_of_an_interval_has_the_pvalue_of_its_level(method, alternative):
    result = bootstrap(np.mean, n_resamples=2000).fit(WAITS)
    options = {"method": method, "alternative": alternative}
    for end in filter(np.isfinite, result.confidence_interval(0.9, **options)):
        test = result.hypothesis_test(end, **options)
        assert test.pvalue == pytest.approx(0.1, abs=0.003)
        assert test.statistic == pytest.approx((WAITS.mean() - end) / result.se_)


@pytest.mark.parametrize("method", METHODS)
def test_a_summary_shows_the_interval_and_the_test_of_its_method(method):
    result = bootstrap(Ridge()).fit(XS, YS - 2)
    summary = result.summary(0.8, method=method)
    assert_allclose(
        (summary["low"], summary["high"]), result.confidence_interval(0.8, method=method)
    )
    assert_allclose(summary["pvalue"], result.hypothesis_test(method=method).pvalue)
    assert f"80% {method} intervals" in summary.title.lower()


def test_a_ratio_is_tested_against_1():
    original = bootstrap(np.mean).fit(V[:60])
    ratio = original.derive(np.exp).summary(method="percentile")
    assert "against 1" in ratio.title
    assert_allclose(ratio["pvalue"], original.summary(method="percentile")["pvalue"])


def test_derive_names_the_resample_on_which_it_fails():
    mean = bootstrap(np.mean).fit(V[:60] - V[:60].mean() + 0.01)
    with pytest.raises(ReplicateError, match="resample"), np.errstate(invalid="ignore"):
        mean.derive(np.log)


def test_a_derived_constant_has_a_finding_and_prints_without_a_warning():
    mean = bootstrap(np.mean).fit(WAITS)
    constant, _ = found(lambda: mean.derive(lambda value: 0 * value + 1), "zero_se")
    assert "bca_fallback" in repr(constant)
    assert np.isnan(constant.hypothesis_test().pvalue)


def as_stored_by_release_1_2(result):
    """Its record had only five keys besides the name."""
    state = result.__getstate__()
    state["skjack record"] = dict(list(state["skjack record"].items())[:6])
    old = BootstrapEstimator.__new__(BootstrapEstimator)
    old.__setstate__(state)
    return old


@pytest.mark.filterwarnings("ignore:.*standard error")
def test_an_old_bootstrap_is_not_blamed_for_its_age_when_its_data_are_at_fault():
    old = as_stored_by_release_1_2(bootstrap(np.median).fit([1, 3, 3, 3, 3, 3, 3, 3, 4]))
    with pytest.warns(JackknifeWarning, match="no deletion moves it"):
        old.confidence_interval()


def test_an_old_bootstrap_has_no_jackknife_to_derive_from():
    mean = bootstrap(np.mean).fit(WAITS)
    old = as_stored_by_release_1_2(mean)
    assert old.hypothesis_test(1.5) == mean.hypothesis_test(1.5)
    with pytest.warns(JackknifeWarning, match="1.2 or older.*Fit that again"):
        interval = old.derive(np.log).confidence_interval()
    assert interval == mean.derive(np.log).confidence_interval(method="percentile")
    with pytest.raises(ValueError, match="Fit it again"):
        compare(old, mean)

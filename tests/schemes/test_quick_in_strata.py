"""cv="quick" in a sampling design. Oracles: delete-one, and the stratified mean's variance."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import regression
from sklearn.linear_model import BayesianRidge, LinearRegression
from sklearn.tree import DecisionTreeRegressor

from skjack import JackknifeEstimator, JackknifeWarning

X, Y = regression(300)
STRATA = np.arange(300) % 3
# A tree that may not split predicts the weighted mean, whose variance is known.
STUMP = DecisionTreeRegressor(min_samples_split=1000)


def first_prediction(model):
    return model.predict(X[:1])[0]


def test_trees_get_blocks_whose_variance_is_the_stratified_one():
    y = Y + 100 * STRATA
    weights = 1.0 + STRATA
    shares = np.array([1, 2, 3]) / 6
    variance = sum(shares[h] ** 2 * y[h == STRATA].var(ddof=1) / 100 for h in range(3))

    variances = []
    for seed in range(12):
        order = np.random.default_rng(seed).permutation(300)
        result = JackknifeEstimator(STUMP, statistic=first_prediction, cv="quick", diagnose=False)
        result.fit(X[order], y[order], strata=STRATA[order], sample_weight=weights[order])
        variances.append(result.se_**2)
    assert (result.n_replicates_, result.df_) == (25, 20)
    # The mean of 12 variances of 20 degrees of freedom has a relative error of 9%.
    assert np.mean(variances) == pytest.approx(variance, rel=0.2)


def test_each_block_takes_whole_groups_of_every_stratum_and_keeps_its_weight():
    groups = np.arange(300) % 60
    seen = []

    def statistic(model, rows, y, sample_weight):
        seen.append(np.bincount(y.astype(int), sample_weight, minlength=300))
        return first_prediction(model)

    result = JackknifeEstimator(STUMP, statistic=statistic, cv="quick", diagnose=False)
    result.fit(X, np.arange(300.0), strata=STRATA, groups=groups)
    weights = np.array(seen[1:]).reshape(5, 5, 300)
    assert np.all((weights == 0).sum(axis=1) == 1)
    assert np.all(np.ptp(weights.reshape(25, 5, 60), axis=1) == 0)
    assert_allclose(weights.reshape(25, 100, 3).sum(axis=1), 100)


def test_a_shortcut_stays_exact_and_silent():
    quick, plain = (
        JackknifeEstimator(LinearRegression(), cv=cv).fit(X, Y, strata=STRATA)
        for cv in ("quick", None)
    )
    assert_array_equal(quick.replicates_, plain.replicates_)


@pytest.mark.parametrize(
    ("model", "design"),
    [
        (BayesianRidge(), {"strata": STRATA}),
        (STUMP, {"strata": np.arange(300) // 2}),
        (BayesianRidge(), {"groups": np.c_[np.arange(300) // 20, np.arange(300) % 20]}),
    ],
)
def test_anything_else_says_before_its_first_refit_that_it_cannot_be_quick(model, design):
    fits = []

    def statistic(fitted):
        fits.append(fitted)
        return first_prediction(fitted)

    # The tests turn a finding into an error, which stops the fit at that point.
    with pytest.raises(JackknifeWarning, match="refits, because cv='quick' deletes one unit"):
        JackknifeEstimator(model, statistic=statistic, cv="quick").fit(X, Y, **design)
    assert len(fits) == 1

"""cv="quick" in a sampling design. Oracles: delete-one, and the stratified mean's variance."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import regression
from sklearn.linear_model import BayesianRidge, LinearRegression
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from skjack import JackknifeEstimator, JackknifeWarning

X, Y = regression(300)
STRATA = np.arange(300) % 3
# A tree that may not split predicts the weighted mean, whose variance is known.
STUMP = DecisionTreeRegressor(min_samples_split=1000)


class TreeWithoutWeights(DecisionTreeRegressor):
    def fit(self, X, y):
        return super().fit(X, y)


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


@pytest.mark.parametrize(
    ("model", "statistic", "strata", "remedy"),
    [
        (STUMP, first_prediction, np.arange(300) < 4, "Merge strata"),
        (STUMP, lambda model, rows: model.predict(rows).mean(), STRATA, "Give the statistic"),
        (TreeWithoutWeights(), first_prediction, STRATA, "Use a model whose fit takes"),
    ],
)
def test_trees_that_cannot_have_blocks_are_told_why(model, statistic, strata, remedy):
    with pytest.raises(JackknifeWarning, match=f"This takes 300 refits.*{remedy}"):
        JackknifeEstimator(model, statistic=statistic, cv="quick").fit(X, Y, strata=strata)


@pytest.mark.parametrize("n_strata", [2, 12])
@pytest.mark.parametrize("seed", range(4))
def test_no_block_holds_the_whole_of_a_rare_class(n_strata, seed):
    """Twenty classes have two rows each, which mostly lie in different strata."""
    y = np.random.default_rng(seed).permutation(np.append(np.arange(40) // 2, [20] * 20))
    model = DecisionTreeClassifier(max_depth=2)
    result = JackknifeEstimator(model, statistic=lambda m: m.n_classes_, cv="quick", diagnose=False)
    result.fit(X[:60], y, strata=np.arange(60) % n_strata)
    assert result.replicates_.tolist() == [21] * 25

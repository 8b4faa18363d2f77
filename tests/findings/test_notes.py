"""What is worth a note under the table, and not a warning."""

import numpy as np
import pytest
from oracles import found
from sklearn.datasets import load_diabetes
from sklearn.linear_model import ElasticNet, Lasso, LogisticRegression, Ridge

from skjack import BootstrapEstimator, JackknifeEstimator

RNG = np.random.default_rng(0)
X = RNG.normal(size=(200, 4))
Y = 2 * X[:, 0] + RNG.normal(size=200)


@pytest.mark.parametrize(
    "make",
    [
        lambda: JackknifeEstimator(Lasso(0.5)).fit(X, Y),
        lambda: JackknifeEstimator(Lasso(0.5)).fit(X, Y).derive(np.exp),
        lambda: BootstrapEstimator(Lasso(0.7), n_resamples=50, random_state=0).fit(X, Y),
        lambda: JackknifeEstimator(LogisticRegression()).fit(X * [1, 0, 0, 0], Y > 0),
    ],
)
@pytest.mark.filterwarnings("ignore:BCa is not defined")
def test_a_coefficient_that_is_held_at_zero(make):
    result = make()
    assert not result.diagnostics_
    assert "leaves out 'x1', 'x2', 'x3'" in " ".join(result.summary().notes)


def test_an_extreme_row_in_one_rare_level():
    is_rare = np.arange(200) < 8
    y = Y + 15 * (np.arange(200) == 3)
    jk = JackknifeEstimator(Ridge()).fit(np.column_stack((X, is_rare)), y)
    assert not jk.diagnostics_
    assert "'x4' comes from row 3" in " ".join(jk.summary().notes)


def test_a_row_that_dominates_everything_is_still_a_warning():
    y = Y + 1000 * (np.arange(200) == 3)
    _, message = found(lambda: JackknifeEstimator(Ridge()).fit(X, y), "dominant_unit")
    assert "row 3" in message


@pytest.mark.parametrize(
    ("model", "is_noted"),
    [(Lasso(3), True), (ElasticNet(3, l1_ratio=0.99), True), (Ridge(3000), False)],
)
@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
def test_the_bias_of_a_model_that_selects_columns_is_called_noise(model, is_noted):
    X, y = load_diabetes(return_X_y=True)
    results = [
        JackknifeEstimator(model).fit(X[rows] / X.std(axis=0), y[rows])
        for rows in np.arange(400).reshape(4, -1)
    ]
    biased = [each for each in results if np.any(np.abs(each.bias_) > each.se_)]
    assert biased
    for result in biased:
        assert ("Do not correct by it" in " ".join(result.summary().notes)) == is_noted

"""Prediction intervals that follow the noise. Oracles: a plain loop, and new rows."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import found
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import BaggingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Lasso, LinearRegression, Ridge
from sklearn.tree import DecisionTreeRegressor

from skjack import JackknifeRegressor

RNG = np.random.default_rng(0)
X = RNG.uniform(1, 10, (6000, 1))
Y = X[:, 0] * (3 + RNG.normal(size=6000))
FITTED = LinearRegression().fit(X[-500:], Y[-500:])


@pytest.mark.parametrize(
    ("model", "options", "groups"),
    [
        (LinearRegression(), {}, None),
        (LinearRegression(), {"cv": 5}, None),
        (LinearRegression(), {}, np.arange(1000) // 4),
        (DecisionTreeRegressor(max_depth=2), {"cv": "quick"}, None),
        (BaggingRegressor(LinearRegression(), 12, random_state=0), {"cv": "oob"}, None),
        (FrozenEstimator(FITTED), {}, None),
        (FrozenEstimator(FITTED), {}, np.arange(1000) // 4),
    ],
)
@pytest.mark.filterwarnings("ignore:.*drawn by every member")
def test_every_fifth_is_covered(model, options, groups):
    regressor = JackknifeRegressor(model, **options).fit(X[:1000], Y[:1000], groups=groups)
    fifths = np.argsort(X[1000:, 0]).reshape(5, -1)
    plain, scaled = (
        ((low <= Y[1000:]) & (high >= Y[1000:]))[fifths].mean(axis=1)
        for low, high in (
            regressor.predict_interval(X[1000:], 0.9, method=each) for each in ("plus", "scaled")
        )
    )
    assert plain.min() < 0.8 < 0.84 < scaled.min()
    assert 0.88 < scaled.mean() < 0.93


def test_a_frozen_model_by_definition():
    predicted = FITTED.predict(X[:200])
    residuals = np.abs(Y[:200] - predicted)
    bins = np.argsort(np.argsort(predicted)) // 50

    def scale(at, is_kept):
        centres = [predicted[bins == each].mean() for each in range(4)]
        means = [np.mean(residuals[is_kept & (bins == each)] ** 1.5) for each in range(4)]
        return np.interp(at, centres, np.power(means, 1 / 1.5))

    scores = [residuals[row] / scale(predicted[row], np.arange(200) != row) for row in range(200)]
    new = FITTED.predict(X[200:220])
    margin = np.sort(scores)[180] * scale(new, True)
    regressor = JackknifeRegressor(FrozenEstimator(FITTED)).fit(X[:200], Y[:200])
    assert_allclose(
        regressor.predict_interval(X[200:220], 0.9, method="scaled"), [new - margin, new + margin]
    )


def test_each_output_has_its_own_scale():
    both = np.column_stack((Y, 5 * X[:, 0] + RNG.normal(size=6000)))[:300]
    together = JackknifeRegressor(LinearRegression()).fit(X[:300], both)
    for output in (0, 1):
        alone = JackknifeRegressor(LinearRegression()).fit(X[:300], both[:, output])
        ends = np.array(together.predict_interval(X[-9:], method="scaled"))[..., output]
        assert_allclose(ends, alone.predict_interval(X[-9:], method="scaled"))


def test_too_few_rows_and_no_noise():
    few = JackknifeRegressor(LinearRegression()).fit(X[:8], Y[:8])
    interval, _ = found(lambda: few.predict_interval(X[:2], method="scaled"), "too_few_units")
    assert np.isinf(interval).all()

    constant = JackknifeRegressor(DecisionTreeRegressor(), cv=4).fit(X[:200], np.ones(200))
    assert_allclose(constant.predict_interval(X[:2], method="scaled"), 1)


@pytest.mark.parametrize(
    ("model", "n_levels"),
    [
        (LinearRegression(), 2),
        (LinearRegression(), 5),
        (Ridge(1e9), 50),
        (Lasso(100), 50),
        (DummyRegressor(strategy="median"), 50),
    ],
    ids=["a flag", "five values", "a heavy penalty", "a constant", "a median"],
)
def test_it_covers_when_leave_one_out_predictions_take_few_values(model, n_levels, rng):
    X = rng.integers(n_levels, size=(3000, 1)).astype(float)
    y = X[:, 0] / n_levels + (1 + 3 * X[:, 0] / n_levels) * rng.normal(size=3000)
    fitted = pickle.loads(pickle.dumps(JackknifeRegressor(model).fit(X[:1000], y[:1000])))
    low, high = fitted.predict_interval(X[1000:], 0.9, method="scaled")
    is_covered = (low <= y[1000:]) & (y[1000:] <= high)
    assert 0.87 < is_covered.mean() < 0.93
    if n_levels < 50:  # The width still follows the noise.
        assert all(is_covered[X[1000:, 0] == level].mean() > 0.84 for level in range(n_levels))

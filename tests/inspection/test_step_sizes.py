"""The step is what it claims to be. Oracles: a known slope, and the same table without the junk."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from skjack.inspection import marginal_effects, partial_dependence

pytestmark = pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")


class Doubling(RegressorMixin, BaseEstimator):
    """It predicts twice the first column, in float64, and levels off beyond a limit."""

    def __init__(self, limit=np.inf):
        self.limit = limit

    def fit(self, X, y):
        self.level_ = np.mean(y)
        return self

    def predict(self, X):
        values = np.asarray(X)[:, 0].astype(np.float64)
        return self.level_ + 2 * values.clip(-self.limit, self.limit)


def notes_of(result):
    return " ".join(result.summary().notes)


@pytest.mark.parametrize(
    "junk",
    [[9999], [450], [-999], [4500, 3800], [9999, -999], [9999] * 20, list(range(2000, 7000, 700))],
    ids=str,
)
def test_wild_values_do_not_set_the_step(junk, rng):
    ages = rng.integers(20, 71, 300)
    X = np.append(ages, junk)[:, None]
    result = marginal_effects(Doubling(limit=70), X, rng.normal(size=len(X)), cv=2)
    assert_allclose(result.estimate_, 2)
    assert f"step of {round(ages.std(ddof=1))} in x0" in notes_of(result)
    assert f"{junk[0]} in x0" in notes_of(result)


def test_a_typing_error_in_a_flag_leaves_it_a_step_from_0_to_1():
    X = np.append(np.arange(600) % 3 == 0, 11)[:, None]
    assert_allclose(marginal_effects(Doubling(limit=1), X, X[:, 0], cv=2).estimate_, 2)


SKEWED = {
    "lognormal": lambda rng: rng.lognormal(0, 2, 300),
    "Pareto": lambda rng: rng.pareto(1.2, 300),
    "heavy on both sides": lambda rng: rng.standard_t(2, 300),
    "mostly zero": lambda rng: (rng.random(300) < 0.08) * rng.lognormal(8, 1, 300),
    "two clusters": lambda rng: rng.normal(size=300) + 50 * (np.arange(300) < 12),
}


@pytest.mark.parametrize("name", SKEWED)
def test_a_skewed_column_keeps_its_standard_deviation_as_the_step(name):
    for seed in range(10):
        X = SKEWED[name](np.random.default_rng(seed))[:, None]
        result = marginal_effects(Doubling(limit=X.mean()), X, X[:, 0], cv=2)

        step = X.std(ddof=1)
        low = np.clip(X - step / 2, X.min(), X.max() - step)
        model = Doubling(limit=X.mean()).fit(X, X[:, 0])
        expected = np.mean(model.predict(low + step) - model.predict(low)) / step
        assert_allclose(result.estimate_, expected)


def test_rows_of_weight_zero_set_no_step_grid_or_level(rng):
    X = pd.DataFrame({"x": rng.normal(size=120), "shop": rng.integers(0, 2, 120)})
    y = X.x + X.shop + rng.logistic(size=120) > 0.5
    is_junk = np.arange(120) < 30
    junk = X.mask(np.tile(is_junk, (2, 1)).T, 7)
    model = LogisticRegression(solver="newton-cholesky", tol=1e-12)
    for inspect in (marginal_effects, partial_dependence):
        weighted = inspect(model, junk, y, features=["x", "shop"], sample_weight=1.0 * ~is_junk)
        dropped = inspect(model, X[~is_junk], y[~is_junk], features=["x", "shop"])
        assert list(weighted.statistic_names_) == list(dropped.statistic_names_)
        assert_allclose(weighted.estimate_, dropped.estimate_, rtol=1e-6)


def test_a_level_of_weight_zero_is_left_out():
    X = pd.DataFrame({"shop": [*"ab" * 20, "junk"]})
    model = make_pipeline(OneHotEncoder(), LogisticRegression())
    result = marginal_effects(model, X, np.arange(41) % 3 == 0, sample_weight=np.arange(41) < 40)
    assert list(result.statistic_names_) == ["shop: b - a"]


TENTHS = [Decimal(each % 7) / 10 for each in range(60)]
LARGE = np.linspace(2e7, 9e7, 60, dtype=np.float32)
COARSE_COLUMNS = {
    "pandas Decimal": (pd.DataFrame({"x": TENTHS}), None),
    "Arrow decimal": (pd.DataFrame({"x": TENTHS}, dtype=pd.ArrowDtype(pa.decimal128(3, 1))), None),
    "polars Decimal": (pl.DataFrame({"x": TENTHS}), None),
    "float32 array": (LARGE[:, None], 1),
    "pandas float32": (pd.DataFrame({"x": LARGE}), 3),
    "polars float32": (pl.DataFrame({"x": LARGE}), 1),
    "float32 with an offset": (np.float32(2**24 + 2 * (np.arange(60) % 5))[:, None], None),
    "float16": (np.linspace(1000, 1020, 60, dtype=np.float16)[:, None], 0.3),
    "sparse integers": (pd.DataFrame({"x": pd.arrays.SparseArray(np.arange(60) % 5)}), 0.5),
}


@pytest.mark.parametrize("name", COARSE_COLUMNS)
def test_no_dtype_rounds_the_step_or_the_grid(name):
    X, step = COARSE_COLUMNS[name]
    y = np.zeros(60)
    assert_allclose(marginal_effects(Doubling(), X, y, step=step, cv=2).estimate_, 2, rtol=1e-6)

    grid = float(np.asarray(X)[0, 0]) + np.array([0.25, 0.33])
    curve = partial_dependence(Doubling(), X, y, 0, custom_values={0: grid}, cv=2)
    assert_allclose(np.diff(curve.estimate_), 0.16, rtol=1e-3)


def test_a_wild_value_leaves_a_linear_effect_as_it_is(rng):
    X = np.append(rng.normal(size=99), 1e4)[:, None]
    y = rng.normal(size=100)
    result = marginal_effects(LinearRegression(), X, y)
    assert_allclose(result.estimate_, LinearRegression().fit(X, y).coef_)

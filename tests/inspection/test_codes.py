"""Numbers that a model reads as codes. Oracle: the fitted model's own predictions."""

from zlib import crc32

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.compose import make_column_transformer
from sklearn.ensemble import GradientBoostingRegressor, HistGradientBoostingRegressor
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import (
    FunctionTransformer,
    KBinsDiscretizer,
    OneHotEncoder,
    QuantileTransformer,
    SplineTransformer,
)
from sklearn.svm import SVR
from sklearn.tree import DecisionTreeRegressor

from skjack.inspection import marginal_effects, partial_dependence

pytestmark = pytest.mark.filterwarnings("ignore:Found unknown categories")

GAINS = np.array([0, 4, -3, 1.0])
TREE = DecisionTreeRegressor(max_depth=4, random_state=0)


def shops(codes, n=200):
    rng = np.random.default_rng(0)
    shop = rng.choice(4, n, p=[0.4, 0.2, 0.2, 0.2])
    X = pd.DataFrame({"z": rng.normal(size=n), "shop": np.take(codes, shop)})
    return X, GAINS[shop] + X.z + 0.3 * rng.normal(size=n)


def of_shop(function):
    return FunctionTransformer(lambda X: X.assign(shop=function(X.shop)))


def one_hot(**settings):
    encoder = OneHotEncoder(sparse_output=False, **{"handle_unknown": "ignore"} | settings)
    return make_column_transformer((encoder, ["shop"]), remainder="passthrough")


class ShopMeans(RegressorMixin, BaseEstimator):
    """A model of the user's own, which looks each code up."""

    def fit(self, X, y):
        self.means_ = y.groupby(X.shop).mean().to_dict()
        return self

    def predict(self, X):
        return np.array([self.means_[shop] for shop in X.shop])


def lookups(codes):
    """Models that look the codes up in ways which no encoder sees."""
    gain = dict(zip(codes, GAINS))
    table = np.bincount(np.array(codes, dtype=int), GAINS)
    named = of_shop(lambda shop: "shop " + shop.astype(str))
    mapped = of_shop(lambda shop: shop.map(gain))
    beside = FunctionTransformer(lambda X: X.assign(gain=X.shop.map(gain).fillna(0)))
    return {
        "map to NaN": make_pipeline(mapped, Ridge()),
        "map and impute": make_pipeline(mapped, SimpleImputer(), Ridge()),
        "map and trees": make_pipeline(mapped, HistGradientBoostingRegressor(max_iter=5)),
        "map beside the number": make_pipeline(beside, Ridge()),
        "text": make_pipeline(named, one_hot(), Ridge()),
        "text, strictly": make_pipeline(named, one_hot(handle_unknown="error"), Ridge()),
        "text and a baseline": make_pipeline(named, one_hot(drop="first"), TREE),
        "cut to integers": make_pipeline(
            of_shop(lambda shop: (10 * shop).astype(int).map(str)), one_hot(), Ridge()
        ),
        "own model": ShopMeans(),
        "cut and mapped": make_pipeline(of_shop(lambda shop: shop.astype(int).map(gain)), Ridge()),
        "cut and indexed": make_pipeline(
            of_shop(lambda shop: table[shop.astype(int)]),
            Ridge(),
        ),
        "hashed": make_pipeline(
            of_shop(lambda shop: shop.map(lambda code: crc32(str(code).encode()) % 97)), Ridge()
        ),
    }


@pytest.mark.parametrize("codes", [[10, 20, 30, 45], [0, 1, 2, 3], [1.5, 2.5, 2.7, 9.0]], ids=str)
@pytest.mark.parametrize("name", lookups(range(4)))
def test_codes_that_are_looked_up_in_any_way_are_categories(name, codes):
    if name.startswith("cut") and codes[0] == 1.5:
        codes = [1, 3, 4, 9]
    X, y = shops(codes)
    model = lookups(codes)[name]
    result = marginal_effects(model, X, y, features="shop", cv=2)

    fitted = clone(model).fit(X, y)
    means = np.array([fitted.predict(X.assign(shop=code)).mean() for code in codes])
    assert list(result.statistic_names_) == [f"shop: {code} - {codes[0]}" for code in codes[1:]]
    assert_allclose(result.estimate_, means[1:] - means[0], atol=1e-9)


@pytest.mark.xdist_group("processes")
def test_an_encoder_in_another_process_is_found():
    X, y = shops([10, 20, 30, 45])
    model = make_pipeline(one_hot().set_params(n_jobs=2), Ridge())
    curve = partial_dependence(model, X, y, "shop", grid_resolution=2, cv=2)
    assert list(curve.grid_) == [10, 20, 30, 45]


QUANTITIES = {
    "tree": TREE,
    "boosting": GradientBoostingRegressor(n_estimators=5, random_state=0),
    "neighbours": KNeighborsRegressor(),
    "kernel": SVR(),
    "quantiles": make_pipeline(QuantileTransformer(n_quantiles=20), Ridge()),
    "bins": make_pipeline(KBinsDiscretizer(4, strategy="uniform"), Ridge()),
    "splines": make_pipeline(SplineTransformer(extrapolation="error"), Ridge()),
    "root": make_pipeline(of_shop(np.sqrt), Ridge()),
    "log and tree": make_pipeline(of_shop(np.log1p), TREE),
    "kink": make_pipeline(of_shop(lambda shop: abs(shop - 4)), Ridge()),
    "cosine": make_pipeline(of_shop(lambda shop: np.cos(shop * np.pi / 6)), Ridge()),
    "floor": make_pipeline(of_shop(lambda shop: shop.astype(int)), Ridge()),
    "one month apart": make_pipeline(
        FunctionTransformer(lambda X: X.assign(is_last=X.shop == 11)), Ridge()
    ),
}


@pytest.mark.parametrize("name", QUANTITIES)
@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
def test_a_quantity_of_few_whole_values_stays_a_number(name, rng):
    X = pd.DataFrame({"z": rng.integers(0, 3, 240), "shop": np.arange(240) % 12})
    y = np.sqrt(X.shop) + 2 * (X.shop == 11) + X.z + rng.normal(0, 0.3, 240)
    result = marginal_effects(QUANTITIES[name], X, y, features="shop", cv=2)

    fitted = clone(QUANTITIES[name]).fit(X, y)
    low = (X.shop - 1).clip(0, 8)
    change = fitted.predict(X.assign(shop=low + 3)) - fitted.predict(X.assign(shop=low))
    assert_allclose(result.estimate_, change.mean() / 3)


def ages(code):
    rng = np.random.default_rng(1)
    X = pd.DataFrame({"age": rng.integers(20, 70, 300), "children": rng.integers(0, 4, 300)})
    y = 0.5 * X.age + X.children + rng.normal(size=300)
    return X.assign(age=X.age.mask(rng.random(300) < 0.15, code)), y


def imputers(code):
    to_nan = FunctionTransformer(lambda X: X.assign(age=X.age.replace(code, np.nan)))
    by_hand = FunctionTransformer(lambda X: X.assign(age=X.age.replace(code, 44)))
    in_range = FunctionTransformer(lambda X: X.assign(age=X.age.where(X.age.between(10, 99))))
    declared = SimpleImputer(missing_values=code, add_indicator=True)
    return {
        "declared": make_column_transformer((declared, ["age"]), remainder="passthrough"),
        "replaced by NaN": make_pipeline(to_nan, SimpleImputer()),
        "filled by hand": by_hand,
        "masked with its range": make_pipeline(in_range, SimpleImputer()),
    }


@pytest.mark.parametrize("code", [-1, 0, -999, 999])
@pytest.mark.parametrize("name", imputers(0))
@pytest.mark.parametrize("step", [None, 0])
def test_a_code_for_missing_is_not_stepped(code, name, step):
    X, y = ages(code)
    model = make_pipeline(imputers(code)[name], LinearRegression())
    result = marginal_effects(model, X, y, step=step, cv=2)

    coefficients = clone(model).fit(X, y)[-1].coef_
    assert_allclose(result.estimate_, coefficients[[0, -1]], rtol=1e-6)
    assert f"reads {code} in age as a code for a missing value" in " ".join(result.summary().notes)


def test_a_real_zero_that_gaps_are_filled_with_stays_a_number(rng):
    X = pd.DataFrame({"income": rng.normal(1, 1, 300).clip(0)})
    y = X.income + 3 * (X.income == 0) + rng.normal(size=300)
    filled = FunctionTransformer(lambda X: X.fillna(0).assign(has_none=X.income.fillna(0) == 0))
    model = make_pipeline(filled, Ridge())
    result = marginal_effects(model, X, y, step=1)

    fitted = clone(model).fit(X, y)
    low = (X - 0.5).clip(0, X.income.max() - 1)
    assert_allclose(result.estimate_, np.mean(fitted.predict(low + 1) - fitted.predict(low)))
    assert "If it is a code for missing" in " ".join(result.summary().notes)


def test_trees_and_curves_treat_a_code_for_missing_as_they_treat_nan():
    X, y = ages(-999)
    with_nan = X.replace(-999, np.nan)
    coded = make_pipeline(SimpleImputer(missing_values=-999), TREE)
    plain = make_pipeline(SimpleImputer(), TREE)
    for inspect in (marginal_effects, partial_dependence):
        ours = inspect(coded, X.astype(float), y, features="age", cv=3)
        expected = inspect(plain, with_nan, y, features="age", cv=3)
        assert list(ours.statistic_names_) == list(expected.statistic_names_)
        assert_allclose(ours.replicates_, expected.replicates_)


def test_numbers_that_were_read_as_text_are_named_as_such(rng):
    hours = pd.Series(rng.uniform(10, 50, 300)).map("{:.2f}".format).str.replace(".", ",")
    X = pd.DataFrame({"z": rng.normal(size=300), "shop": hours})
    y = X.z + rng.normal(size=300)
    model = make_pipeline(one_hot(), Ridge())
    notes = marginal_effects(model, X, y, cv=2).summary().notes
    assert "'shop' holds numbers as text" in " ".join(notes)
    with pytest.raises(ValueError, match="^Column 'shop' holds numbers as text"):
        partial_dependence(model, X, y, "shop")
    with pytest.raises(ValueError, match="^Column 'shop' holds numbers as text"):
        marginal_effects(model, X[["shop"]], y)

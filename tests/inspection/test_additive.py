"""Effects of a linear regressor, for all columns at once. Oracle: plain loops of predictions."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from inspection_oracles import behind_steps, deleting_each, effects_of, patients
from numpy.testing import assert_allclose
from oracles import loop
from sklearn import preprocessing as steps
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.feature_selection import VarianceThreshold
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline, make_union

from skjack.inspection import marginal_effects

pytestmark = pytest.mark.filterwarnings("ignore")

# Each of these is for the columns "visits" and "dose", of which the second has gaps.
ADDITIVE = [
    make_pipeline(SimpleImputer(add_indicator=True), steps.StandardScaler()),
    make_pipeline(SimpleImputer(), steps.SplineTransformer(n_knots=3, knots=[[0, 0], [20, 20]])),
    make_pipeline(SimpleImputer(), make_union(steps.MaxAbsScaler(), steps.Binarizer(threshold=5))),
    make_pipeline(steps.StandardScaler(), SimpleImputer(), VarianceThreshold()),
    make_pipeline(SimpleImputer(), steps.KBinsDiscretizer(3, strategy="uniform")),
]
MIXING = [
    make_pipeline(SimpleImputer(), steps.PolynomialFeatures(include_bias=False)),
    make_pipeline(SimpleImputer(), steps.Normalizer()),
    make_pipeline(SimpleImputer(), steps.FunctionTransformer(lambda X: X * X[:, ::-1])),
]
ENCODERS = [
    steps.OneHotEncoder(),
    steps.OneHotEncoder(drop="if_binary"),
    steps.OneHotEncoder(max_categories=2, drop="first"),
    steps.OrdinalEncoder(),
]


def check(numbers, encoder, seed, has_weights, has_subgroups):
    X, y = patients(35, seed)
    rng = np.random.default_rng(seed)
    weights = rng.uniform(0.5, 2, len(y)) if has_weights else None
    subgroups = np.arange(len(y)) % 2 if has_subgroups else None
    groups = rng.permutation(len(y)) % 7
    front = make_column_transformer((encoder, ["smokes", "ward"]), (numbers, ["visits", "dose"]))
    model = make_pipeline(front, Ridge())

    result = marginal_effects(model, X, y, groups=groups, sample_weight=weights, by=subgroups)
    options = {"weights": weights, "subgroups": subgroups}
    estimate, replicates = deleting_each(model, X, y, effects_of(X), groups, **options)
    assert_allclose(result.estimate_, estimate, atol=1e-9)
    assert_allclose(result.replicates_, replicates, atol=1e-6)


@pytest.mark.parametrize("numbers", ADDITIVE + MIXING)
@settings(max_examples=2)
@given(st.sampled_from(ENCODERS), st.integers(0, 99), st.booleans(), st.booleans())
def test_any_steps_for_numbers(numbers, encoder, seed, has_weights, has_subgroups):
    check(numbers, encoder, seed, has_weights, has_subgroups)


@pytest.mark.parametrize("encoder", ENCODERS)
def test_any_encoder(encoder):
    check(ADDITIVE[0], encoder, seed=0, has_weights=True, has_subgroups=True)


@pytest.mark.parametrize(
    "scaler", [steps.StandardScaler(), steps.StandardScaler(with_std=False), steps.MinMaxScaler()]
)
def test_a_scaled_y_has_effects_in_its_own_units(scaler):
    X, y = patients(30)
    y = np.column_stack((100 * y, y**2))
    model = TransformedTargetRegressor(behind_steps(Ridge()), transformer=scaler)
    result = marginal_effects(model, X, y, groups=np.arange(30) % 5)
    estimate, replicates = deleting_each(model, X, y, effects_of(X), np.arange(30) % 5)
    assert_allclose(result.estimate_, estimate)
    assert_allclose(result.replicates_, replicates, rtol=1e-6)


@pytest.mark.parametrize("drop_first", [False, True])
@pytest.mark.parametrize("dtype", [bool, float])
def test_each_dummy_is_set_against_its_reference(drop_first, dtype):
    X, y = patients(40)
    X = pd.get_dummies(X[["visits", "ward"]], drop_first=drop_first, dtype=dtype)

    def effects(X, y):
        visits, *of_dummies = Ridge().fit(X, y).coef_
        a, b, c = [0, *of_dummies][-3:]
        return visits, b - a, c - a

    result = marginal_effects(Ridge(), X, y)
    assert_allclose(result.estimate_, effects(X, y))
    assert_allclose(result.replicates_, loop(effects, X, y))


@pytest.mark.parametrize("freeze", [None, "all"])
def test_the_tables_that_are_transformed_do_not_grow_with_the_columns(freeze, monkeypatch):
    shapes = []
    transform = steps.StandardScaler.transform

    def noting(scaler, X):
        shapes.append(X.shape)
        return transform(scaler, X)

    monkeypatch.setattr(steps.StandardScaler, "transform", noting)
    X = np.random.default_rng(0).normal(size=(300, 40))
    model = make_pipeline(steps.StandardScaler(), Ridge())
    marginal_effects(model, X, X[:, 0] + X[::-1, 1], freeze=freeze)
    assert sum(n_rows for n_rows, _ in shapes) < 25 * len(X)

"""Dummies, and columns that are made from others. Oracles: plain loops over rows that exist."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from oracles import codes, found, tukey
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.datasets import load_breast_cancer, load_diabetes, load_digits, load_wine
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.tree import DecisionTreeRegressor

from skjack import JackknifeWarning
from skjack.inspection import marginal_effects, partial_dependence, permutation_importance

TREE = DecisionTreeRegressor(max_depth=3, random_state=0)


def jobs(n=300, drop_first=True):
    rng = np.random.default_rng(0)
    job = pd.Series(rng.choice(list("abc"), n, p=[0.33, 0.27, 0.4]), name="job")
    X = pd.get_dummies(job.to_frame(), drop_first=drop_first).assign(z=rng.normal(size=n))
    return X, job.map({"a": 0, "b": 2, "c": 5}) + X.z + rng.normal(size=n)


def with_job(X, level):
    return X.assign(**{name: name == f"job_{level}" for name in X if name.startswith("job")})


FORMS = {
    "as made": lambda X: X,
    "floats": lambda X: X.astype(float),
    "an array": lambda X: X.to_numpy(float),
    "polars": lambda X: pl.DataFrame(X.to_dict("list")),
    "scaled": lambda X: X.assign(job_b=3 * X.job_b - 1.5, job_c=2.0 * X.job_c),
    "no prefix": lambda X: X.set_axis(["baker", "clerk", "z"], axis=1),
    "sparse": lambda X: X.astype(dict.fromkeys(["job_b", "job_c"], pd.SparseDtype(int, 0))),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.filterwarnings("ignore:pandas.DataFrame with sparse columns")
def test_dummies_are_set_against_the_level_without_a_column(form):
    X, y = jobs()
    fitted = clone(TREE).fit(X, y)
    a, b, c = (fitted.predict(with_job(X, level)).mean() for level in "abc")
    effects = marginal_effects(TREE, FORMS[form](X), y, features=[0, 1], cv=2)
    assert_allclose(effects.estimate_, [b - a, c - a])
    assert "taken for one category" in " ".join(effects.summary().notes)
    assert_allclose(partial_dependence(TREE, FORMS[form](X), y, 0, cv=2).estimate_, [a, b])


def test_dummies_of_a_linear_model_keep_their_names_and_are_its_coefficients():
    X, y = jobs()
    effects = marginal_effects(LinearRegression(), X, y)
    assert list(effects.statistic_names_) == ["job_b: True - False", "job_c: True - False", "z"]
    assert_allclose(effects.estimate_, LinearRegression().fit(X, y).coef_)


def test_a_complete_set_of_dummies_is_set_against_its_most_frequent_one():
    X, y = jobs(60, drop_first=False)
    y = y > y.median() - 1 + 2 * np.sin(np.arange(60))
    model = LogisticRegression(solver="newton-cholesky", tol=1e-12)
    dummies = ["job_a", "job_b", "job_c"]
    effects = marginal_effects(model, X, y, features=dummies)
    assert list(effects.statistic_names_) == ["job_a - job_c", "job_b - job_c"]
    assert effects.algorithm_ == "exact"

    def contrasts(X, y):
        fitted = clone(model).fit(X, y)
        a, b, c = (fitted.predict_proba(with_job(X, level))[:, 1].mean() for level in "abc")
        return [a - c, b - c]

    replicates = np.array([contrasts(X.drop(row), y.drop(row)) for row in X.index])
    estimate = np.array(contrasts(X, y))
    assert_allclose(effects.estimate_, estimate)
    assert_allclose(effects.se_, tukey(estimate, replicates)[1], rtol=1e-4)

    chosen = marginal_effects(model, X, y, features=dummies, reference={"job_a": True})
    assert list(chosen.statistic_names_) == ["job_b - job_a", "job_c - job_a"]
    assert_allclose(chosen.estimate_, [estimate[1] - estimate[0], -estimate[0]])
    assert len(marginal_effects(model, X, y, features="job_c").estimate_) == 1


def test_rare_flags_that_miss_each_other_by_chance_are_no_category(rng):
    X = (rng.random((300, 40)) < 0.02).astype(float)
    effects = marginal_effects(Ridge(), X, rng.normal(size=300), features=range(5))
    assert "one category" not in " ".join(effects.summary().notes)


def test_dummies_that_are_shuffled_apart_get_a_note():
    X, y = jobs()
    fitted = clone(TREE).fit(X, y)
    apart = permutation_importance(fitted, X, y)
    together = permutation_importance(fitted, X, y, features={"job": ["job_b", "job_c"]})
    assert "shuffle them together" in " ".join(apart.summary().notes)
    assert "shuffle them together" not in " ".join(together.summary().notes)


def people(n=300):
    rng = np.random.default_rng(2)
    X = pd.DataFrame(
        {
            "x": rng.uniform(20, 70, n).round(),
            "w": rng.lognormal(4, 0.3, n),
            "sex": rng.choice(["f", "m"], n),
        }
    )
    return X, 0.1 * X.x + rng.normal(size=n)


MADE = {
    "square": lambda X: X.x**2,
    "centred square": lambda X: (X.x - 45) ** 2 / 100,
    "cube": lambda X: X.x**3,
    "log": lambda X: np.log(X.x).round(2),
    "sine": lambda X: np.sin(X.x / 8),
    "other units": lambda X: (X.x * 0.17).round(2),
    "bins": lambda X: X.x // 10,
    "flag": lambda X: X.x > 55,
    "product": lambda X: X.x * X.w,
    "centred product": lambda X: (X.x - X.x.mean()) * (X.w - X.w.mean()),
    "product with a level": lambda X: X.x * (X.sex == "f"),
    "ratio": lambda X: (1000 * X.w / X.x**2).round(1),
    "total": lambda X: X.x + X.w,
    "square with gaps": lambda X: (X.x**2).mask(X.index % 9 == 0),
}


def on_numbers(*names):
    columns = make_column_transformer((StandardScaler(), list(names)))
    return make_pipeline(columns, SimpleImputer(), Ridge())


@pytest.mark.parametrize("name", MADE)
def test_a_column_that_is_made_from_the_varied_one_gets_a_finding(name):
    X, y = people()
    X = X.assign(made=MADE[name](X), male=X.sex == "m")
    model = on_numbers("x", "w", "made", "male")
    for inspect, feature in ((marginal_effects, "x"), (partial_dependence, "made")):
        with pytest.warns(JackknifeWarning) as caught:
            inspect(model, X.drop(columns="sex"), y, features=feature, cv=2)
        (finding,) = [each.message for each in caught if each.message.code == "tied_columns"]
        assert "'x'" in finding.message and "'made'" in finding.message
        assert all(component.startswith(feature) for component in finding.components)


def test_a_product_with_a_level_of_a_column_of_words_is_found():
    X, y = people()
    X = X.assign(made=X.x * (X.sex == "f"))
    columns = make_column_transformer((OneHotEncoder(), ["sex"]), remainder="passthrough")
    model = make_pipeline(columns, Ridge())
    found(lambda: marginal_effects(model, X, y, features="sex"), "tied_columns")


def test_a_made_column_that_the_model_drops_or_that_is_not_varied_is_harmless():
    X, y = people()
    X = X.assign(made=X.x**2)
    assert not marginal_effects(on_numbers("x", "w"), X, y).diagnostics_
    assert not marginal_effects(on_numbers("x", "w"), X.assign(made=X.w / X.x), y).diagnostics_
    assert not marginal_effects(on_numbers("x", "w", "made"), X, y, features="w").diagnostics_


@pytest.mark.parametrize("order", [["x", "w", "made"], ["w", "made", "x"]], ids=str)
def test_a_product_stays_behind_even_if_the_model_ignores_one_of_its_factors(order):
    X, y = people()
    X = X.assign(made=X.x * X.w)[order]
    result, _ = found(lambda: marginal_effects(on_numbers("w", "made"), X, y), "tied_columns")
    assert {"x", "w"} <= set(result.diagnostics_[0].components)


def test_few_values_are_tied_by_a_formula_and_not_by_a_common_trend(rng):
    years = np.arange(1.0, 16).repeat(2)
    growing = np.cumsum(rng.uniform(size=15)).repeat(2)
    y = rng.normal(size=30)
    assert "tied_columns" not in codes(marginal_effects(Ridge(), np.c_[years, growing], y))
    found(lambda: marginal_effects(Ridge(), np.c_[years, np.log(years)], y), "tied_columns")


@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
def test_nearly_empty_pixels_are_no_category():
    X, y = load_digits(return_X_y=True, as_frame=True)
    notes = marginal_effects(Ridge(), X, y, features="pixel_3_0", cv=2).summary().notes
    assert "one category" not in " ".join(notes)


@pytest.mark.parametrize("load", [load_breast_cancer, load_diabetes, load_wine])
def test_columns_that_are_only_correlated_are_not_tied(load):
    X, y = load(return_X_y=True)
    assert "tied_columns" not in codes(marginal_effects(Ridge(), X, y, cv=KFold(2, shuffle=True)))

"""What is explained is the user's model, and its own prediction. Oracle: that model."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import codes, found, regression
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import (
    HistGradientBoostingRegressor,
    RandomForestRegressor,
    StackingRegressor,
    VotingRegressor,
)
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, Ridge, RidgeCV, SGDRegressor
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeRegressor

from skjack import BootstrapEstimator, JackknifeEstimator, JackknifeRegressor
from skjack.inspection import marginal_effects, partial_dependence

X, Y = regression(200, 3)
SCALED = make_pipeline(StandardScaler(), Ridge())
FOREST = RandomForestRegressor(15, min_samples_leaf=2)
WEIGHTS = np.where(Y.mean() < Y, 10.0, 1.0)

OTHER_FITS = {
    "other rows": (clone(SCALED).fit(X[:150], Y[:150]), "150 for it, and 200 for the refit"),
    "other rows of a forest": (clone(FOREST).fit(X[:100], Y[:100]), "other rows"),
    "another y": (Ridge().fit(X, 2 * Y), "another y"),
    "weights": (Ridge().fit(X, Y, sample_weight=WEIGHTS), "sample_weight"),
    "other columns": (Ridge().fit(X[:, :2], Y), "other columns"),
}


@pytest.mark.parametrize("name", OTHER_FITS)
def test_a_model_that_was_fitted_otherwise_is_told_from_its_refit(name):
    model, cause = OTHER_FITS[name]
    for inspect in (marginal_effects, partial_dependence):
        assert cause in found(lambda f=inspect: f(model, X, Y, features=0), "other_model")[1]

    # `fit` starts afresh by convention, so there it is only a note.
    for wrapper in (JackknifeEstimator(model, cv=2), BootstrapEstimator(model, n_resamples=5)):
        assert not wrapper.fit(X, Y).diagnostics_
        summary = wrapper.summary(**({} if hasattr(wrapper, "cv") else {"method": "normal"}))
        assert cause in " ".join(summary.notes)


@pytest.mark.parametrize("model", [SCALED, FOREST, SGDRegressor()], ids=["exact", "forest", "SGD"])
def test_a_models_own_randomness_and_the_order_of_its_rows_are_no_difference(model, rng):
    for seed in range(3):
        order = rng.permutation(200)
        np.random.seed(seed)
        fitted = clone(model).fit(X[order], Y[order])
        assert "other_model" not in codes(marginal_effects(fitted, X, Y, features=0, cv=2))


def test_a_tuners_luck_with_its_folds_is_no_difference():
    tuner = RidgeCV(np.geomspace(0.1, 100, 8), cv=KFold(2, shuffle=True))
    for seed in range(5):
        np.random.seed(seed)
        fitted = clone(tuner).fit(X, Y)
        assert "other_model" not in codes(marginal_effects(fitted, X, Y, features=0, cv=2))


@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
def test_a_wrapper_of_prefitted_models_is_refused_with_the_cause():
    stack = StackingRegressor([("ridge", Ridge().fit(X, Y))], cv="prefit").fit(X, Y)
    with pytest.raises(ValueError, match="^With cv='prefit'"):
        marginal_effects(stack, X, Y)
    assert np.isfinite(marginal_effects(stack.set_params(cv=5), X, Y, cv=2, features=0).se_)


class Noisy(RegressorMixin, BaseEstimator):
    """Least squares with a random error, which reads random_state=None in its own way."""

    def __init__(self, default=None, random_state=None):
        self.default = default
        self.random_state = random_state

    def fit(self, X, y):
        seed = self.default if self.random_state is None else self.random_state
        rng = np.random if seed == "global" else np.random.default_rng(seed)
        self.coef_ = LinearRegression().fit(X, y).coef_ + rng.normal(size=X.shape[1])
        return self

    def predict(self, X):
        return X @ self.coef_


def test_a_default_seed_is_kept():
    model = make_pipeline(StandardScaler(with_std=False), Noisy(default=7))
    own = clone(model).fit(X, Y)[-1].coef_
    assert_allclose(marginal_effects(model, X, Y, cv=2).estimate_, own)
    assert_allclose(JackknifeEstimator(model, cv="quick").fit(X, Y).estimate_, own)
    bootstrap = BootstrapEstimator(model, n_resamples=5, random_state=0)
    assert_allclose(bootstrap.fit(X, Y).estimate_, own)


@pytest.mark.parametrize("default", [None, "global"])
def test_a_model_that_does_not_repeat_itself_is_seeded(default):
    first, second = (marginal_effects(Noisy(default), X, Y, cv=2) for _ in range(2))
    assert np.array_equal(first.replicates_, second.replicates_)


@pytest.mark.parametrize("wrap", [lambda model: model, TransformedTargetRegressor])
def test_replicates_stop_early_if_the_full_fit_chose_to(wrap, rng):
    X = rng.normal(size=(10_100, 1))
    y = rng.normal(size=10_100)
    automatic, always = (
        partial_dependence(
            wrap(HistGradientBoostingRegressor(max_leaf_nodes=3, early_stopping=each)),
            X,
            y,
            0,
            grid_resolution=2,
            cv=2,
        )
        for each in ("auto", True)
    )
    assert np.array_equal(automatic.replicates_, always.replicates_)


class Kept(RegressorMixin, BaseEstimator):
    """A frozen model of the user's own making."""

    def __init__(self, model):
        self.model = model

    def __sklearn_clone__(self):
        return self

    def fit(self, X, y):
        return self

    def predict(self, X):
        return self.model.predict(X)


@pytest.mark.parametrize("freeze", [FrozenEstimator, Kept])
def test_a_frozen_model_among_others_gets_a_finding(freeze):
    model = VotingRegressor([("old", freeze(Ridge().fit(X, Y))), ("new", Ridge())])
    found(lambda: marginal_effects(model, X, Y, cv=2), "frozen_model")
    wrapper = JackknifeEstimator(model, statistic=lambda fit: fit.predict(X[:1]), cv=2)
    found(lambda: wrapper.fit(X, Y), "frozen_model")


def test_the_errors_of_a_frozen_models_predictions_get_a_finding_and_a_frozen_step_none():
    model = TransformedTargetRegressor(FrozenEstimator(Ridge().fit(X, Y)))
    regressor = JackknifeRegressor(model, cv=2).fit(X, Y)
    found(lambda: regressor.predict(X, return_std=True), "frozen_model")

    with_frozen_step = make_pipeline(FrozenEstimator(StandardScaler().fit(X)), Ridge())
    assert not marginal_effects(with_frozen_step, X, Y).diagnostics_


def visits():
    rng = np.random.default_rng(0)
    days = pd.date_range("2020-01-01", periods=150)
    table = pd.DataFrame({"dose": rng.normal(size=150), "id": np.arange(150) // 5}, index=days)
    y = table.dose * (1 + np.arange(150) % 5) + days.day_of_week + rng.normal(size=150)
    return table.assign(dose=table.dose.mask(np.arange(150) % 11 == 3)), y


CONTEXTS = {
    "visit number": lambda X: X.groupby("id").cumcount(),
    "visits to come": lambda X: X.groupby("id").cumcount(ascending=False),
    "visits in all": lambda X: X.groupby("id").id.transform("size"),
    "position": lambda X: np.arange(len(X)) % 5,
    "index": lambda X: X.index.day_of_week,
}


@pytest.mark.parametrize("name", CONTEXTS)
def test_a_step_that_reads_other_rows_or_the_index_sees_the_table_as_it_is(name):
    X, y = visits()
    step = FunctionTransformer(lambda X: X[["dose"]].assign(slope=X.dose * CONTEXTS[name](X)))
    model = make_pipeline(step, SimpleImputer(), Ridge())
    half = np.arange(150) % 3 == 0
    effects = marginal_effects(model, X, y, features="dose", by=half, groups=X.id, cv=3)

    fitted = clone(model).fit(X, y)
    change = fitted.predict(X.assign(dose=X.dose + 1)) - fitted.predict(X)
    is_known = X.dose.notna()
    assert_allclose(
        effects.estimate_, [change[is_known & (half == each)].mean() for each in (0, 1)]
    )


def test_a_position_that_matters_only_far_down_the_table_is_kept(rng):
    X = rng.normal(size=(600, 1))
    y = 3 * (X[:, 0] > 0) * (np.arange(600) > 400)
    numbered = FunctionTransformer(lambda X: np.c_[X, np.arange(len(X))])
    model = make_pipeline(numbered, DecisionTreeRegressor(max_depth=2))
    curve = partial_dependence(model, X, y, 0, custom_values={0: [-1, 1]}, cv=2)
    assert_allclose(curve.estimate_, [0, 3 * 199 / 600], atol=0.02)


@pytest.mark.parametrize(
    "step",
    [
        lambda X: X - X.mean(),
        lambda X: X / X.max(),
        lambda X: X - X.min(),
        lambda X: X.rank(),
        lambda X: X.diff().fillna(0),
        lambda X: X - X.groupby(np.arange(len(X)) // 4).transform("mean"),
    ],
    ids=["centre", "scale", "shift", "rank", "difference", "within groups"],
)
def test_a_step_that_may_cancel_the_change_gets_a_finding(step):
    model = make_pipeline(FunctionTransformer(step), Ridge())
    with pytest.warns(match="reads_other_rows"):
        result = marginal_effects(model, pd.DataFrame(X), Y, features=0, cv=2)
    assert result.diagnostics_[0].components == ("0",)


@pytest.mark.parametrize("n_classes", [3, 4])
def test_margins_of_pairs_are_named_as_pairs(n_classes):
    edges = np.quantile(Y, np.arange(1, n_classes) / n_classes)
    y = np.array(list("abcd"))[np.digitize(Y, edges)]
    model = make_pipeline(StandardScaler(), SVC(kernel="linear", decision_function_shape="ovo"))
    effects = marginal_effects(model, X, y, features=0, cv=2)

    pairs = combinations("abcd"[:n_classes], 2)
    assert list(effects.statistic_names_) == [f"{a} vs {b}: x0" for a, b in pairs]
    fitted = clone(model).fit(X, y)
    assert_allclose(effects.estimate_, fitted[-1].coef_[:, 0] / fitted[0].scale_[0])

    model[-1].decision_function_shape = "ovr"
    assert marginal_effects(model, X, y, features=0, cv=2).statistic_names_[0] == "a: x0"

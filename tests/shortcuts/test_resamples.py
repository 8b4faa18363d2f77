"""The bootstrap's shortcut, and the expansion at large n. Oracle: tightly converged refits."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import W, classification, converged, fitter, logistic
from pipelines import lasso_logistic
from sklearn.decomposition import PCA
from sklearn.impute import SimpleImputer
from sklearn.linear_model import (
    Lasso,
    LinearRegression,
    LogisticRegression,
    PoissonRegressor,
    Ridge,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, RobustScaler, StandardScaler

from skjack import BootstrapEstimator, JackknifeEstimator

pytestmark = pytest.mark.filterwarnings("ignore")
FRONTS = [
    [],
    [StandardScaler()],
    [RobustScaler()],
    [SimpleImputer(), MinMaxScaler()],
    [StandardScaler(), PCA(2)],
]
LASTS = [
    LinearRegression(),
    Ridge(5),
    Lasso(0.05),
    LogisticRegression(),
    logistic(2, class_weight="balanced"),
    PoissonRegressor(),
]


@settings(max_examples=30)
@given(
    st.sampled_from(FRONTS),
    st.sampled_from(LASTS),
    st.integers(2, 3),
    st.booleans(),
    st.integers(0, 99),
)
def test_a_seed_gives_the_same_replicates(front, last, classes, grouped, seed):
    X, y = classification(90, classes=classes, seed=seed)
    X[:9, 0] = np.nan if any(isinstance(step, SimpleImputer) for step in front) else X[:9, 0]
    model = make_pipeline(*front, last)
    given = {"groups": np.arange(90) // 3, "sample_weight": np.resize(W, 90)}
    fast, slow = (
        BootstrapEstimator(each, algorithm=algorithm, n_resamples=12, random_state=seed).fit(
            X, y, **given if grouped else {}
        )
        for each, algorithm in ((model, "auto"), (converged(model), "refit"))
    )
    assert (fast.algorithm_, slow.algorithm_) == ("exact", "refit")
    error = fast.replicates_ - fast.estimate_ - (slow.replicates_ - slow.estimate_)
    assert (np.abs(error) <= 1e-4 * slow.se_ + 1e-10).all()


@pytest.mark.parametrize(
    ("last", "classes"),
    [
        (LogisticRegression(), 2),
        (logistic(1, class_weight="balanced"), 3),
        (PoissonRegressor(alpha=0), 3),
        (lasso_logistic(20, solver="saga"), 3),
        (logistic(1, solver="liblinear"), 2),
    ],
)
def test_the_expansion_equals_exact_passes(monkeypatch, last, classes):
    """Those are held to refits on smaller tables, and here on the rows that move most."""
    X, y = classification(1500, 4, classes)
    X[:, 3] = np.arange(1500) < 40
    X[0, 0] = 9
    X[5:200, 1] = np.nan
    model = make_pipeline(SimpleImputer(), StandardScaler(), last)
    fast = JackknifeEstimator(model).fit(X, y)
    monkeypatch.setattr("skjack._shortcuts.linear.solver.cubic_if_quicker", lambda *_: None)
    monkeypatch.setattr("skjack._shortcuts.linear.solver.expected_draws", lambda *_: 10**9)
    slow = JackknifeEstimator(model).fit(X, y)
    assert_allclose(fast.se_, slow.se_, rtol=3e-5)
    assert (np.abs(fast.bias_ - slow.bias_) <= 1e-3 * slow.se_).all()
    refit = fitter(converged(model))
    for row in (0, 7):
        shift = refit(np.delete(X, row, 0), np.delete(y, row)) - refit(X, y)
        assert (
            np.abs(fast.replicates_[row] - fast.estimate_ - shift) <= 1e-4 * fast.se_ + 1e-8
        ).all()

"""Logistic regression of many classes. Oracle: Newton's method, written out here."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import fitter, logistic, loop, tight, tukey
from scipy.special import softmax

from skjack import BootstrapEstimator, JackknifeEstimator
from skjack._shortcuts.linear import expansion, solver
from skjack._shortcuts.linear.families import Multinomial

pytestmark = pytest.mark.filterwarnings("ignore")


def table(n, n_classes, n_columns, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, n_columns))
    scores = X @ rng.normal(size=(n_columns, n_classes)) / np.sqrt(n_columns)
    return X, (scores + rng.gumbel(size=scores.shape)).argmax(axis=1)


def newton(X, y, start):
    """The coefficients of LogisticRegression(C=1), as (classes, columns + 1)."""
    A = np.column_stack((X, np.ones(len(X))))
    n_classes, width = start.shape
    penalty = np.tile(np.append(np.ones(width - 1), 0), n_classes)
    theta = start.ravel().copy()
    for _ in range(50):
        proba = softmax(A @ theta.reshape(n_classes, width).T, axis=1)
        gradient = ((proba - np.eye(n_classes)[y]).T @ A).ravel() + penalty * theta
        Z = (proba[:, :, None] * A[:, None]).reshape(len(A), -1)
        own_blocks = (Z.T @ np.tile(A, n_classes)) * np.kron(
            np.eye(n_classes), np.ones((width,) * 2)
        )
        # The last term holds the sum of the intercepts at 0.
        hessian = own_blocks - Z.T @ Z + np.diag(penalty) + np.outer(1 - penalty, 1 - penalty)
        step = np.linalg.solve(hessian, gradient)
        theta -= step / max(1, np.abs(step).max())
        if np.abs(step).max() < 1e-6:
            return theta.reshape(n_classes, width)
    raise AssertionError("Newton's method did not converge")


def assert_exact(X, y, groups=None):
    full = newton(X, y, np.zeros((y.max() + 1, X.shape[1] + 1)))
    replicates = loop(lambda *rows: newton(*rows, full), X, y, groups=groups)
    bias, se = tukey(full, replicates)
    result = JackknifeEstimator(logistic(1.0)).fit(X, y, groups=groups)
    assert result.algorithm_ == "exact"
    assert_allclose(result.se_, se, rtol=1e-4)
    assert (np.abs(result.bias_ - bias) <= 0.01 * se).all()


@settings(max_examples=10)
@given(st.integers(3, 9), st.integers(0, 99))
def test_the_derivatives_are_those_of_the_gradient(n_classes, seed):
    rng = np.random.default_rng(seed)
    family = Multinomial(n_classes, has_l1=False)
    A = rng.normal(size=(20, 3))
    y = rng.integers(n_classes, size=20)
    w = rng.uniform(0.5, 2, 20)
    theta, shift = rng.normal(size=(2, n_classes - 1, 3))
    below, at, above = (family.gradient((theta + h * shift) @ A.T, y) * w for h in (-1e-4, 0, 1e-4))
    first = (above - below) / 2e-4
    second = (above - 2 * at + below) / 1e-8

    curvature = family.curvature(theta @ A.T, y, w)
    rows = np.arange(20)
    moves = shift @ A.T
    assert_allclose(curvature.hessian(A) @ shift.ravel(), (first @ A).ravel(), atol=1e-4)
    assert_allclose(np.einsum("nkl,ln->kn", curvature.at(rows), moves), first, atol=1e-4)
    assert_allclose(curvature.slope_changes(rows[None], moves[None])[0], first, atol=1e-4)
    assert_allclose(curvature.bends(rows[None], moves[None])[0], second, atol=1e-4)
    assert_allclose(curvature.summed_bends(A, np.outer(shift, shift)), second, atol=1e-4)


@pytest.mark.parametrize("in_groups", [False, True])
def test_rows_that_hold_a_coefficient_nearly_alone(in_groups):
    X, y = table(150, 8, 14)
    X[:, :2] = 0
    X[[0, 1, 2], [0, 1, 1]] = 30
    assert_exact(X, y, np.arange(150) // 3 if in_groups else None)


@pytest.mark.parametrize("has_cubic_term", [False, True])
def test_the_sampled_check_keeps_the_promise(has_cubic_term, monkeypatch):
    """On so few rows, every replicate would otherwise get exact passes."""
    monkeypatch.setattr(expansion, "_MAX_TINY_WORK", 0)
    monkeypatch.setattr(solver, "expected_draws", lambda *_: 1)
    if not has_cubic_term:
        monkeypatch.setattr(solver, "cubic_if_quicker", lambda *_: None)
    assert_exact(*table(600, 5, 3))


def test_blocks_and_resamples_are_converged_refits():
    X, y = table(400, 8, 9)
    model = logistic(1.0)
    blocks = JackknifeEstimator(model, cv=4).fit(X, y)
    refits = loop(fitter(tight(model)), X, y, groups=np.arange(400) // 100)
    assert_allclose(blocks.se_, tukey(0, refits)[1], rtol=1e-4)

    ours, theirs = (
        BootstrapEstimator(tight(model), n_resamples=5, random_state=0, algorithm=each).fit(X, y)
        for each in ("auto", "refit")
    )
    assert ours.algorithm_ == "exact"
    assert_allclose(ours.replicates_, theirs.replicates_, atol=1e-4)


def test_quick_keeps_the_shortcut_for_few_classes():
    assert (
        JackknifeEstimator(logistic(1.0), cv="quick").fit(*table(1000, 3, 10)).n_replicates_ == 1000
    )


def test_quick_takes_its_refits_for_many_classes_and_says_why(capsys):
    X, y = table(900, 20, 30)
    ours = JackknifeEstimator(logistic(1.0), cv="quick", verbose=1).fit(X, y)
    refits = JackknifeEstimator(logistic(1.0), cv="quick", algorithm="refit").fit(X, y)
    assert "25 refits take less work" in capsys.readouterr().out
    assert_allclose(ours.replicates_, refits.replicates_)


def test_memory_grows_with_the_classes_and_not_with_their_cube():
    X, y = table(600, 40, 2)
    tracemalloc.start()
    JackknifeEstimator(logistic(1.0), algorithm="approximate").fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(y) * 40**3 / 4

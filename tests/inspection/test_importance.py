"""Permutation importance. Oracles: a plain loop over the shuffles that the model was shown."""

from functools import wraps

import numpy as np
import pytest
from inspection_oracles import behind_steps, patients
from numpy.testing import assert_allclose
from oracles import classification, codes, found, regression, tukey
from sklearn import inspection
from sklearn.base import is_classifier
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, LogisticRegression, PoissonRegressor, Ridge
from sklearn.metrics import get_scorer
from sklearn.model_selection import KFold

from skjack import compare, plot_intervals
from skjack.inspection import permutation_importance


def watched(model):
    """A fitted model that notes each table it predicts for, and the list of those tables."""
    tables = []
    name = "decision_function" if is_classifier(model) else "predict"
    original = getattr(model, name)

    @wraps(original)
    def noting(X):
        tables.append(np.array(X))
        return original(X)

    setattr(model, name, noting)
    return model, tables


def plain_importance(model, X, y, shuffled_tables, scoring, groups, weights):
    """The mean fall in the score, and its jackknife with each unit as scored and as a donor."""
    scorer = get_scorer(scoring) if scoring else lambda fit, *data, **w: fit.score(*data, **w)

    def fall(shuffled, kept):
        options = {} if weights is None else {"sample_weight": weights[kept]}
        before, after = (scorer(model, each[kept], y[kept], **options) for each in (X, shuffled))
        return before - after

    falls = []
    shifts = []
    for shuffled in shuffled_tables:
        donors = np.array([np.flatnonzero(X[:, 0] == value)[0] for value in shuffled[:, 0]])
        assert np.all(donors != np.arange(len(y)))
        falls.append(fall(shuffled, groups >= 0))
        roles = [
            [fall(shuffled, owners != unit) - falls[-1] for unit in np.unique(groups)]
            for owners in (groups, groups[donors])
        ]
        shifts.append(np.sum(roles, axis=0))
    return np.mean(falls), tukey(0, np.mean(shifts, axis=0))[1]


@pytest.mark.parametrize(
    ("model", "scoring", "has_groups", "has_weights"),
    [
        (Ridge(), None, False, False),
        (Ridge(), "neg_mean_absolute_error", True, True),
        (PoissonRegressor(), None, False, True),
        (LogisticRegression(), "roc_auc", False, True),
        (LogisticRegression(), "neg_log_loss", True, False),
    ],
)
def test_agrees_with_a_plain_loop(model, scoring, has_groups, has_weights, rng):
    X, y = regression(36)
    y = y > 2 if isinstance(model, LogisticRegression) else np.abs(y)
    groups = np.arange(36) % (12 if has_groups else 36)
    weights = rng.uniform(0.5, 2, 36) if has_weights else None
    model, tables = watched(model.fit(X, y))
    options = {"groups": groups if has_groups else None, "sample_weight": weights}
    result = permutation_importance(
        model, X, y, scoring=scoring, features=0, n_repeats=2, **options
    )

    shuffled = {each.tobytes(): each for each in tables if not np.array_equal(each, X[: len(each)])}
    assert len(shuffled) == 2
    estimate, se = plain_importance(model, X, y, shuffled.values(), scoring, groups, weights)
    assert result.algorithm_ == "exact"
    assert_allclose([result.estimate_[0], result.se_[0]], [estimate, se], rtol=1e-7)


def test_the_estimate_is_scikit_learns_up_to_the_noise_of_shuffling():
    X, y = regression(300)
    model = Ridge().fit(X, y)
    theirs = inspection.permutation_importance(model, X, y, n_repeats=100, random_state=0)
    ours = permutation_importance(model, X, y, n_repeats=100)
    noise = theirs.importances_std * np.sqrt(2 / 100)
    assert np.all(np.abs(ours.estimate_ - theirs.importances_mean) < 3 * noise)


def test_the_error_of_a_known_model_is_the_theorems():
    """With y = x and an exact model, the rise in squared error estimates 2 var(x), whose
    standard error for normal x is 2 sqrt(2 / n). The scored row alone would give half of that."""
    X = np.random.default_rng(0).normal(size=(4000, 1))
    model = LinearRegression().fit(X, X[:, 0])
    result = permutation_importance(
        model, X, X[:, 0], scoring="neg_mean_squared_error", n_repeats=50
    )
    assert_allclose(result.se_, 2 * np.sqrt(2 / 4000), rtol=0.05)


def test_a_scorer_without_a_shortcut_deletes_blocks_and_gets_a_like_error():
    X, y = regression(600)
    model = Ridge().fit(X, y)

    def opaque(model, X, y):
        return -sum(float(error) ** 2 for error in y - model.predict(X)) / len(y)

    blocks = permutation_importance(model, X, y, scoring=opaque, n_repeats=2)
    rows = permutation_importance(model, X, y, scoring="neg_mean_squared_error", n_repeats=2)
    assert (blocks.n_replicates_, blocks.algorithm_) == (20, "refit")
    assert_allclose(blocks.estimate_, rows.estimate_)
    assert_allclose(blocks.se_, rows.se_, rtol=0.45)  # That is three Monte Carlo errors.


def test_folds_average_the_fold_models_and_add_their_variances():
    X, y = regression(900, 2)
    folds = KFold(3)
    result = permutation_importance(Ridge(), X, y, cv=folds, n_repeats=60)
    each = [
        permutation_importance(Ridge().fit(X[train], y[train]), X[test], y[test], n_repeats=60)
        for train, test in folds.split(X)
    ]
    assert_allclose(result.estimate_, np.mean([fold.estimate_ for fold in each], axis=0), atol=0.02)
    assert_allclose(result.se_, np.linalg.norm([fold.se_ for fold in each], axis=0) / 3, rtol=0.05)
    assert "these 3 fitted models" in result.summary().notes[0]


def test_names_sets_scorers_and_the_sorted_plot():
    X, y = patients(200)
    X = X.assign(unused=np.arange(200))
    model = behind_steps(Ridge()).fit(X, y)
    result = permutation_importance(model, X[X.columns[::-1]], y)
    assert list(result.statistic_names_) == list(X.columns[::-1])
    assert (result.estimate_[0], result.se_[0], codes(result)) == (0, 0, [])
    assert plot_intervals(result).get_yticklabels()[0].get_text() == "dose"

    sets = {"numbers": ["dose", "visits"], "ward": "ward"}
    both = permutation_importance(model, X, y, features=sets, scoring=["r2", "explained_variance"])
    assert list(both.statistic_names_[:2]) == ["r2: numbers", "r2: ward"]
    assert_allclose(both.estimate_[1], result.estimate_[2])


def test_a_frozen_model_gives_the_numbers_of_the_bare_one():
    X, y = classification(100)
    model = LogisticRegression().fit(X, y)
    bare, frozen = (permutation_importance(each, X, y) for each in (model, FrozenEstimator(model)))
    assert_allclose(frozen.se_, bare.se_)


def test_two_models_are_compared_on_the_same_shuffles():
    X, y = regression(200)
    a, b = (permutation_importance(Ridge(alpha).fit(X, y), X, y) for alpha in (1, 2))
    assert np.all(compare(a, b).se_ < a.se_ / 20)


def test_few_groups_hide_the_importance_of_what_a_group_shares(rng):
    groups = np.arange(200) % 20
    X = np.column_stack((rng.normal(size=20)[groups], rng.normal(size=200)))
    y = X.sum(axis=1) + rng.normal(size=200)
    result, _ = found(
        lambda: permutation_importance(Ridge(), X, y, groups=groups, cv=10), "few_groups"
    )
    assert list(result.diagnostics_[-1].components) == ["x0"]

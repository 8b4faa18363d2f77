"""A search that races. Oracles: scikit-learn's searches, and plain loops over the rows."""

import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from oracles import classification, regression
from scipy import stats
from sklearn import model_selection as ms
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.exceptions import FitFailedWarning
from sklearn.linear_model import LogisticRegression, Ridge

from skjack import (
    JackknifeSearchCV,
    ReplicateError,
    compare,
    cross_val_jackknife,
    leaderboard,
    plot_influence,
    plot_replicates,
)

pytestmark = pytest.mark.filterwarnings("ignore:One or more of the test scores are non-finite")

MAE = "neg_mean_absolute_error"
N_ROWS = 100
FOLDS = ms.KFold(5, shuffle=True, random_state=0)
TESTS = [test for _, test in FOLDS.split(np.arange(N_ROWS))]
RANGES = {"alpha": stats.loguniform(0.01, 1e4), "fit_intercept": [False, True]}
FITTED = []


class Column(RegressorMixin, BaseEstimator):
    """Predicts one column of X, so that a test can say what each candidate's errors are."""

    def __init__(self, column=0):
        self.column = column

    def fit(self, X, y):
        FITTED.append(self.column)
        self.n_features_in_ = X.shape[1]
        return self

    def predict(self, X):
        return X[:, self.column]


class ColumnOfLabels(ClassifierMixin, Column):
    def fit(self, X, y):
        self.classes_ = np.unique(y)
        return super().fit(X, y)


def race(errors, groups=None, **options):
    """A race between candidates whose absolute errors are the columns of `errors`."""
    grid = {"column": list(range(errors.shape[1]))}
    options = {"scoring": MAE, "cv": FOLDS, "race": True, "refit": False} | options
    search = JackknifeSearchCV(Column(), grid, **options)
    return search.fit(errors, np.zeros(len(errors)), groups=groups)


def noisy(*means, sd=0.1, seed=0):
    return np.abs(means + sd * np.random.default_rng(seed).normal(size=(N_ROWS, len(means))))


def n_folds(search):
    return search.cv_results_["n_folds"].tolist()


def splits_of(table, name="score"):
    keys = [key for key in table if key.startswith("split") and key.endswith(f"_test_{name}")]
    return np.column_stack([table[key] for key in keys])


def gap_and_se(errors, behind, ahead, n_shared):
    """The mean gap on the first folds, and its jackknife by a loop."""

    def gap(deleted):
        differences = errors[:, behind] - errors[:, ahead]
        return np.mean([differences[rows[rows != deleted]].mean() for rows in TESTS[:n_shared]])

    replicates = np.array([gap(row) for row in np.concatenate(TESTS[:n_shared])])
    return gap(None), np.sqrt((len(replicates) - 1) * replicates.var())


@pytest.mark.parametrize(
    "grid", [RANGES, [RANGES, {"positive": [True]}], {"alpha": [1, 2, 3, 4, 5, 6, 7]}]
)
@pytest.mark.parametrize("make_seed", [lambda: 3, lambda: np.random.RandomState(3)])
def test_n_iter_gives_the_table_of_a_randomized_search(grid, make_seed):
    X, y = regression(60, 3)
    ours = JackknifeSearchCV(Ridge(), grid, n_iter=6, random_state=make_seed()).fit(X, y)
    theirs = ms.RandomizedSearchCV(Ridge(), grid, n_iter=6, random_state=make_seed()).fit(X, y)
    for key, column in theirs.cv_results_.items():
        if not key.endswith("_time"):
            assert_array_equal(ours.cv_results_[key], column)
    assert (ours.best_index_, ours.n_fits_, n_folds(ours)) == (theirs.best_index_, 30, [5] * 6)

    raced = JackknifeSearchCV(Ridge(), grid, n_iter=6, random_state=make_seed(), race=True)
    assert raced.fit(X, y).cv_results_["params"] == theirs.cv_results_["params"]


@pytest.mark.parametrize(
    ("grid", "options", "message"),
    [
        (RANGES, {}, "distribution for 'alpha'.*n_iter=40"),
        ([{"tol": [1]}, RANGES], {"race": True}, "distribution for 'alpha'"),
        (RANGES, {"n_iter": 0}, "n_iter must be an integer of at least 1"),
        (RANGES, {"n_iter": 2, "random_state": "a"}, "random_state must be"),
        (RANGES, {"n_iter": 2, "race": "yes"}, "race must be"),
        (RANGES, {"n_iter": 10**9}, "smaller grid"),
        (ms.ParameterSampler(RANGES, 2), {"n_iter": 2}, "Leave out n_iter"),
    ],
)
def test_wrong_arguments(grid, options, message):
    with pytest.raises(ValueError, match=message):
        JackknifeSearchCV(Ridge(), grid, **options).fit(*regression(20, 2))


@pytest.mark.parametrize(
    ("cv", "same_folds", "has_groups"),
    [
        (4, ms.StratifiedKFold(4, shuffle=True, random_state=1), False),
        (4, ms.GroupKFold(4, shuffle=True, random_state=1), True),
        (ms.RepeatedKFold(n_splits=3, n_repeats=2, random_state=0), None, False),
        (ms.ShuffleSplit(4, test_size=0.3, random_state=0), None, False),
        (ms.TimeSeriesSplit(5), None, False),
    ],
)
@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
def test_a_race_is_a_part_of_the_full_search(cv, same_folds, has_groups):
    X, y = classification(400, 3)
    groups = np.arange(400) // 4 if has_groups else None
    weights = 1 + np.arange(400) % 3
    grid = {"C": [1e-4, 1, 1e-3, 0.7]}
    options = {"scoring": ["accuracy", "neg_log_loss"], "refit": "neg_log_loss"}
    options["return_train_score"] = True
    model = LogisticRegression()
    raced = JackknifeSearchCV(model, grid, cv=cv, race=True, random_state=1, **options)
    full = JackknifeSearchCV(model, grid, cv=same_folds or cv, **options)
    for search in (raced, full):
        search.fit(X, y, groups=groups, sample_weight=weights)

    table, best = raced.cv_results_, full.best_index_
    assert raced.n_fits_ == sum(n_folds(raced)) < full.n_fits_
    assert (raced.best_index_, raced.best_score_) == (best, full.best_score_)
    for column in ("se", "low", "high"):
        assert_allclose(raced.summary()[column][0], full.summary()[column][0])

    is_reached = np.arange(raced.n_splits_) < table["n_folds"][:, None]
    for name in options["scoring"]:
        scores = np.where(is_reached, splits_of(full.cv_results_, name), np.nan)
        assert_array_equal(splits_of(table, name), scores)
        gaps = np.nanmean(scores[best] - scores, axis=1)
        assert_allclose(table[f"mean_test_{name}"], scores[best].mean() - gaps)
        on_training_rows = [table[f"split{i}_train_{name}"] for i in range(raced.n_splits_)]
        assert_allclose(table[f"mean_train_{name}"], np.nanmean(on_training_rows, axis=0))

    splits = list((same_folds or cv).split(X, y, groups))[: table["n_folds"][0]]
    metadata = {"groups": groups, "sample_weight": weights, "cv": splits, "scoring": "neg_log_loss"}
    ahead, behind = (
        cross_val_jackknife(LogisticRegression(C=grid["C"][each]), X, y, **metadata)
        for each in (best, 0)
    )
    assert_allclose(table["se_gap_to_best"][0], compare(ahead, behind).se_)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from(["best", "one_se"]))
def test_what_holds_for_any_race(seed, select):
    rng = np.random.default_rng(seed)
    errors = noisy(*rng.uniform(5, 5.15, size=8), sd=0.2, seed=seed)
    errors[TESTS[0]] -= 2  # The first fold is so easy that any mean over it would be the best.
    errors += rng.normal(size=(N_ROWS, 1)).clip(-2, 2)
    FITTED.clear()
    search = race(errors, select=select)
    table, board = search.cv_results_, search.result_
    assert np.bincount(FITTED).tolist() == n_folds(search)

    winner = int(table["rank_test_score"].argmin())
    is_dropped = table["n_folds"] < 5
    assert not is_dropped[[winner, search.best_index_]].any()
    assert table["mean_test_score"].argmax() == winner
    assert_array_equal(board.rank_, table["rank_test_score"])
    assert board.rank_[~is_dropped].max() < board.rank_[is_dropped].min(initial=9)
    assert_allclose(board.estimate_, table["mean_test_score"])
    assert search.optimism_ == board.optimism_ >= 0

    for candidate in np.flatnonzero(is_dropped):
        n_shared = table["n_folds"][candidate]
        gap, se = gap_and_se(errors, candidate, winner, n_shared)
        assert_allclose([board.gap_[candidate], board.se_gap_[candidate]], [gap, se])
        assert gap > se / 2
        is_tied = gap <= stats.t.isf(0.05 / 7, 20 * n_shared - 1) * se
        assert table["tied_with_best"][candidate] == is_tied


def test_the_error_of_a_dropped_candidate_is_that_of_the_winner_less_the_gap():
    errors = noisy(1, 2)

    def estimate(deleted):
        means = np.array([errors[rows[rows != deleted]].mean(axis=0) for rows in TESTS])
        return -means[:, 0].mean() - (means[0, 1] - means[0, 0])

    replicates = np.array([estimate(row) for row in range(N_ROWS)])
    se = np.sqrt((N_ROWS - 1) * replicates.var())
    # The loop has 99 / 100 in its formula, where the gap, of twenty rows, has 19 / 20.
    assert np.sqrt(19 / 20 * 100 / 99) * se < race(errors).result_.se_[1] < se


@pytest.mark.parametrize(("share", "is_dropped"), [(0.99, False), (1.01, True)])
def test_a_candidate_is_dropped_at_five_percent(share, is_dropped):
    errors = noisy(5, 5)
    errors[:, 0] = errors[:, 1] - 0.001  # Beyond the first fold, neither is far ahead.
    noise = stats.zscore(np.random.default_rng(0).uniform(size=20), ddof=1)
    errors[TESTS[0], 1] += noise + share * stats.t.isf(0.05, 19) / np.sqrt(20) - 0.001
    errors[TESTS[0]] += 2
    assert (n_folds(race(errors))[1] == 1) == is_dropped


@pytest.mark.parametrize("scoring", ["accuracy", "f1", "balanced_accuracy"])
@pytest.mark.parametrize(("n_discordant", "expected"), [(0, 5), (3, 5), (4, 5), (7, 1)])
@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
def test_a_few_discordant_rows_drop_nobody(n_discordant, expected, scoring):
    y = np.arange(1000) % 2
    first_fold = next(FOLDS.split(y))[1]
    labels = np.column_stack([y, y]) ^ (np.arange(1000) % 7 == 0)[:, None]
    right = first_fold[labels[first_fold, 1] == y[first_fold]]
    labels[right[:n_discordant], 1] ^= 1
    search = JackknifeSearchCV(
        ColumnOfLabels(), {"column": [0, 1]}, scoring=scoring, cv=FOLDS, race=True
    )
    assert n_folds(search.fit(labels, y)) == [5, expected]


@pytest.mark.parametrize(
    ("cv", "groups", "expected"),
    [
        (5, None, 1),
        (5, np.arange(N_ROWS) // 2, 1),
        (ms.GroupKFold(5), np.arange(N_ROWS) // 2, 1),
        (5, np.arange(N_ROWS) // 5, 2),
        (ms.LeaveOneGroupOut(), np.arange(N_ROWS) // 10, 5),
        (ms.KFold(5), None, 2),
        (ms.TimeSeriesSplit(5), None, 2),
        (list(FOLDS.split(np.arange(N_ROWS))), None, 2),
    ],
)
def test_one_fold_stands_for_all_only_if_it_is_a_large_random_draw(cv, groups, expected):
    search = race(noisy(1, 3), groups, cv=cv)
    assert n_folds(search)[1] == expected
    assert ("several folds agreed" in " ".join(search.summary().notes)) == (expected > 1)


@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
def test_folds_that_disagree_drop_nobody():
    errors = noisy(3, 3)
    errors[:, 1] += np.repeat([1, 0.2, -1, -1, -1], 20)
    search = race(errors, cv=ms.KFold(5))
    assert (n_folds(search), search.best_index_) == ([5, 5], 1)


@pytest.mark.parametrize("fold", [1, 4])
@pytest.mark.parametrize("error_score", [np.nan, -100])
def test_those_behind_a_leader_that_fails_come_back(fold, error_score):
    errors = noisy(1, 2.03, 2, 4)
    errors[TESTS[0], 1] -= 0.06  # On the first fold, the second is just ahead of the third.
    errors[TESTS[fold][0], 0] = np.nan
    with pytest.warns(FitFailedWarning, match=f"Fold {fold} of candidate {{'column': 0}}"):
        search = race(errors, error_score=error_score)
    assert search.best_index_ == 2
    assert n_folds(search)[0] == (fold + 1 if np.isnan(error_score) else 5)
    assert n_folds(search)[3] == 1
    assert np.isnan(search.cv_results_["mean_test_score"][0]) == np.isnan(error_score)


def test_a_failure_ends_the_race_if_it_is_to_be_raised():
    errors = noisy(1, 1, 1)
    errors[TESTS[0][0], 2] = np.nan
    FITTED.clear()
    with pytest.raises(ReplicateError, match="Fold 0 of candidate"):
        race(errors, error_score="raise")
    assert FITTED == [0, 1, 2]


def test_a_fold_that_fails_for_all_leaves_no_winner():
    errors = noisy(1, 2)
    errors[TESTS[2][0]] = np.nan
    with pytest.warns(FitFailedWarning):
        search = race(errors)
    assert np.isnan(search.cv_results_["mean_test_score"]).all()
    assert n_folds(search) == [3, 3]


@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
def test_a_leader_that_breaks_down_does_not_win():
    errors = noisy(1, 2, 3)
    errors[TESTS[3], 0] = 7
    search = race(errors)
    assert (search.best_index_, n_folds(search)) == (1, [5, 5, 1])


def test_one_that_a_lucky_leader_dropped_comes_back():
    errors = noisy(2, 2, 2, sd=0.01)
    errors[TESTS[0]] += 1  # No score on the first fold alone looks good.
    errors[TESTS[0], 0] -= 0.1  # It leads the first fold, and is the worst in all the others.
    errors[np.concatenate(TESTS[1:]), 0] += 0.2
    errors[TESTS[0], 1] += np.tile([-0.5, 0.52], 10)  # It is too noisy to be dropped.
    errors[np.concatenate(TESTS[1:]), 2] -= 0.05
    search = race(errors)
    assert (search.best_index_, n_folds(search)[2]) == (2, 5)


@pytest.mark.parametrize(("means", "chosen"), [((5.5, 5.03, 5), 1), ((5.5, 5, 5.03), 1)])
def test_the_rule_of_one_se_keeps_what_it_might_pick(means, chosen):
    errors = noisy(*means, sd=0.001) + np.random.default_rng(0).normal(size=(N_ROWS, 1))
    search = race(errors, select="one_se")
    assert search.best_index_ == race(errors, select="one_se", race=False).best_index_ == chosen
    assert n_folds(search) == [1, 5, 5 if means[2] == 5 else 1]


def test_the_scorer_that_refit_names_decides():
    def reverse(model, X, y):
        return {"less": -model.predict(X).mean(), "more": model.predict(X).mean()}

    assert n_folds(race(noisy(1, 2), scoring=reverse, refit="more")) == [1, 5]
    search = race(noisy(1, 2), scoring=reverse)
    assert n_folds(search) == [5, 1]
    assert search.cv_results_["rank_test_more"].tolist() == [1, 2]


def test_folds_of_one_row_get_a_note():
    search = race(noisy(1, 2)[:12], cv=ms.LeaveOneOut())
    assert (n_folds(search), search.n_fits_) == ([12, 12], 24)
    assert "gains nothing" in " ".join(search.summary().notes)


def test_the_bar_shows_the_fold_and_the_candidates_left(capsys):
    race(noisy(1, 1, 3), verbose=1)
    shown = capsys.readouterr().err
    assert "fold 1 of 5, 3 of 3 candidates left" in shown
    assert "fold 2 of 5, 2 of 3 candidates left" in shown


@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
def test_the_bar_says_why_it_goes_back_to_an_earlier_fold(capsys):
    errors = noisy(1, 2)
    errors[TESTS[3], 0] = 7
    race(errors, verbose=1)
    assert "fold 2 of 5, 1 of 2 candidates catching up" in capsys.readouterr().err


@pytest.mark.parametrize("plot", [plot_influence, plot_replicates])
def test_a_plot_that_takes_no_search_says_what_to_pass(plot):
    with pytest.raises(ValueError, match="Pass the search's result_"):
        plot(race(noisy(1, 2)))


def test_an_interrupted_race_resumes(tmp_path, monkeypatch):
    errors = noisy(1, 1, 3, 1)
    expected = race(errors)

    class Interrupting(list):
        limit = 7

        def append(self, column):
            if len(self) == self.limit:
                raise KeyboardInterrupt
            super().append(column)

        def __reduce__(self):  # How many fits there have been is no part of the model.
            return list, ()

    fitted = Interrupting()
    monkeypatch.setitem(globals(), "FITTED", fitted)
    with pytest.raises(KeyboardInterrupt):
        race(errors, memory=tmp_path)
    fitted.limit = None
    resumed = race(errors, memory=tmp_path)
    assert resumed.summary() == expected.summary()
    # Each of the two runs does one more fit, to see that the model has not changed.
    assert len(fitted) == expected.n_fits_ + 2


def test_a_raced_search_is_stored_whole():
    search = race(noisy(1, 1, 3))
    opened = pickle.loads(pickle.dumps(search))
    assert repr(opened.summary()) == repr(search.summary())
    assert repr(pickle.loads(pickle.dumps(search.summary()))) == repr(search.summary())
    assert opened.optimism_ == search.optimism_


def test_the_optimism_is_about_that_of_the_full_search():
    errors = [noisy(*np.linspace(1, 1.03, 12), seed=seed) for seed in range(10)]
    raced, full = (
        np.mean([race(each, race=is_race).optimism_ for each in errors])
        for is_race in (True, False)
    )
    assert 0.7 < raced / full < 1.2


def total_error(model, X, y):
    return -np.abs(model.predict(X) - y).sum()


@pytest.mark.parametrize(
    ("cv", "groups", "scoring"),
    [
        (ms.LeaveOneGroupOut(), np.arange(N_ROWS) % 25, MAE),
        (ms.GroupKFold(10), np.arange(N_ROWS) % 20, MAE),
        (ms.RepeatedKFold(n_splits=5, n_repeats=2, random_state=0), None, MAE),
        (FOLDS, None, total_error),
    ],
)
def test_behind_a_winner_without_error_a_candidate_has_the_interval_of_its_own_folds(
    cv, groups, scoring
):
    errors = noisy(1, 3)
    errors[:, 0] = 0
    with warnings.catch_warnings(action="ignore"):
        search = race(errors, groups, cv=cv, scoring=scoring)
        splits = list(cv.split(errors, None, groups))[: n_folds(search)[1]]
        own = cross_val_jackknife(
            Column(1), errors, np.zeros(N_ROWS), groups=groups, cv=splits, scoring=scoring
        )
    summary = search.summary()
    assert n_folds(search)[1] < search.n_splits_
    assert_allclose([summary["se"][1], summary["se_gap"][1]], np.ravel([own.se_] * 2))
    assert_allclose([summary["low"][1], summary["high"][1]], np.ravel(own.confidence_interval()))


def test_a_callable_refit_sees_no_nan_in_the_means_and_spreads():
    def cautious(table):
        return np.argmax(table["mean_test_score"] - table["std_test_score"])

    errors = noisy(3, 1, 2)
    search = race(errors, refit=cautious, return_train_score=True)
    table = search.cv_results_
    assert (search.best_index_, n_folds(search)) == (1, [1, 5, 1])
    assert np.isfinite([table[key] for key in table if key.startswith(("mean", "std"))]).all()
    of_winner = splits_of(table)[1]
    assert_allclose(table["std_test_score"], of_winner.std())


@pytest.mark.parametrize("cv", [FOLDS, ms.RepeatedKFold(n_splits=3, n_repeats=2, random_state=0)])
def test_a_leaderboard_of_a_race_is_its_own_table(cv):
    search = race(noisy(*np.linspace(1, 1.1, 12)), cv=cv)
    board = leaderboard(search)
    assert min(n_folds(search)) < search.n_splits_
    assert repr(board.summary()) == repr(search.summary())
    assert board.optimism_ == pytest.approx(search.optimism_)
    assert leaderboard(search, greater_is_better=False).rank_[search.best_index_] == 12


def test_a_race_says_when_it_has_shuffled_the_rows():
    def says_so(**options):
        return "shuffled the rows" in " ".join(race(noisy(1, 2), **options).summary().notes)

    assert says_so(cv=5)
    assert not says_so(cv=FOLDS)
    assert not says_so(cv=5, race=False)


@pytest.mark.parametrize("is_race", [False, True])
def test_an_error_score_that_wins_gets_a_note(is_race):
    errors = noisy(1, 2, 3)
    errors[:, 0] = np.nan
    with pytest.warns(FitFailedWarning):
        search = race(errors, error_score=0, race=is_race)
    assert search.best_index_ == 0
    assert "error_score is better" in " ".join(search.summary().notes)

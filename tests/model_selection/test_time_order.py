"""Folds in time order: their intervals against a plain loop, and all that those reach."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats
from sklearn.base import clone
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import (
    GroupKFold,
    KFold,
    RepeatedKFold,
    TimeSeriesSplit,
    cross_val_score,
)
from sklearn.tree import DecisionTreeRegressor

from skjack import (
    JackknifeRegressor,
    JackknifeSearchCV,
    ReplicateError,
    compare,
    cross_val_jackknife,
)
from skjack.inspection import permutation_importance

N = 240
MAE = "neg_mean_absolute_error"
FORWARD = TimeSeriesSplit(5)
RNG = np.random.default_rng(0)
SLOW = signal.lfilter([1], [1, -0.95], RNG.normal(size=(N, 3)), axis=0)
X = SLOW[:, :2]
Y = 0.3 * X[:, 0] + SLOW[:, 2]
NOISE = RNG.normal(size=N)
DAYS = pd.date_range("2024-01-01", periods=N)


def scores_of_rows(model, cv, y=Y):
    """Each tested row's score, in the order of the folds."""
    return np.concatenate(
        [
            -np.abs(y[test] - clone(model).fit(X[train], y[train]).predict(X[test]))
            for train, test in cv.split(X)
        ]
    )


def by_cosines(values, n_cosines=8):
    """The interval of a mean from its slowest cosines, one at a time."""
    n = len(values)
    angles = np.pi * (np.arange(n) + 0.5) / n
    terms = [np.sqrt(2) * np.mean(values * np.cos(j * angles)) for j in range(1, n_cosines + 1)]
    margin = stats.t.isf(0.025, n_cosines) * np.sqrt(np.mean(np.square(terms)))
    return values.mean() - margin, values.mean() + margin


def score(model=None, X=X, y=Y, cv=FORWARD, scoring=MAE, **options):
    return cross_val_jackknife(model or Ridge(), X, y, cv=cv, scoring=scoring, **options)


def t_interval(result):
    return result.confidence_interval(distribution="t")


@pytest.mark.parametrize(
    "cv",
    [
        TimeSeriesSplit(2),
        TimeSeriesSplit(10),
        TimeSeriesSplit(4, gap=7, max_train_size=40, test_size=30),
        TimeSeriesSplit(60, test_size=1),
    ],
    ids=repr,
)
def test_a_score_has_the_interval_of_eight_cosines(cv):
    result = score(cv=cv)
    assert_allclose(result.confidence_interval(), by_cosines(scores_of_rows(Ridge(), cv)))
    assert result.effective_df_ == 8
    assert result.df_ == result.n_replicates_ - 1
    assert "[t]" in str(result)
    assert not result.diagnostics_


def test_the_order_of_the_folds_and_of_their_rows_does_not_matter():
    splits = [(train, test[::-1]) for train, test in FORWARD.split(X)][::-1]
    assert_allclose(score(cv=splits).confidence_interval(), score().confidence_interval())


@pytest.mark.parametrize("as_index", [True, False])
def test_splits_by_date_count_even_if_the_rows_are_shuffled(as_index):
    order = np.random.default_rng(1).permutation(N)
    table = pd.DataFrame(X, index=DAYS).iloc[order]
    model = Ridge()
    expected = score().confidence_interval()
    if not as_index:
        table = table.reset_index()[["index"]]
        model = DummyRegressor()
        expected = score(model).confidence_interval()
    place = np.argsort(order)
    splits = [(place[train], place[test]) for train, test in FORWARD.split(X)]
    assert_allclose(score(model, table, Y[order], splits).confidence_interval(), expected)


def test_the_interval_is_never_narrower_than_t():
    zigzag = np.tile([0.0, 0.0, 0.0, 5.0], N // 4)
    result = score(DummyRegressor(strategy="median"), y=zigzag)
    assert_array_equal(result.confidence_interval(), t_interval(result))
    assert "[t]" in str(result)


def test_differences_and_functions_have_it_too():
    both = Ridge(), DummyRegressor()
    first, second = map(score, both)
    gaps = np.subtract(*(scores_of_rows(model, FORWARD) for model in both))
    stored = pickle.loads(pickle.dumps(first))
    assert_allclose(compare(stored, second).confidence_interval(), by_cosines(gaps))

    scaled = compare(first, second).derive(lambda gap: -100 * gap)
    assert_allclose(scaled.confidence_interval(), by_cosines(-100 * gaps))
    assert scaled.hypothesis_test(scaled.confidence_interval().low).pvalue == pytest.approx(0.05)
    assert "[t]" in str(scaled)


def test_a_search_ties_what_the_cosines_cannot_tell_apart():
    constants = list(np.median(Y[40:]) + np.array([0, 0.5, 1, 2, 3, 30]))
    model = DummyRegressor(strategy="constant")
    search = JackknifeSearchCV(model, {"constant": constants}, cv=FORWARD, scoring=MAE).fit(X, Y)

    rows = [scores_of_rows(clone(model).set_params(constant=each), FORWARD) for each in constants]
    gaps = rows[search.best_index_] - np.array(rows)
    se = np.array([np.ptp(by_cosines(each)) for each in gaps]) / (2 * stats.t.isf(0.025, 8))
    expected = gaps.mean(axis=1) <= stats.t.isf(0.05 / 5, 8) * se
    assert_array_equal(search.cv_results_["tied_with_best"], expected)
    by_t = gaps.mean(axis=1) <= stats.t.isf(0.05 / 5, 199) * search.cv_results_["se_gap_to_best"]
    assert by_t.sum() < expected.sum() < len(constants)


@pytest.mark.parametrize("scoring", [MAE, lambda model, X, y: model.score(X, y)])
def test_importances_have_it(scoring):
    result = permutation_importance(Ridge(), X, Y, cv=FORWARD, scoring=scoring)
    widths = np.ptp(result.confidence_interval(), axis=0) / np.ptp(t_interval(result), axis=0)
    assert widths.min() >= 1
    assert widths.max() > 1.5
    assert "[t]" in str(result)


def test_a_bounded_score_stays_in_its_range():
    result = score(LogisticRegression(), y=np.sin(np.arange(N) / 2) + X[:, 0] / 9 > 0, scoring="f1")
    low, high = result.confidence_interval()
    assert 0 <= low < result.estimate_ < high <= 1
    assert "[t]" in str(result)


def test_groups_come_in_the_order_of_time_and_not_of_their_labels():
    weeks = np.arange(N) // 8
    labels = np.random.default_rng(0).permutation(30)[weeks]
    by_week = scores_of_rows(Ridge(), FORWARD).reshape(-1, 8).mean(axis=1)
    assert_allclose(score(groups=labels).confidence_interval(), by_cosines(by_week))


def test_groups_that_run_through_all_the_folds_leave_the_t_interval_of_the_folds():
    with pytest.warns(UserWarning, match="leave out `groups`") as caught:
        result = score(groups=np.arange(N) % 8)
    assert "GroupKFold" not in str(caught[0].message)
    by_fold = scores_of_rows(Ridge(), FORWARD).reshape(5, -1).mean(axis=1)
    expected = stats.ttest_1samp(by_fold, 0).confidence_interval()
    assert_allclose(result.confidence_interval(), expected)


@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
@pytest.mark.parametrize("cv", [FORWARD, KFold(5), KFold(5, shuffle=True, random_state=0)])
def test_groups_that_straddle_folds_are_no_repeats(cv):
    assert "[r]" not in str(score(cv=cv, groups=np.arange(N) // 17))


@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
def test_the_same_folds_twice_add_no_variance_even_if_they_cut_groups():
    splits = list(KFold(5, shuffle=True, random_state=0).split(X))
    result = score(cv=splits * 2, groups=np.arange(N) // 17)
    assert_allclose(result.confidence_interval(), t_interval(result))


def test_one_split_counts_as_time_only_with_dates_or_with_errors_that_are_alike():
    split = [(np.arange(80), np.arange(80, N))]
    plain = score(y=NOISE, cv=split)
    assert_array_equal(plain.confidence_interval(), t_interval(plain))
    assert "[t]" not in str(plain)
    assert "[t]" in str(score(y=pd.Series(NOISE, DAYS), cv=split))
    assert "[t]" in str(score(cv=split))


@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
@pytest.mark.parametrize(
    "cv", [KFold(2), RepeatedKFold(n_repeats=2, random_state=0), GroupKFold(3)]
)
def test_other_folds_have_no_mark(cv):
    groups = np.arange(N) // 10 if isinstance(cv, GroupKFold) else None
    assert "[t]" not in str(score(cv=cv, groups=groups))


@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
@pytest.mark.parametrize("n_trained", [1, 6], ids=["sliding", "growing"])
def test_splits_by_times_that_x_lacks_have_the_t_interval_of_the_folds(n_trained):
    period = np.random.default_rng(1).permutation(N) // 40
    splits = [
        (np.flatnonzero((period < k) & (period >= k - n_trained)), np.flatnonzero(period == k))
        for k in range(1, 6)
    ]
    y = NOISE * (1 + period)
    in_folds = cross_val_score(Ridge(), X, y, cv=splits, scoring=MAE)
    expected = stats.ttest_1samp(in_folds, 0).confidence_interval()
    assert_allclose(score(y=y, cv=splits).confidence_interval(), expected)


@pytest.mark.parametrize(
    ("days", "leaks"),
    [
        (DAYS, False),
        (DAYS[:80].repeat(3), False),
        (DAYS[::-1], True),
        (np.tile(DAYS[:60], 4), True),
    ],
    ids=["sorted", "panel by date", "newest first", "panel by shop"],
)
def test_rows_that_are_not_sorted_by_date_get_a_finding(days, leaks):
    table = pd.DataFrame(X, index=days)
    with warnings.catch_warnings(action="ignore"):
        results = score(X=table, y=NOISE), JackknifeRegressor(Ridge(), cv=FORWARD).fit(table, NOISE)
    for result in results:
        assert [finding.code for finding in result.diagnostics_] == ["leaky_folds"] * leaks


def test_a_fold_that_lacks_a_class_is_not_told_to_stratify():
    with pytest.raises(ReplicateError, match="use fewer folds, or ones that start later"):
        score(LogisticRegression(), y=(np.arange(N) > 50) & (NOISE > 0), scoring="accuracy")


def test_a_forecaster_is_never_told_to_shuffle():
    tree = DecisionTreeRegressor(max_depth=2, random_state=0)

    def notes(**options):
        return " ".join(score(tree, **options).summary().notes)

    assert "RepeatedKFold" in notes(y=NOISE, cv=5)
    assert "RepeatedKFold" not in notes()
    assert "RepeatedKFold" not in notes(y=pd.Series(NOISE, DAYS), cv=5)

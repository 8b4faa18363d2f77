"""`leaderboard`. Oracles: `compare`, the search, a plain loop, and the maximum of normal scores."""

import pickle
from functools import partial

import numpy as np
import pytest
from logged import by_plain_loop, made_up_log
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from oracles import classification, regression
from scipy import stats
from sklearn import metrics as sk
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import KFold, RepeatedKFold, TimeSeriesSplit
from sklearn.neighbors import KNeighborsRegressor

from skjack import (
    BootstrapEstimator,
    JackknifeEstimator,
    JackknifeSearchCV,
    JackknifeWarning,
    Leaderboard,
    compare,
    cross_val_jackknife,
    leaderboard,
    plot_intervals,
)
from skjack.metrics import classification_report, metric_report, roc_curve

X, Y = regression(90)
LOG = made_up_log(240)
RISKS = {"flat": 0.4 + LOG.p / 5, "plain": LOG.p, "rounded": LOG.p.round(1).clip(0.05, 0.95)}
BOTH = [sk.roc_auc_score, sk.log_loss]


def reports(functions, **keywords):
    return {name: metric_report(LOG.y, p, functions, **keywords) for name, p in RISKS.items()}


@pytest.mark.parametrize("groups", [None, LOG.user])
def test_gaps_of_a_loss_are_those_of_a_plain_loop(groups):
    table = LOG.assign(**RISKS)

    def gaps(rows):
        losses = {name: -np.log(np.abs(1 - rows.y - rows[name])) for name in RISKS}
        means = {name: np.average(each, weights=rows.weight) for name, each in losses.items()}
        return [means[name] - means[board.best_] for name in RISKS]

    board = leaderboard(reports(sk.log_loss, groups=groups, sample_weight=LOG.weight))
    assert_allclose((board.gap_, board.se_gap_), by_plain_loop(gaps, table, groups), atol=1e-12)
    assert board.statistic_names_.tolist() == list(RISKS)
    assert board.gap_.min() == 0
    assert_array_equal(board.rank_, stats.rankdata(board.estimate_))
    critical = stats.t.isf(0.05 / 2, board.df_)
    assert_array_equal(board.tied_, board.gap_ <= critical * board.se_gap_)


@pytest.mark.parametrize(
    "cv", [5, RepeatedKFold(n_splits=3, n_repeats=2, random_state=0), TimeSeriesSplit(4)]
)
@pytest.mark.parametrize("level", [0.6, 0.95])
def test_it_is_the_table_of_a_search(cv, level):
    ks = [1, 4, 8, 15]
    grid = {"n_neighbors": ks}
    search = JackknifeSearchCV(KNeighborsRegressor(), grid, cv=cv, confidence_level=level).fit(X, Y)
    scores = {
        f"n_neighbors={k}": cross_val_jackknife(KNeighborsRegressor(k), X, Y, cv=cv) for k in ks
    }
    board = leaderboard(scores, confidence_level=level)

    ours, theirs = board.summary(), search.summary()
    assert (
        list(ours)
        == list(theirs)
        == ["name", "rank", "estimate", "se", "low", "high", "gap", "se_gap", "tied"]
    )
    assert_array_equal(ours["name"], theirs["name"])
    for column in list(ours)[1:]:
        assert_allclose(ours[column], theirs[column], atol=1e-12, err_msg=column)
    assert isinstance(search.result_, Leaderboard)
    assert search.result_.optimism_ == pytest.approx(board.optimism_)

    # What an entry knows of its repeats or its time order reaches a gap that is derived.
    gap = board.derive(lambda values: values[0] - values[1])
    assert_allclose(
        gap.confidence_interval(), compare(*[*scores.values()][:2]).confidence_interval()
    )


def test_the_result_of_a_search_still_lists_the_grid_in_order():
    table = JackknifeSearchCV(Ridge(), {"alpha": [100, 1]}).fit(X, Y).result_.summary()
    assert list(table) == ["name", "estimate", "bias", "se", "low", "high", "pvalue"]
    assert table["name"].tolist() == ["alpha=100", "alpha=1"]


def test_each_entry_keeps_its_interval():
    y = np.arange(40) % 8 == 0
    entries = {k: metric_report(y, y & (np.arange(40) >= k), sk.recall_score) for k in (20, 0)}
    board = leaderboard(entries)
    expected = np.transpose([each.confidence_interval(0.9) for each in entries.values()])
    assert_allclose(board.confidence_interval(0.9), expected)
    assert board.best_ == 0
    assert board.tied_.all()  # Three of five positives could be chance.


def means_of(columns):
    return JackknifeEstimator(partial(np.mean, axis=0)).fit(columns)


@pytest.mark.parametrize("gap_in_se", [0, 1, 3])
@pytest.mark.parametrize("greater_is_better", [False, True])
def test_the_optimism_of_two_entries_has_a_formula(gap_in_se, greater_is_better):
    """The second wins if D > gap, with D = Z2 - Z1. The charge is E[(gap + D); D > gap]."""
    columns = X[:, :2] - X[:, :2].mean(axis=0)
    se = np.diff(columns).std(ddof=1) / np.sqrt(len(X))
    board = leaderboard(
        means_of(columns + np.array([0, gap_in_se * se])), greater_is_better=greater_is_better
    )
    expected = se * (stats.norm.pdf(gap_in_se) + gap_in_se * stats.norm.sf(gap_in_se))
    assert board.optimism_ == pytest.approx(expected, abs=0.01 * se)


@pytest.mark.parametrize("n_rows", [20, 300])
def test_the_optimism_of_many_entries_is_that_of_plain_draws(n_rows):
    rng = np.random.default_rng(0)
    result = means_of(rng.normal(size=(n_rows, 30)) + rng.normal(size=(n_rows, 1)))
    errors = rng.multivariate_normal(np.zeros(30), result.covariance(), 50_000)
    winners = np.argmax(result.estimate_ + errors, axis=1)
    corrected = np.mean((result.estimate_ - errors)[np.arange(len(errors)), winners])
    board = leaderboard(result, greater_is_better=True)
    assert board.optimism_ == pytest.approx(result.estimate_.max() - corrected, rel=0.03)


@pytest.mark.filterwarnings("ignore:Nearly all the variance")
def test_a_wild_entry_is_not_charged_to_the_winner():
    errors = X**2
    errors[0, 2] = 1e9
    board = leaderboard(means_of(errors), greater_is_better=False)
    assert 0 < board.optimism_ < 1.5 * board.se_[board.rank_.argmin()]


def test_a_clear_winner_does_not_flatter():
    assert leaderboard(means_of(X + np.array([0, 0, 50])), greater_is_better=True).optimism_ == 0
    assert leaderboard({"only": cross_val_jackknife(Ridge(), X, Y)}).optimism_ == 0


@pytest.mark.parametrize("greater_is_better", [False, True])
def test_the_summary_moves_the_worse_end(greater_is_better):
    board = leaderboard(means_of(X - X.mean(axis=0)), greater_is_better=greater_is_better)
    table = board.summary()
    estimate, low, high = (table[column][0] for column in ("estimate", "low", "high"))
    move = board.optimism_
    expected = (estimate - move, low - move, high)
    if not greater_is_better:
        expected = (estimate + move, low, high + move)
    n_decimals = len(table.notes[0].rpartition(".")[0].rpartition(".")[2]) - 1
    assert (
        "scores {:.{n}f} ({:.{n}f} to {:.{n}f})".format(*expected, n=n_decimals) in table.notes[0]
    )


@pytest.mark.parametrize(
    ("function", "is_greater_better"),
    [
        (sk.r2_score, True),
        (sk.d2_absolute_error_score, True),
        (sk.mean_squared_error, False),
        (sk.mean_poisson_deviance, False),
        (partial(sk.mean_pinball_loss, alpha=0.3), False),
        (sk.brier_score_loss, False),
    ],
)
@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
def test_the_direction_of_a_metric_is_known(function, is_greater_better):
    for make in (
        lambda p: metric_report(LOG.y, p, function),
        lambda p: JackknifeEstimator(function).fit(LOG.y, p),
    ):
        board = leaderboard({"good": make(LOG.p), "bad": make(1 - LOG.p)})
        assert board.best_ == "good"
        assert (board.estimate_[0] > board.estimate_[1]) == is_greater_better


def test_the_direction_of_a_scorer_is_known():
    X, y = classification()
    frozen = {
        C: JackknifeEstimator(
            FrozenEstimator(LogisticRegression(C=C).fit(X, y)), scoring="neg_log_loss"
        ).fit(X, y)
        for C in (1e-3, 1)
    }
    assert leaderboard(frozen).best_ == 1
    assert leaderboard(frozen, greater_is_better=False).best_ == 1e-3


@pytest.mark.parametrize("component", ["log_loss", 1, -1, np.int64(1)])
def test_one_of_several_components(component):
    board = leaderboard(reports(BOTH), component=component)
    assert_array_equal(board.gap_, leaderboard(reports(sk.log_loss)).gap_)
    assert "log_loss" in board.summary().title


@pytest.mark.parametrize("component", ["log_loss", 1])
def test_the_subgroups_of_one_result(component):
    report = metric_report(LOG.y, LOG.p, BOTH, by=LOG[["region", "device"]], groups=LOG.user)
    worst_first = leaderboard(report, component=component, greater_is_better=True)
    assert worst_first.best_ == report.statistic_names_[1::2][report.estimate_[1::2].argmax()]
    assert_allclose(worst_first.se_, report.se_[1::2])
    top = 2 * worst_first.rank_.argmin() + 1
    others = [position for position in range(1, 8, 2) if position != top]
    gaps = report.derive(lambda values: values[top] - values[others])
    assert_allclose(worst_first.se_gap_[worst_first.rank_ > 1], gaps.se_)

    labels = [each.get_text() for each in plot_intervals(worst_first).get_yticklabels()]
    pyplot.close("all")
    assert [f"log_loss | {label}" for label in labels] == worst_first.summary()["name"].tolist()


def test_the_classes_of_a_report():
    report = classification_report(LOG.y, LOG.guess, by=LOG.region)
    assert len(leaderboard(report, component="recall").rank_) == 4
    assert len(leaderboard(report, component="recall: 1").rank_) == 2


def test_an_entry_that_is_nan_comes_last():
    y = LOG.y.where((LOG.region == "south") | (LOG.device == "desk"), 0)
    with pytest.warns(JackknifeWarning):
        report = metric_report(y, LOG.p, sk.roc_auc_score, by=LOG[["region", "device"]])
    for greater_is_better in (False, True):
        board = leaderboard(report, greater_is_better=greater_is_better)
        assert (board.rank_[1], board.tied_[1]) == (4, False)
        assert board.optimism_ > 0
        assert board.diagnostics_


def test_a_top_entry_without_an_error_is_told_of():
    is_easiest = LOG.index == LOG.p[LOG.y == 1].idxmax()
    with pytest.warns(JackknifeWarning):
        board = leaderboard(metric_report(LOG.y, LOG.p, sk.log_loss, by=is_easiest))
    assert board.tied_.all()
    assert "every entry counts as tied" in " ".join(board.summary().notes)


def test_the_findings_of_an_entry_are_kept_and_traced():
    with pytest.warns(JackknifeWarning):
        leaky = cross_val_jackknife(Ridge(), X, Y, cv=KFold(3), groups=np.arange(90) % 15)
    sound = cross_val_jackknife(Ridge(), X, Y, groups=np.arange(90) % 15)
    board = pickle.loads(pickle.dumps(leaderboard({"leaky": leaky, "sound": sound})))
    assert [finding.code for finding in board.diagnostics_] == ["leaky_folds"]
    assert "The warnings come from 'leaky'." in board.summary().notes


def test_scores_with_other_names_get_a_note():
    entries = {
        each: cross_val_jackknife(Ridge(), X, Y, scoring=each)
        for each in ("r2", "explained_variance")
    }
    assert "other names" in str(leaderboard(entries))


AUC = metric_report(LOG.y, LOG.p, sk.roc_auc_score)
OTHER_WEEK = made_up_log(240, seed=1)
MINE = metric_report(LOG.y, LOG.p, lambda y, p: np.mean(y * p))


@pytest.mark.parametrize(
    ("results", "keywords", "message"),
    [
        ({"a": AUC, "b": metric_report(LOG.y[1:], LOG.p[1:], sk.roc_auc_score)}, {}, "same rows"),
        (
            {"a": AUC, "b": metric_report(OTHER_WEEK.y, OTHER_WEEK.p, sk.roc_auc_score)},
            {},
            "another true y.*paired=False",
        ),
        (
            {"a": AUC, "b": metric_report(LOG.y, LOG.p, sk.roc_auc_score, groups=LOG.user)},
            {},
            "same groups",
        ),
        ({"a": AUC, "b": metric_report(LOG.y, LOG.p, BOTH)}, {}, "other shapes"),
        ({"a": AUC, "b": metric_report(LOG.y, LOG.p, BOTH)}, {"component": 0}, "other shapes"),
        (
            {"a": metric_report(LOG.y, LOG.p, BOTH), "b": metric_report(LOG.y, LOG.p, BOTH[::-1])},
            {"component": 0},
            "by its name",
        ),
        (reports(BOTH), {}, "none was chosen.*component='roc_auc_score'"),
        (reports(BOTH), {"component": "auc"}, "entry 'flat'.*one of 'roc_auc_score'"),
        (reports(BOTH), {"component": [0, 1]}, "one name or one position"),
        ({"a": roc_curve(LOG.y, LOG.p)}, {}, "areas_"),
        (metric_report(LOG.y, LOG.p, BOTH), {}, "several scores"),
        (metric_report(LOG.y, LOG.p, BOTH, by=LOG.region), {}, "several scores"),
        (metric_report(LOG.y, LOG.p, BOTH, by=LOG.region), {"component": "auc"}, "one of 'roc_"),
        ({"a": MINE, "b": MINE}, {}, "greater_is_better=True"),
        ({"a": AUC, "b": metric_report(LOG.y, LOG.p, sk.log_loss)}, {}, "not the same score"),
        ({"a": AUC}, {"greater_is_better": "max"}, "greater_is_better must be"),
        ({"a": AUC}, {"confidence_level": 95}, "Did you mean 0.95"),
        (leaderboard({"a": AUC}), {"component": "roc_auc"}, "leave out component='roc_auc'"),
        ({}, {}, "at least one entry"),
        ({1: AUC, "1": AUC}, {}, "a name of its own"),
        ([AUC, AUC], {}, "dict of those by name"),
        ({"a": Ridge()}, {}, "score the models first"),
        ({"a": BootstrapEstimator(np.mean)}, {}, "must be a jackknife"),
        ({"a": JackknifeEstimator(np.mean)}, {}, "Call fit"),
    ],
)
def test_bad_input_gets_its_remedy(results, keywords, message):
    with pytest.raises(ValueError, match=message):
        leaderboard(results, **keywords)

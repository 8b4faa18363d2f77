"""`threshold_curve`. Oracle: each metric of `y_score >= threshold`, in a plain loop."""

from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from logged import by_plain_loop, made_up_log, three_classes, weights_of
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import metrics as sk

from skjack import JackknifeCurves, JackknifeWarning, compare, leaderboard, plot_curves
from skjack.metrics import threshold_curve

LOG = made_up_log()
quiet = pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")


def cost(is_bad, is_flagged, sample_weight=None):
    losses = 5 * (is_bad & ~is_flagged) + (~is_bad & is_flagged)
    return np.average(losses, weights=sample_weight)


def cost_without_shortcut(is_bad, is_flagged, sample_weight=None):
    counts = np.bincount(2 * np.array(is_bad.tolist()) + is_flagged, sample_weight, 4)
    return counts @ [0, 1, 5, 0] / counts.sum()


WITH_FORMULAS = [
    sk.precision_score,
    sk.recall_score,
    sk.f1_score,
    partial(sk.fbeta_score, beta=2),
    sk.jaccard_score,
    sk.accuracy_score,
    sk.balanced_accuracy_score,
    sk.matthews_corrcoef,
]
OTHERS = [
    cost,
    cost_without_shortcut,
    sk.cohen_kappa_score,
    partial(sk.recall_score, pos_label=0),
    partial(sk.f1_score, average="macro"),
]


@quiet
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("function", WITH_FORMULAS + OTHERS)
@settings(max_examples=3)
@given(seed=st.integers(0, 99), has_groups=st.booleans(), is_weighted=st.booleans())
def test_each_point_is_that_of_a_plain_loop(function, seed, has_groups, is_weighted):
    log = made_up_log(24, seed)
    groups = log.user if has_groups else None
    # The thresholds flag one score alone, all the rows, some of them and none.
    grid = [log.p.max(), 0, log.p[0] - 0.001, 1]

    def scores(rows):
        weights = weights_of(rows, is_weighted)
        return [function(rows.y.to_numpy() == 1, rows.p.to_numpy() >= t, **weights) for t in grid]

    curve = threshold_curve(
        log.y, log.p, function, grid=grid, groups=groups, **weights_of(log, is_weighted)
    )
    assert_allclose((curve.estimate_, curve.se_), by_plain_loop(scores, log, groups), atol=1e-10)
    assert_array_equal(curve.grid_, grid)


@pytest.mark.parametrize("has_groups", [False, True])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_subgroups_are_those_of_a_plain_loop(has_groups, is_weighted):
    log = made_up_log(60)
    groups = log.user if has_groups else None
    functions = [sk.precision_score, cost]

    def scores(table):
        return [
            function(rows.y == 1, rows.p >= t, **weights_of(rows, is_weighted))
            for _, rows in table.groupby("region")
            for function in functions
            for t in (0.3, 0.6)
        ]

    settings = {"grid": [0.3, 0.6], "by": log.region, "groups": groups}
    curve = threshold_curve(log.y, log.p, functions, **settings, **weights_of(log, is_weighted))
    assert_allclose((curve.estimate_, curve.se_), by_plain_loop(scores, log, groups))
    assert curve.statistic_names_[-1] == "cost: threshold=0.6 | region=south"


@pytest.mark.parametrize("function", WITH_FORMULAS[:-1])
@pytest.mark.parametrize("has_groups", [False, True])
@quiet
def test_a_formula_counts_the_rows_that_its_function_does(function, has_groups):
    """At a bound, an interval rests on its denominator alone."""
    y = np.arange(40) % 4 == 0
    score = y + np.arange(40) / 100
    groups = np.arange(40) // 3 if has_groups else None
    curves = [
        threshold_curve(y, score, each, grid=[0.9, 1.2, 0.3], groups=groups)
        for each in (function, partial(function, sample_weight=None))
    ]
    assert curves[0].algorithm_ == "exact"
    assert_allclose(*(each.confidence_interval() for each in curves))


def test_the_defaults():
    log = made_up_log(1000)
    curve = threshold_curve(log.y, log.forecast)
    assert list(dict.fromkeys(curve.curves_)) == ["precision", "recall", "f1"]
    shares_flagged = np.mean(log.forecast.to_numpy() >= curve.grid_[:50, None], axis=1)
    assert_allclose(shares_flagged, np.arange(99, 0, -2) / 100, atol=0.002)
    assert len(set(curve.statistic_names_)) == 150


def test_thresholds_that_are_close_keep_their_own_names():
    curve = threshold_curve(LOG.y, 1000 + LOG.p / 1e4, sk.recall_score)
    assert len(set(curve.statistic_names_)) == len(curve.grid_)


def test_the_positive_class():
    labels = LOG.y.map({1: "bad", 0: "good"})
    named = threshold_curve(labels, LOG.p, pos_label="bad")
    assert_array_equal(named.estimate_, threshold_curve(LOG.y, LOG.p).estimate_)
    assert "The positive class is 'bad'" in str(named)


@pytest.mark.parametrize("function", [sk.precision_score, partial(sk.precision_score, pos_label=1)])
def test_a_subgroup_that_has_no_flagged_row_has_no_precision(function):
    p = LOG.p.where(LOG.region == "north", LOG.p / 2)
    with pytest.warns(JackknifeWarning, match="is NaN"):
        curve = threshold_curve(LOG.y, p, function, grid=[0.2, 0.6], by=LOG.region)
    assert np.isnan(curve.estimate_).tolist() == [False, False, False, True]
    assert np.isnan(curve.se_).tolist() == [False, False, False, True]


def test_a_function_without_a_shortcut_is_evaluated_a_few_times_a_threshold():
    calls = []

    def counted(is_bad, is_flagged):
        calls.append(None)
        return cost_without_shortcut(is_bad, is_flagged)

    log = made_up_log(3000)
    curve = threshold_curve(log.y, log.p, counted, grid=[0.2, 0.5])
    assert curve.n_replicates_ == 3000
    assert len(calls) <= 12


def test_with_many_weights_it_gets_blocks():
    log = made_up_log(900)
    settings = {"grid": [0.2, 0.5], "sample_weight": log.weight}
    functions = [cost_without_shortcut, cost, sk.f1_score, partial(sk.f1_score, pos_label=1)]
    curve = threshold_curve(log.y, log.p, functions, **settings)
    assert curve.n_replicates_ == 100
    se = curve.se_.reshape(4, 2)
    assert_allclose(se[::2], se[1::2])
    assert_allclose(se[0], threshold_curve(log.y, log.p, cost, **settings).se_, rtol=0.2)


def test_the_cheapest_threshold():
    curve = threshold_curve(LOG.y, LOG.p, {"cost": cost, "recall": sk.recall_score})
    board = leaderboard(curve, component="cost", greater_is_better=False)
    costs = curve.estimate_[curve.curves_ == "cost"]
    assert_array_equal(board.estimate_, costs)
    assert board.best_ == curve.statistic_names_[costs.argmin()]


def test_two_models_at_the_same_thresholds():
    first, second = (threshold_curve(LOG.y, p, grid=[0.3, 0.5]) for p in (LOG.p, LOG.p**2))
    assert isinstance(compare(first, second), JackknifeCurves)
    with pytest.raises(ValueError, match="the same grid"):
        compare(threshold_curve(LOG.y, LOG.p), threshold_curve(LOG.y, LOG.p**2))


@pytest.mark.parametrize(
    ("functions", "by", "expected"),
    [
        (None, None, {"score": 3}),
        ([sk.recall_score, sk.f1_score, cost], None, {"score": 2, "cost": 1}),
        (None, LOG.region, {"precision": 2, "recall": 2, "f1": 2}),
    ],
)
def test_which_curves_share_a_panel(functions, by, expected):
    panels = np.ravel(plot_curves(threshold_curve(LOG.y, LOG.p, functions, grid=[0.3, 0.5], by=by)))
    drawn = {each.get_ylabel().split("\n")[0]: len(each.get_lines()) for each in panels}
    pyplot.close("all")
    assert drawn == expected


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        ((LOG.y, LOG.guess), {}, "as predicted labels do"),
        (three_classes(), {}, "one value a row"),
        ((LOG.user, LOG.p), {}, "two classes"),
        ((LOG.y, LOG.p, sk.roc_auc_score), {}, "needs scores.*metric_report"),
        ((LOG.y, LOG.p, sk.confusion_matrix), {}, "one number at a threshold"),
        ((LOG.y, LOG.p, lambda y, flag: np.mean(y - flag)), {}, "arrays of booleans"),
        ((LOG.y, LOG.p, lambda y, flag: np.mean(LOG.amount * flag)), {}, "as sample_weight"),
        ((LOG.y, LOG.p), {"grid": 20}, "must list the thresholds"),
        ((LOG.y, LOG.p), {"grid": [0.5, np.nan]}, "must list the thresholds"),
        ((LOG.y, LOG.p), {"grid": []}, "must list the thresholds"),
        ((LOG.y, LOG.p), {"by": LOG.index // 2}, "only a row or two"),
    ],
)
def test_bad_input_gets_its_remedy(arguments, keywords, message):
    with pytest.raises(ValueError, match=message):
        threshold_curve(*arguments, **keywords)


@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
@pytest.mark.parametrize(
    "container",
    [np.asarray, pd.Series, pl.Series, lambda scores: pd.Series(scores, dtype="Float32")],
)
def test_a_float32_score_reaches_the_threshold_that_it_equals(container):
    scores = LOG.p.round(1).to_numpy(dtype=np.float32)
    grid = [0.1, 0.3, 0.7, 0.9]
    curve = threshold_curve(LOG.y, container(scores), sk.recall_score, grid=grid)
    assert_allclose(curve.estimate_, [sk.recall_score(LOG.y, scores >= each) for each in grid])

"""Areas, and curves of several classes. Oracles: a plain loop, and one class alone."""

import numpy as np
import pandas as pd
import pytest
from logged import by_plain_loop, made_up_log, three_classes, weights_of
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import average_precision_score, roc_auc_score

from skjack import JackknifeEstimator, JackknifeWarning, compare, leaderboard, plot_curves
from skjack.metrics import calibration_curve, precision_recall_curve, roc_curve, threshold_curve

LOG = made_up_log(60)
Y, MATRIX = three_classes()
CURVES = [roc_curve, precision_recall_curve, calibration_curve]


@pytest.mark.parametrize(
    ("curve", "metric"),
    [(roc_curve, roc_auc_score), (precision_recall_curve, average_precision_score)],
)
@pytest.mark.parametrize("is_grouped_and_weighted", [False, True])
def test_areas_and_their_gap_are_those_of_a_plain_loop(curve, metric, is_grouped_and_weighted):
    groups = LOG.user if is_grouped_and_weighted else None

    def areas_and_gap(table):
        north, south = (
            metric(rows.y, rows.p, **weights_of(rows, is_grouped_and_weighted))
            for _, rows in table.groupby("region")
        )
        return north, south, north - south

    weights = weights_of(LOG, is_grouped_and_weighted)
    result = curve(LOG.y, LOG.p, by=LOG.region, groups=groups, **weights)
    both = result.areas_.derive(lambda areas: [*areas, areas[0] - areas[1]])
    assert_allclose((both.estimate_, both.se_), by_plain_loop(areas_and_gap, LOG, groups))
    assert list(result.areas_.statistic_names_) == list(dict.fromkeys(result.curves_))


def test_areas_pair_with_other_results():
    curves = {"sharp": roc_curve(LOG.y, LOG.p), "blunt": roc_curve(LOG.y, LOG.p.round(1))}
    blunt = JackknifeEstimator(roc_auc_score).fit(LOG.y, LOG.p.round(1))
    expected = compare(JackknifeEstimator(roc_auc_score).fit(LOG.y, LOG.p), blunt).se_
    assert_allclose(compare(*curves.values()).areas_.se_, expected)
    assert_allclose(compare(curves["sharp"].areas_, blunt).se_, expected)
    board = leaderboard({name: curve.areas_ for name, curve in curves.items()})
    assert board.se_gap_.max() == pytest.approx(expected)


def test_an_area_without_an_error_keeps_its_value():
    region = np.where(np.arange(60) < 5, "west", "east")
    y = np.append([1, 0, 0, 0, 0], LOG.y[5:])
    with pytest.warns(JackknifeWarning, match="no standard error"):
        areas = roc_curve(y, LOG.p, by=region).areas_
    assert areas.estimate_[1] == pytest.approx(roc_auc_score(y[:5], LOG.p[:5]))
    assert np.isnan(areas.se_).tolist() == [False, True]
    assert areas.diagnostics_


@pytest.mark.parametrize("curve", [calibration_curve, threshold_curve])
def test_other_curves_have_no_areas(curve):
    with pytest.raises(AttributeError, match="Only ROC"):
        _ = curve(LOG.y, LOG.p).areas_


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("by", [None, np.arange(len(Y)) % 2])
def test_each_class_is_set_against_the_rest(curve, by):
    result = curve(Y, MATRIX, by=by)
    for position, label in enumerate(["ant", "bee", "cat"]):
        alone = curve(label == Y, MATRIX[:, position], by=by)
        is_own = [label in name for name in result.curves_]
        assert_array_equal(result.estimate_[is_own], alone.estimate_)
        assert_allclose(
            np.array(result.confidence_interval())[:, is_own], alone.confidence_interval()
        )
    assert len(set(result.statistic_names_)) == len(result.estimate_)
    legend = plot_curves(result).get_legend()
    pyplot.close("all")
    assert sum("bee" in text.get_text() for text in legend.get_texts()) == (1 if by is None else 2)


def test_the_mean_of_the_areas_is_scikit_learns():
    mean = roc_curve(Y, MATRIX).areas_.derive(np.mean)
    expected = JackknifeEstimator(roc_auc_score).fit(Y, MATRIX, multi_class="ovr")
    assert_allclose((mean.estimate_, mean.se_), (expected.estimate_, expected.se_))


def test_the_columns_follow_labels_or_their_own_names():
    expected = roc_curve(Y, MATRIX).areas_.estimate_
    labels = ["cat", "ant", "bee"]
    turned = MATRIX[:, [2, 0, 1]]
    assert_allclose(roc_curve(Y, turned, labels=labels).areas_.estimate_, expected[[2, 0, 1]])
    assert_allclose(roc_curve(Y, pd.DataFrame(turned, columns=labels)).areas_.estimate_, expected)
    # The order of a categorical dtype is not that of predict_proba.
    ordered = pd.Series(pd.Categorical(Y, labels, ordered=True))
    assert_allclose(roc_curve(ordered, MATRIX).areas_.estimate_, expected)
    assert_allclose(roc_curve(Y, MATRIX, pos_label="bee").areas_.estimate_, expected[[1]])


def test_a_class_that_the_rows_lack():
    is_kept = Y != "bee"
    with pytest.warns(JackknifeWarning, match="bee"):
        curve = roc_curve(Y[is_kept], MATRIX[is_kept], labels=["ant", "bee", "cat"])
    assert np.isnan(curve.areas_.estimate_).tolist() == [False, True, False]


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        ((Y, MATRIX[:, :2]), {}, "2 columns.*each of the 3 classes"),
        ((Y == "ant", MATRIX), {}, "3 columns.*each of the 2 classes.*labels="),
        ((Y, MATRIX), {"labels": ["ant", "bee"]}, "3 columns.*each of the 2 classes"),
        ((Y, MATRIX), {"labels": ["ant", "bee", "bee"]}, "3 columns"),
        ((Y, MATRIX), {"labels": [0, 1, 2]}, "not among the labels"),
        ((Y, MATRIX), {"pos_label": "dog"}, "pos_label must be one of"),
        ((Y, MATRIX[:, 0]), {}, "whole matrix"),
        ((Y, np.eye(3)[MATRIX.argmax(axis=1)]), {}, "as predicted labels do"),
        ((Y == "ant", MATRIX[:, 0]), {"labels": [0, 1]}, "columns of a matrix"),
    ],
)
def test_a_bad_matrix_gets_its_remedy(curve, arguments, keywords, message):
    with pytest.raises(ValueError, match=message):
        curve(*arguments, **keywords)

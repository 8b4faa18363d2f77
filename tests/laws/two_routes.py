"""Two routes: one number has one estimate and standard error, whichever way it is asked for.

The default intervals may be made in different ways, so their widths need only be alike.
"""

import re
from functools import partial

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.metrics import accuracy_score, average_precision_score, recall_score, roc_auc_score

from skjack import (
    JackknifeEstimator,
    JackknifeRegressor,
    JackknifeSearchCV,
    compare,
    cross_val_jackknife,
    leaderboard,
)
from skjack.inspection import marginal_effects, partial_dependence
from skjack.metrics import (
    calibration_curve,
    classification_report,
    metric_report,
    precision_recall_curve,
    roc_curve,
    threshold_curve,
)

from .readings import Reading, assert_same, ordinary_answer, read, read_result
from .registry import FOLDS, LINEAR, LOGISTIC
from .tables import FEATURES, N_ROWS, ORDINARY, SMALL_COUNTS

MAX_RATIO_OF_WIDTHS = 1.25


def assert_agree(actual, expected):
    assert_same(actual, expected, parts=("estimate", "se"))
    if expected.low is not None:
        assert np.all(actual.width <= MAX_RATIO_OF_WIDTHS * expected.width)
        assert np.all(expected.width <= MAX_RATIO_OF_WIDTHS * actual.width)


# Two routes through one entry point.


def cases(entry):
    if entry.takes("algorithm"):
        yield "refits", partial(refits_agree_with_the_shortcut, entry)
    if "sample_weight" in entry.optional_rows:
        yield "weights_of_one", partial(weights_of_one_are_no_weights, entry)
    if entry.takes("groups"):
        yield "groups_of_one", partial(groups_of_one_are_no_groups, entry)
    if entry.takes("by"):
        yield "one_subgroup", partial(one_subgroup_is_the_whole, entry)


def refits_agree_with_the_shortcut(entry):
    optional = entry.groups_if_taken
    refitted = entry.with_settings(algorithm="refit").call(optional=optional).run()
    assert_agree(read(refitted), read(ordinary_answer(entry, optional)))


def weights_of_one_are_no_weights(entry):
    weighted = entry.call().with_rows(sample_weight=np.ones(N_ROWS)).run()
    assert_agree(read(weighted), read(ordinary_answer(entry)))


def groups_of_one_are_no_groups(entry):
    grouped = entry.call().with_rows(groups=np.arange(N_ROWS)).run()
    assert_agree(read(grouped), read(ordinary_answer(entry)))


def one_subgroup_is_the_whole(entry):
    subgroup = entry.call().with_rows(by=np.full(N_ROWS, "all")).run()
    assert_agree(read(subgroup), read(ordinary_answer(entry)))


# Routes through different entry points. Each takes a table, and returns two readings.


def component(result, start=""):
    """The reading of the first component whose name starts so."""
    reading = read_result(result)
    positions = [i for i, name in enumerate(reading.names) if name.startswith(start)]
    return reading.of_components(positions[:1])


def linear_coefficient_and_effect(table):
    X, y = table[FEATURES], table.cost
    coefficients = read_result(JackknifeEstimator(LINEAR).fit(X, y))
    return read_result(marginal_effects(LINEAR, X, y)), coefficients.of_components([0, 1, 2])


def logistic_coefficient_and_effect(table):
    X, y = table[FEATURES], table.ill
    coefficients = read_result(JackknifeEstimator(LOGISTIC).fit(X, y))
    effects = marginal_effects(LOGISTIC, X, y, response_method="decision_function")
    return read_result(effects), coefficients.of_components([0, 1, 2])


def effect_and_rise_of_a_curve(table):
    X, y = table[FEATURES], table.ill
    rise = partial_dependence(LOGISTIC, X, y, "treated").derive(
        lambda points: points[1] - points[0]
    )
    return component(rise), component(marginal_effects(LOGISTIC, X, y), "treated")


def recall_of_report_and_function(table):
    function = JackknifeEstimator(recall_score).fit(table.ill, table.guess)
    return component(classification_report(table.ill, table.guess), "recall: 1"), component(
        function
    )


def recall_of_report_and_derive(table):
    report = classification_report(table.ill, table.guess)
    position = list(report.statistic_names_).index("recall: 1")
    derived = report.derive(lambda scores: scores[position])
    return component(derived), component(report, "recall: 1")


def precision_of_report_and_calibration(table):
    """With two bins that meet at a half, the share of positives in the upper is the precision."""
    curve = calibration_curve(table.ill, 0.25 + 0.5 * table.guess, n_bins=2, strategy="uniform")
    report = classification_report(table.ill, table.guess)
    return read_result(curve).of_components([1]), component(report, "precision: 1")


def accuracy_of_frozen_model_and_function(table):
    X, y = table[FEATURES], table.ill
    model = FrozenEstimator(clone(LOGISTIC).fit(X, y))
    frozen = JackknifeEstimator(model, scoring="accuracy").fit(X, y)
    return component(frozen), component(JackknifeEstimator(accuracy_score).fit(y, model.predict(X)))


def cross_validated_score_and_search(table):
    X, y = table[FEATURES], table.ill
    settings = {"scoring": "roc_auc", "cv": FOLDS}
    search = JackknifeSearchCV(LOGISTIC, {"C": [LOGISTIC.C, 0.1]}, **settings).fit(X, y)
    return component(search), component(cross_val_jackknife(LOGISTIC, X, y, **settings))


def gap_of_compare_and_derive(table):
    def both(ill, guess):
        return recall_score(ill, guess), accuracy_score(ill, guess)

    recall, accuracy, together = (
        JackknifeEstimator(statistic).fit(table.ill, table.guess)
        for statistic in (recall_score, accuracy_score, both)
    )
    derived = together.derive(lambda scores: scores[0] - scores[1])
    return component(compare(recall, accuracy)), component(derived)


def prediction_of_regressor_and_statistic(table):
    X, y = table[FEATURES], table.cost
    prediction, se = JackknifeRegressor(LINEAR).fit(X, y).predict(X[:3], return_std=True)
    statistic = JackknifeEstimator(LINEAR, statistic=lambda model: model.predict(X[:3])).fit(X, y)
    return read_result(statistic), Reading(names=[], estimate=prediction, se=se)


def recall_of_two_reports_by_site(table):
    ours = metric_report(table.ill, table.guess, recall_score, by=table.ward == "ward 1")
    theirs = classification_report(table.ill, table.guess, by=table.ward == "ward 1")
    return component(ours), component(theirs, "recall: 1")


def auc_of_metric_report_and_function(table):
    function = JackknifeEstimator(roc_auc_score).fit(table.ill, table.score)
    return component(metric_report(table.ill, table.score, roc_auc_score)), component(function)


def precision_at_a_threshold_and_of_report(table):
    curve = threshold_curve(table.ill, table.score, grid=[0])
    return component(curve), component(
        classification_report(table.ill, 1 * (table.score >= 0)), "precision: 1"
    )


def cross_validated_score_and_leaderboard(table):
    score = cross_val_jackknife(LOGISTIC, table[FEATURES], table.ill, scoring="recall", cv=FOLDS)
    return component(leaderboard({"only": score})), component(score)


PAIRS = [
    recall_of_two_reports_by_site,
    auc_of_metric_report_and_function,
    precision_at_a_threshold_and_of_report,
    cross_validated_score_and_leaderboard,
    linear_coefficient_and_effect,
    logistic_coefficient_and_effect,
    effect_and_rise_of_a_curve,
    recall_of_report_and_function,
    recall_of_report_and_derive,
    precision_of_report_and_calibration,
    accuracy_of_frozen_model_and_function,
    cross_validated_score_and_search,
    gap_of_compare_and_derive,
    prediction_of_regressor_and_statistic,
]
AREAS = {
    "auc_of_curve_and_function": (roc_curve, roc_auc_score),
    "average_precision_of_curve_and_function": (precision_recall_curve, average_precision_score),
}


def cases_between_entry_points():
    """For each case, its variant, the name of its pair of routes, and its check."""
    for variant, table in {"ordinary": ORDINARY, "small_counts": SMALL_COUNTS}.items():
        for pair in PAIRS:
            yield variant, pair.__name__, partial(routes_agree, pair, table)
        for name, (curve, metric) in AREAS.items():
            yield variant, name, partial(area_agrees, curve, metric, table)


def routes_agree(pair, table):
    assert_agree(*pair(table))


def area_agrees(curve, metric, table):
    """A curve gives its area as a result, and with three decimals in a note."""
    result = curve(table.ill, table.score)
    function = JackknifeEstimator(metric).fit(table.ill, table.score)
    assert_same(read_result(result.areas_), read_result(function))

    notes = " ".join(result.summary().notes)
    printed = re.search(r"([\d.]+) \(([\d.]+) to ([\d.]+)\)", notes).groups()
    expected = [function.estimate_, *function.confidence_interval()]
    assert [float(number) for number in printed] == pytest.approx(expected, abs=0.001)

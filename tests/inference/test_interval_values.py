"""The counts and thresholds behind default intervals. Oracle: docs/formulas.md, worked by hand."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from sklearn import metrics as plain
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import KFold

from skjack import (
    BootstrapEstimator,
    JackknifeEstimator,
    JackknifeSearchCV,
    compare,
    cross_val_jackknife,
    metrics,
)
from skjack._inference.default_interval import DefaultInterval

pytestmark = pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
NOISE = np.random.default_rng(0).normal(size=240)
MSE = "neg_mean_squared_error"


def wilson(p, count, df, level=0.95):
    """The two proportions from which p lies t of their own standard errors away."""
    t = stats.t.isf((1 - level) / 2, df)

    def excess(end):
        return abs(p - end) - t * np.sqrt(end * (1 - end) / count)

    low = 0 if p == 0 else optimize.brentq(excess, 0, p - 1e-9)
    high = 1 if p == 1 else optimize.brentq(excess, p + 1e-9, 1)
    return low, high


def interval_of(result, name):
    position = list(result.statistic_names_).index(name)
    return np.array(result.confidence_interval())[:, position]


# The denominators of scores. A perfect score has no spread, so its count alone sets its interval.

CLASSES = np.repeat([0, 1, 2], [4, 12, 24])
# Three proportions of 4, 12 and 24 rows have a mean with the variance p q (1/4 + 1/12 + 1/24) / 9.
COUNT_OF_MACRO = 24


@pytest.mark.parametrize("score", ["precision", "recall", "f1"])
def test_a_macro_average_in_a_report_and_as_a_function(score):
    expected = wilson(1, COUNT_OF_MACRO, 39)
    report = metrics.classification_report(CLASSES, CLASSES)
    function = partial(getattr(plain, f"{score}_score"), average="macro")
    assert_allclose(interval_of(report, f"macro {score}"), expected)
    assert_allclose(interval_of(report, f"{score}: 0"), wilson(1, 4, 39))
    assert_allclose(
        JackknifeEstimator(function).fit(CLASSES, CLASSES).confidence_interval(), expected
    )


@pytest.mark.parametrize(("score", "count"), [("precision", 6), ("recall", 4), ("f1", 10)])
def test_each_score_of_a_class_has_its_own_denominator(score, count):
    actual = np.repeat([1, 0, 0], [4, 6, 30])
    predicted = np.repeat([0, 1, 0], [4, 6, 30])
    function = JackknifeEstimator(getattr(plain, f"{score}_score")).fit(actual, predicted)
    report = metrics.classification_report(actual, predicted)
    assert_allclose(function.confidence_interval(), wilson(0, count, 39))
    assert_allclose(interval_of(report, f"{score}: 1"), wilson(0, count, 39))


def test_each_label_of_several_counts_its_own_rows():
    y = np.column_stack([np.arange(40) < 5, np.arange(40) >= 28]).astype(int)
    result = JackknifeEstimator(partial(plain.recall_score, average=None)).fit(y, y)
    assert_allclose(
        np.transpose(result.confidence_interval()), [wilson(1, 5, 39), wilson(1, 12, 39)]
    )

    second = JackknifeEstimator(partial(plain.recall_score, average=None, labels=[1])).fit(y, y)
    assert_allclose(np.ravel(second.confidence_interval()), wilson(1, 12, 39))
    auc = JackknifeEstimator(plain.roc_auc_score).fit(y, y)
    assert_allclose(auc.confidence_interval(), wilson(1, 5, 39))


def test_a_score_that_no_group_moves_counts_no_more_than_the_groups():
    actual = np.arange(40) % 2
    groups = np.arange(40) // 4
    perfect = JackknifeEstimator(plain.accuracy_score).fit(actual, actual, groups=groups)
    assert_allclose(perfect.confidence_interval(), wilson(1, 10, 9))

    # One error gives p q / se**2 = 39, so the groups act as if their rows were independent.
    predicted = np.where(np.arange(40) == 0, 1, actual)
    one_wrong = JackknifeEstimator(plain.accuracy_score).fit(actual, predicted, groups=groups)
    assert_allclose(one_wrong.confidence_interval(), wilson(39 / 40, 39, 9))


IS_POSITIVE = np.arange(60) >= 40


@pytest.mark.parametrize(
    ("curve", "counts"),
    [
        # The 20 positives count in full once the rate is one of the 40 negatives from an end.
        (metrics.roc_curve, {0: 2, 0.0125: 10, 0.5: 20, 0.9875: 10, 1: 2}),
        # The flagged rows count in full once the recall is one of the 20 positives from an end.
        (metrics.precision_recall_curve, {0.025: 0.5, 0.5: 10, 0.975: 10, 1: 2}),
    ],
)
def test_the_points_of_a_perfect_curve(curve, counts):
    result = curve(IS_POSITIVE, np.arange(60) / 60, grid=list(counts))
    expected = [wilson(1, count, result.df_) for count in counts.values()]
    assert_allclose(np.transpose(result.confidence_interval()), expected)


def test_a_roc_curve_ends_at_1_though_a_positive_ranks_last():
    score = np.where(np.arange(60) == 59, -1, np.arange(60))
    assert_allclose(metrics.roc_curve(IS_POSITIVE, score, grid=[0.99, 1]).estimate_, [0.95, 1])


def proportions(se, counts):
    """The default interval of proportions with these errors and rows, and 99 degrees of freedom."""
    scales = np.full(len(se), "wilson", dtype=object)
    return replace(DefaultInterval.plain(np.array(se), 99), scales=scales, counts=np.array(counts))


LEVELS = np.array([[0.025], [0.975]])


@pytest.mark.parametrize("p", [0, 1])
def test_a_point_at_a_bound_that_varies_counts_as_one_error_away(p):
    ends = proportions([0.1], [1000]).interval(np.array([p], float), LEVELS)
    assert_allclose(ends.ravel(), wilson(p, 0.1 * 0.9 / 0.1**2, 99))


def test_a_band_takes_clopper_and_pearsons_ends_only_near_a_bound():
    interval = proportions([0.05, 0.05], [30, 30])
    centre = np.array([28 / 30, 0.5])
    ends = interval.interval(centre, LEVELS)
    band = interval.for_band(ends, centre, LEVELS)

    count = centre[0] * (1 - centre[0]) / 0.05**2
    tail = stats.norm.sf(stats.t.isf(0.025, 99))
    assert_allclose(band[1, 0], stats.beta.isf(tail, count * 28 / 30 + 1, count * 2 / 30))
    assert_allclose(band[:, 1], stats.t.interval(0.95, 99, 0.5, 0.05))


def test_an_auc_counts_at_most_seven_times_its_smallest_class():
    score = np.arange(200.0)
    score[190:] = 184.5  # Every positive is behind five of the 190 negatives.
    result = JackknifeEstimator(plain.roc_auc_score).fit(np.arange(200) >= 190, score)
    p = 1 - 5 / 190
    margin = stats.t.isf(0.025, 199) / np.sqrt(70 * p * (1 - p))
    expected = special.expit(special.logit(p) + np.array([-margin, margin]))
    assert_allclose(result.confidence_interval(), expected)


def test_two_perfect_scores_may_yet_differ():
    actual = np.arange(40) < 10
    first, second = (
        JackknifeEstimator(plain.precision_score).fit(actual, np.arange(40) < count)
        for count in (5, 10)
    )
    half_width = stats.t.isf(0.025, 39) * 2 / (5 + 4)
    assert_allclose(compare(first, second).confidence_interval(), [-half_width, half_width])


def test_a_perfect_score_less_a_constant_keeps_its_own_margins():
    actual = np.arange(40) < 10
    score = JackknifeEstimator(plain.precision_score).fit(actual, actual)
    constant = JackknifeEstimator(lambda first, second: 0.5).fit(actual, actual)
    expected = np.array(score.confidence_interval()) - 0.5
    assert_allclose(compare(score, constant).confidence_interval(), expected)


def test_only_a_score_that_is_picked_unchanged_keeps_its_scale():
    predicted = np.where(np.arange(40) == 0, 1, CLASSES)
    recalls = JackknifeEstimator(partial(plain.recall_score, average=None)).fit(CLASSES, predicted)
    picked = recalls.derive(lambda values: values[0])
    assert_allclose(picked.confidence_interval(), np.array(recalls.confidence_interval())[:, 0])
    assert "[b]" in str(picked)

    # The product equals the first recall, since the second is 1.
    for func in (lambda values: values[0] / 2, lambda values: values[0] * values[1]):
        assert "[b]" not in str(recalls.derive(func))


# When a score leaves the t interval.


def accuracy(n_smallest_class, n_wrong):
    actual = np.arange(200) < n_smallest_class
    return JackknifeEstimator(plain.accuracy_score).fit(actual, actual ^ (np.arange(200) < n_wrong))


@pytest.mark.parametrize(
    ("n_smallest_class", "n_wrong", "level", "is_wilson"),
    [
        (49, 40, 0.95, True),
        (50, 40, 0.95, False),
        # With k of 200 wrong, the score is about sqrt(k) standard errors from 1.
        (100, 3, 0.95, True),
        (100, 4, 0.95, False),
        (100, 3, 0.5, True),
        (100, 4, 0.99, True),
        (100, 196, 0.99, True),
    ],
)
def test_a_small_class_or_a_near_bound_gives_wilsons_interval(
    n_smallest_class, n_wrong, level, is_wilson
):
    result = accuracy(n_smallest_class, n_wrong)
    p = 1 - n_wrong / 200
    # The jackknife's variance of a proportion is p q / (n - 1).
    expected = stats.t.interval(level, 199, p, np.sqrt(p * (1 - p) / 199))
    if is_wilson:
        expected = wilson(p, 199, 199, level)
    assert_allclose(result.confidence_interval(level), expected)
    assert ("% t intervals" in result.summary(level).title) != is_wilson


# Domains, and what is derived from them.


@pytest.mark.parametrize(
    ("n_rows", "n_inside", "df"), [(240, 30, 29), (240, 31, 239), (40, 20, 19), (40, 21, 39)]
)
def test_a_domain_has_under_30_degrees_of_freedom_and_under_half(n_rows, n_inside, df):
    values = np.where(np.arange(n_rows) < n_inside, NOISE[:n_rows], np.nan)
    assert JackknifeEstimator(np.nanmean).fit(values).effective_df_ == df


def test_a_second_correction_is_taken_only_where_it_is_wider():
    everywhere = np.ones(2, bool)
    first = DefaultInterval.plain(np.ones(2), 99).proposing("few units", everywhere, 0.9, 4)
    # The half widths are 0.9 * 2.78 at first, and then 1.2 * 1.98 and 1.3 * 1.98.
    second = first.proposing("few events", everywhere, np.array([1.2, 1.3]), 99)
    assert list(second.reasons) == ["few units", "few events"]
    assert_allclose([second.se, second.df], [[0.9, 1.3], [4, 99]])


@pytest.mark.parametrize(
    ("n_rows", "n_treated", "is_widened"),
    [(240, 5, True), (240, 6, False), (8, 2, True), (8, 3, False)],
)
def test_a_coefficient_is_widened_under_5_degrees_of_freedom_and_under_half(
    n_rows, n_treated, is_widened
):
    is_treated = np.arange(n_rows) < n_treated
    result = JackknifeEstimator(LinearRegression()).fit(is_treated[:, None], NOISE[:n_rows])

    # The jackknife's variance is a weighted sum of the two groups' chi-squares.
    sizes = np.array([n_treated, n_rows - n_treated])
    means = 1 / (sizes - 1)
    df = means.sum() ** 2 / np.sum(means**2 / (sizes - 1))
    assert_allclose(result.effective_df_[0], df if is_widened else n_rows - 1)


@pytest.mark.parametrize("share", [0.1, 0.3, 0.9])
def test_a_sum_has_satterthwaites_degrees_of_freedom_if_few_units_inform_a_fifth_of_it(share):
    X = np.column_stack((np.arange(240) < 3, NOISE[::-1]))
    result = JackknifeEstimator(LinearRegression()).fit(X, NOISE)
    df = result.effective_df_
    se = (result.confidence_interval().high - result.estimate_) / stats.t.isf(0.025, df)
    slopes = np.sqrt([share, 1 - share, 0]) / se
    expected = 239 if share < 0.2 else 1 / (share**2 / df[0] + (1 - share) ** 2 / 239)
    assert df[0] < 5
    assert_allclose(result.derive(lambda values: slopes @ values).effective_df_, expected)


def test_a_transform_keeps_the_widening_of_a_coefficient_that_few_units_inform():
    is_treated = np.arange(240) < 3
    result = JackknifeEstimator(LinearRegression()).fit(
        is_treated[:, None], 9 + 9 * is_treated + NOISE
    )
    half_width = result.confidence_interval().high[0] - result.estimate_[0]
    se_of_log = np.sqrt(239 * np.log(result.replicates_[:, 0]).var())
    high = result.confidence_interval(transform="log").high[0]
    assert_allclose(np.log(high / result.estimate_[0]), half_width * se_of_log / result.se_[0])


# Folds and ties.


def losses_of_folds(tests):
    """The score of predicting 0, and each fold's losses."""
    y = NOISE[: sum(map(len, tests))]
    splits = [(np.delete(np.arange(len(y)), test), test) for test in tests]
    model = DummyRegressor(strategy="constant", constant=0)
    return cross_val_jackknife(model, y[:, None], y, scoring=MSE, cv=splits), [
        y[t] ** 2 for t in tests
    ]


@pytest.mark.parametrize("size", [2, 5])
def test_small_folds_give_the_error_of_the_mean_loss(size):
    result, losses = losses_of_folds(list(np.arange(60).reshape(-1, size)))
    losses = np.concatenate(losses)
    assert_allclose(result.se_, stats.sem(losses))
    assert_allclose(result.replicates_, [-np.delete(losses, row).mean() for row in range(60)])


@pytest.mark.parametrize("sizes", [[6] * 10, [1, 29, 30]])
def test_larger_folds_lose_each_row_in_turn_and_drop_out_when_empty(sizes):
    result, losses = losses_of_folds(np.split(np.arange(60), np.cumsum(sizes)[:-1]))
    replicates = []
    for fold, own in enumerate(losses):
        for row in range(len(own)):
            left = [*losses[:fold], np.delete(own, row), *losses[fold + 1 :]]
            replicates.append(-np.mean([each.mean() for each in left if len(each)]))
    assert_allclose(result.replicates_, replicates)


def test_ties_allow_for_every_candidate_but_the_best():
    y = NOISE - NOISE.mean()
    gaps = (y - 0.3) ** 2 - y**2
    folded = gaps.reshape(2, -1)
    se = np.sqrt(239 * np.var((folded.mean(axis=1, keepdims=True) - folded) / 119 / 2))
    pvalue = stats.t.sf(gaps.mean() / se, 239)
    for factor, is_tied in [(0.9, True), (1.1, False)]:
        search = JackknifeSearchCV(
            DummyRegressor(strategy="constant"),
            {"constant": [0, 0.3, 5, 6]},
            scoring=MSE,
            cv=KFold(2),
            confidence_level=1 - 3 * factor * pvalue,
        )
        assert search.fit(y[:, None], y).cv_results_["tied_with_best"][1] == is_tied


# The bootstrap.


@pytest.mark.parametrize("method", ["percentile", "basic"])
@pytest.mark.parametrize("value", [-9, 9])
def test_99_resamples_resolve_a_tail_of_one_in_100(method, value):
    result = BootstrapEstimator(np.mean, n_resamples=99, random_state=0).fit(NOISE)
    beyond = "greater" if value < 0 else "less"
    within = "less" if value < 0 else "greater"
    for alternative, expected in [("two-sided", 0.02), (beyond, 0.01), (within, 0.99)]:
        test = result.hypothesis_test(value, method=method, alternative=alternative)
        assert test.pvalue == pytest.approx(expected)


def test_blocks_of_unequal_size_are_found_exactly_from_the_rows_of_a_mean():
    """With more rows than resamples, a function without a shortcut deletes blocks for BCa."""

    def bootstrap(statistic):
        return BootstrapEstimator(statistic, n_resamples=10, random_state=0).fit(np.exp(NOISE[:25]))

    def without_shortcut(values):
        return float(np.mean(np.log(values.tolist())))

    difference = compare(bootstrap(np.mean), bootstrap(without_shortcut))
    direct = bootstrap(lambda values: values.mean() - without_shortcut(values))
    assert_allclose(difference.confidence_interval(0.5), direct.confidence_interval(0.5), rtol=1e-9)

"""Gaps that few rows decide, scores of few groups, and scores that are nearly perfect."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn import metrics
from sklearn.dummy import DummyClassifier

from skjack import JackknifeEstimator, JackknifeSearchCV, compare
from skjack.metrics import classification_report, roc_curve

pytestmark = pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")


def recalls(*counts):
    """The result of two recalls, each of (found, positives), and their gap."""
    guess = np.concatenate([np.arange(n) < found for found, n in counts])
    by = np.repeat(["a", "b"], [n for _, n in counts])
    report = classification_report(np.ones(len(by), bool), guess, labels=[True], by=by)
    both = report.derive(lambda scores: scores[[1, 8]])
    return both, both.derive(lambda scores: scores[0] - scores[1])


def accuracy(is_wrong, **keywords):
    y = np.arange(len(is_wrong)) % 2 == 0
    return JackknifeEstimator(metrics.accuracy_score).fit(y, y ^ is_wrong, **keywords)


def has_t_interval(result):
    return np.array_equal(
        result.confidence_interval(), result.confidence_interval(distribution="t")
    )


@pytest.mark.parametrize(("n", "least"), [(4, 0.92), (7, 0.92), (10, 0.92), (15, 0.9), (30, 0.9)])
def test_a_gap_to_a_small_subgroup_is_covered_at_every_recall(n, least):
    """The chance of each outcome is binomial, so the coverage is an exact sum."""
    low, high = np.transpose(
        [recalls((k, n), (400, 500))[1].confidence_interval() for k in range(n + 1)]
    )
    for recall in np.linspace(0.01, 0.99, 99):
        is_covered = (low <= recall - 0.8) & (recall - 0.8 <= high)
        assert stats.binom.pmf(np.arange(n + 1), n, recall) @ is_covered >= least, recall


@pytest.mark.parametrize("found", range(5))
def test_a_gap_is_no_wider_than_its_two_parts_allow(found):
    both, gap = recalls((found, 4), (400, 500))
    low, high = both.confidence_interval()
    # The slopes of a function come from differences, which are good to about 1e-8.
    assert low[0] - high[1] - 1e-7 <= gap.confidence_interval().low
    assert gap.confidence_interval().high <= high[0] - low[1] + 1e-7
    assert "[i]" in str(gap)
    assert not gap.diagnostics_


@pytest.mark.parametrize(("level", "found"), list(product((0.8, 0.99), (0, 3, 4))))
def test_the_test_inverts_an_interval_that_leans(level, found):
    _, gap = recalls((found, 4), (400, 500))
    for end in gap.confidence_interval(level):
        assert gap.hypothesis_test(end).pvalue == pytest.approx(1 - level)
    low, _ = gap.confidence_interval(level, alternative="greater")
    assert gap.hypothesis_test(low, alternative="greater").pvalue == pytest.approx(1 - level)


def test_the_width_survives_a_further_function():
    _, gap = recalls((4, 4), (400, 500))
    expected = -100 * np.array(gap.confidence_interval())[::-1]
    assert_allclose(gap.derive(lambda value: -100 * value).confidence_interval(), expected)


@pytest.mark.parametrize(
    ("found", "func"), [(0, lambda s: 100 * s), (0, lambda s: -s), (10, lambda s: 2 - s)]
)
def test_a_function_that_keeps_a_score_at_its_bound_is_not_that_score(found, func):
    both, _ = recalls((found, 10), (400, 500))
    expected = np.sort(func(np.array(both.confidence_interval())[:, 0]))
    derived = both.derive(lambda scores: func(scores[0]))
    assert_allclose(derived.confidence_interval(), expected, atol=1e-5)


def test_a_ratio_to_nothing_found_shows_no_more_than_fishers_exact_test():
    ratio = recalls((0, 10), (100, 500))[0].derive(lambda scores: scores[0] / scores[1])
    assert stats.fisher_exact([[0, 10], [100, 400]]).pvalue > 0.05
    assert ratio.hypothesis_test(1).pvalue > 0.05


@pytest.mark.parametrize("counts", list(product([(0, 4), (4, 4)], [(0, 4), (4, 4), (0, 500)])))
def test_functions_of_scores_at_their_bounds_stay_in_their_range(counts):
    both, gap = recalls(*counts)
    assert np.all(np.abs(gap.confidence_interval()) <= 1 + 1e-6)
    assert np.all(np.abs(np.array(both.derive(np.mean).confidence_interval()) - 0.5) <= 0.5 + 1e-6)


def test_a_joint_test_of_one_gap_is_its_own_test():
    _, gap = recalls((1, 10), (5, 500))
    for value in (0, 0.4):
        assert gap.joint_test(value=value).pvalue == pytest.approx(
            gap.hypothesis_test(value).pvalue
        )


def auc(n_positives, shift, seed=0):
    y = np.arange(300) < n_positives
    scores = np.random.default_rng(seed).normal(size=300) + shift * y
    return JackknifeEstimator(metrics.roc_auc_score).fit(y, scores)


@pytest.mark.parametrize(("n_positives", "shift"), [(5, 1), (8, 2), (8, 3.5), (20, 3.5)])
def test_a_gini_coefficient_of_a_small_class_has_the_interval_of_its_auc(n_positives, shift):
    area = auc(n_positives, shift)
    gini = area.derive(lambda value: 2 * value - 1)
    assert_allclose(gini.confidence_interval(), 2 * np.array(area.confidence_interval()) - 1)


def test_only_a_small_class_widens_a_difference_of_aucs():
    few, many = (compare(auc(n, 2.5), auc(n, 1.5, seed=1)) for n in (6, 60))
    assert few.confidence_interval().low < few.confidence_interval(distribution="t").low
    assert has_t_interval(many)


def test_a_precision_of_nothing_rules_out_no_gap():
    y = np.arange(200) % 4 == 0
    by = np.arange(200) // 100
    report = classification_report(y, y & (by == 0), labels=[True], by=by)
    assert report.derive(lambda scores: scores[0] - scores[7]).confidence_interval().low < 0.05


@pytest.mark.parametrize(
    "counts", [((15, 30), (400, 500)), ((27, 30), (400, 500)), ((97, 100), (80, 100))]
)
def test_a_gap_with_enough_rows_keeps_the_t_interval(counts):
    assert has_t_interval(recalls(*counts)[1])


@pytest.mark.parametrize("n_discordant", range(8))
def test_few_discordant_rows_show_no_more_than_mcnemars_exact_test(n_discordant):
    row = np.arange(200)
    gap = compare(accuracy(row < 20), accuracy(row < 20 + n_discordant))
    assert has_t_interval(gap) == (n_discordant >= 5)
    if n_discordant < 5:
        assert gap.hypothesis_test().pvalue > 0.05


def test_a_search_ties_candidates_that_four_rows_tell_apart():
    y = np.arange(200) < 102

    class Guess(DummyClassifier):
        def predict(self, X):
            return X[:, int(self.constant)] > 0

    X = np.column_stack((np.arange(200) < 80, np.arange(200) < 76))
    search = JackknifeSearchCV(Guess(), {"constant": [0, 1]}, scoring="accuracy").fit(X, y)
    assert search.cv_results_["tied_with_best"].all()


def test_similar_models_on_groups_of_many_rows_keep_the_t_interval():
    rng = np.random.default_rng(0)
    groups = np.arange(30).repeat(50)
    is_wrong = rng.random(1500) < rng.beta(2, 8, 30)[groups]
    results = (accuracy(is_wrong ^ (rng.random(1500) < 0.015), groups=groups) for _ in "ab")
    assert has_t_interval(compare(*results))


def test_only_the_band_of_a_difference_of_curves_gains_a_row():
    rng = np.random.default_rng(0)
    y = np.arange(600) < 200
    shared = y + rng.normal(size=600)
    curves = (roc_curve(y, shared + rng.normal(size=600), grid=[0.2, 0.5]) for _ in "ab")
    gap = compare(*curves)
    assert has_t_interval(gap)
    plain, default = (
        np.ptp(gap.confidence_interval(distribution=each, simultaneous=True), axis=0)
        for each in ("t", "auto")
    )
    assert_allclose(default / plain, np.hypot(gap.se_, 1 / 200) / gap.se_)


@pytest.mark.parametrize("n_missed", [0, 1])
def test_four_patients_count_as_four(n_missed):
    patient = np.arange(50).repeat(20)
    y = patient < 4
    guess = y & (np.arange(1000) >= n_missed)
    report = classification_report(y, guess, groups=patient)
    function = JackknifeEstimator(metrics.recall_score).fit(y, guess, groups=patient)
    assert function.confidence_interval().low == pytest.approx(0.49, abs=0.01)
    assert report.confidence_interval().low[4] == pytest.approx(function.confidence_interval().low)


def test_many_groups_of_independent_rows_count_as_those_rows():
    is_wrong = np.random.default_rng(0).random(600) < 0.1
    widths = [
        np.ptp(accuracy(is_wrong, groups=groups).confidence_interval())
        for groups in (None, np.arange(600) // 20)
    ]
    assert widths[1] < 1.3 * widths[0]


@pytest.mark.parametrize("metric", [metrics.roc_auc_score, metrics.average_precision_score])
@pytest.mark.parametrize("n_positives", [10, 200])
def test_an_end_never_moves_away_as_a_ranking_improves(metric, n_positives):
    y = np.arange(1000) >= 1000 - n_positives
    lows = []
    for n_passed in (300, 100, 30, 10, 3, 1):
        score = np.arange(1000.0)
        score[-n_positives] -= n_passed + 0.5
        result = JackknifeEstimator(metric).fit(y, score)
        lows.append(result.confidence_interval().low)
        assert result.hypothesis_test(lows[-1]).pvalue == pytest.approx(0.05)
    assert_array_equal(np.diff(lows) >= -1e-12, True)


def test_the_upper_end_of_an_auc_near_0_mirrors_the_lower_one_near_1():
    score = np.arange(400.0)
    score[200] = 198.5
    right, reversed_ = (
        JackknifeEstimator(metrics.roc_auc_score).fit(np.arange(400) >= 200, sign * score)
        for sign in (1, -1)
    )
    mirrored = 1 - np.array(reversed_.confidence_interval()[::-1])
    assert_allclose(mirrored, right.confidence_interval())


def test_skew_gets_a_note_and_long_tails_on_both_sides_do_not():
    skewed = stats.lognorm.ppf((np.arange(200) + 0.5) / 200, 1)
    symmetric = np.append(skewed[::2], -skewed[::2]) ** 3
    assert "adjusted" in str(JackknifeEstimator(np.mean).fit(skewed).summary())
    assert "adjusted" not in str(JackknifeEstimator(np.mean).fit(symmetric).summary())
    assert "adjusted" not in str(JackknifeEstimator(np.mean).fit(np.log(skewed)).summary())

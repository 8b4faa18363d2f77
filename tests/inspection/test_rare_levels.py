"""Effects and curve points that few units or events inform."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from sklearn.compose import make_column_transformer
from sklearn.datasets import load_diabetes
from sklearn.linear_model import LinearRegression, LogisticRegression, PoissonRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from skjack import JackknifeEstimator
from skjack.inspection import marginal_effects, partial_dependence

pytestmark = pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")

RNG = np.random.default_rng(0)
N = 300
ROW = np.arange(N)
GROUPS = ROW // 10
NUMBER = RNG.normal(size=N)
Y = NUMBER + RNG.normal(size=30)[GROUPS] + RNG.normal(size=N)
# Of the first 30 rows, which have the level, none has the event.
MARKED = np.column_stack((ROW < 30, NUMBER))
EVENT = (NUMBER + RNG.logistic(size=N) > 0) & (ROW >= 30)


def logistic(C=100.0):
    return LogisticRegression(C=C, solver="newton-cholesky", tol=1e-10)


def ends(result, position=0, **options):
    return np.array(result.confidence_interval(**options))[:, position]


def codes(result):
    return [finding.code for finding in result.diagnostics_]


@pytest.mark.parametrize("algorithm", ["auto", "refit"])
@pytest.mark.parametrize("dose", [np.ones(N), 1 + GROUPS], ids=["flag", "dose"])
def test_an_effect_of_three_treated_groups_has_its_coefficients_interval(algorithm, dose):
    X = np.column_stack(((GROUPS < 3) * dose, NUMBER))
    coefficients = JackknifeEstimator(LinearRegression()).fit(X, Y, groups=GROUPS)
    model = make_pipeline(StandardScaler(), LinearRegression())
    effects = marginal_effects(model, X, Y, groups=GROUPS, cv=None, algorithm=algorithm)
    assert coefficients.effective_df_[0] < 3
    assert_allclose(ends(effects), ends(coefficients), rtol=1e-6)
    assert_array_equal(ends(effects, 1), ends(effects, 1, distribution="t"))


@pytest.mark.parametrize("others", [[], [NUMBER**2]], ids=["a domain", "with another column"])
def test_the_gap_between_two_points_allows_for_two_treated_groups_that_happen_to_agree(others):
    X = np.column_stack([(GROUPS < 2) * 1, *others])
    group_means = np.bincount(GROUPS, Y) / np.bincount(GROUPS)
    y = np.where(GROUPS < 2, Y - group_means[GROUPS] + 0.12 * GROUPS, Y)
    curve = partial_dependence(LinearRegression(), X, y, 0, groups=GROUPS)
    gap = curve.derive(lambda points: points[1] - points[0])
    low, high = curve.confidence_interval()
    assert np.ptp(gap.confidence_interval()) == pytest.approx(np.hypot(*(high - low)), rel=0.05)


def test_the_odds_ratio_of_a_level_without_an_event_has_its_coefficients_ends():
    X = np.column_stack((ROW < 8, NUMBER))
    fitted = JackknifeEstimator(LogisticRegression(C=100)).fit(X, (ROW >= 8) & (ROW % 3 == 0))
    assert_allclose(ends(fitted.derive(np.exp)), np.exp(ends(fitted)), atol=1e-9)


def test_the_point_of_a_level_of_three_rows_has_students_interval_of_those_rows():
    X = pd.DataFrame({"level": np.where(ROW < 3, "a", np.where(ROW % 2, "b", "c"))})
    encoder = make_column_transformer((OneHotEncoder(drop="first"), ["level"]))
    curve = partial_dependence(make_pipeline(encoder, LinearRegression()), X, Y, "level")
    assert_allclose(ends(curve), stats.ttest_1samp(Y[:3], 0).confidence_interval(), rtol=1e-6)
    assert_array_equal(ends(curve, 1), ends(curve, 1, distribution="t"))


@pytest.mark.parametrize("n_groups", [5, 8, 12, 17, 25])
def test_numbers_that_vary_in_every_group_keep_the_t_interval(n_groups):
    X, y = (each[:150] for each in load_diabetes(return_X_y=True))
    effects = marginal_effects(LinearRegression(), X, y, groups=np.arange(150) % n_groups)
    assert_array_equal(effects.confidence_interval(), effects.confidence_interval(distribution="t"))


@pytest.mark.parametrize("n_events", [2, 3])
def test_the_point_of_few_events_has_the_textbook_interval_on_the_scale_of_the_link(n_events):
    X = MARKED[:, :1]
    y = EVENT | (n_events > ROW)
    t = stats.t.isf(0.025, N - 1)
    curve = partial_dependence(logistic(1e8), X, y, 0)
    se = np.sqrt(1 / n_events + 1 / (30 - n_events))
    high = special.expit(special.logit(n_events / 30) + t * se)
    assert_allclose(ends(curve, 1), [0, high], rtol=1e-4)

    counts = PoissonRegressor(alpha=0, solver="newton-cholesky", tol=1e-10)
    y = np.where(ROW < 30, y, np.random.default_rng(0).poisson(1, N))
    high = n_events / 30 * np.exp(t / np.sqrt(n_events))
    assert ends(partial_dependence(counts, X, y, 0), 1)[1] == pytest.approx(high, rel=1e-4)


@pytest.mark.parametrize(
    "options",
    [{}, {"by": ROW % 2}, {"sample_weight": 1 + ROW % 3}, {"algorithm": "refit"}],
    ids=list,
)
def test_a_level_without_an_event_may_yet_have_as_many_as_the_rule_of_three_allows(options):
    curve = partial_dependence(logistic(), MARKED, EVENT, 0, **options)
    effects = marginal_effects(logistic(), MARKED, EVENT, features=0, **options)
    assert ends(curve, 1, distribution="t")[1] < 0.02
    assert 3 / 30 < ends(curve, 1)[1] < 1
    assert ends(effects)[1] > effects.estimate_[0] + 0.09
    assert "[e]" in str(effects)
    assert "too_few_units" not in codes(effects)


def test_centred_curves_and_several_classes_allow_for_it():
    centred = partial_dependence(logistic(), MARKED, EVENT, 0, centered=True)
    assert_allclose(ends(centred, 0), -ends(centred, 1)[::-1])
    assert ends(centred, 1)[1] > centred.estimate_[1] + 0.04

    three = np.where(EVENT, 2, ROW % 2)
    curves = partial_dependence(logistic(), MARKED, three, 0)
    assert ends(curves, 5)[1] > 3 / 30
    assert_array_equal(ends(curves, 4), ends(curves, 4, distribution="t"))


def test_an_effect_on_a_probability_stays_between_minus_1_and_1():
    X = np.column_stack((ROW < 2, NUMBER))
    low, high = ends(marginal_effects(logistic(), X, EVENT | (ROW == 0)))
    assert -1 - 1e-12 <= low < high <= 1 + 1e-12


@pytest.mark.parametrize("y", [EVENT, np.where(EVENT, 2, ROW % 2)], ids=["two", "three"])
def test_copies_of_a_row_add_no_events(y):
    once = marginal_effects(logistic(), MARKED, y, features=0)
    copies = marginal_effects(
        logistic(25), MARKED.repeat(4, axis=0), y.repeat(4), features=0, groups=ROW.repeat(4)
    )
    assert_allclose(copies.confidence_interval(), once.confidence_interval(), rtol=1e-4)


@pytest.mark.parametrize(
    ("model", "X", "y", "options"),
    [
        (DecisionTreeClassifier(max_depth=2), MARKED, EVENT, {}),
        (DecisionTreeRegressor(max_depth=2), MARKED, Y, {"groups": GROUPS}),
        (LinearRegression(), MARKED, EVENT, {}),
        (LinearRegression(), MARKED, Y, {"groups": GROUPS, "cv": 10}),
    ],
    ids=["events", "groups", "least squares of events", "blocks"],
)
def test_what_cannot_be_corrected_gets_a_finding(model, X, y, options):
    effects = marginal_effects(model, X, y, **options)
    [finding] = [each for each in effects.diagnostics_ if each.code == "too_few_units"]
    assert list(finding.components) == [effects.statistic_names_[0]]


def test_levels_with_enough_rows_and_events_get_none():
    y = EVENT | (ROW < 5)
    assert "too_few_units" not in codes(
        marginal_effects(DecisionTreeClassifier(max_depth=2), MARKED, y)
    )

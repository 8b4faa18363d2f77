"""`compare` of results from other rows. Oracles: Welch's test, and a jackknife of two samples."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from logged import made_up_log
from numpy.testing import assert_allclose
from oracles import codes, regression
from scipy import stats
from sklearn import metrics as sk
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression, Ridge

from skjack import (
    BootstrapEstimator,
    DeleteD,
    JackknifeEstimator,
    JackknifeWarning,
    ReplicateWeights,
    compare,
    cross_val_jackknife,
    leaderboard,
)
from skjack.metrics import classification_report, metric_report, roc_curve, threshold_curve

RNG = np.random.default_rng(0)
FIRST, SECOND = RNG.normal(size=24), RNG.normal(1, 3, size=60)
THIS, LAST = made_up_log(200, seed=1), made_up_log(200, seed=2)
unpaired = partial(compare, paired=False)


def test_two_means_give_welchs_test():
    gap = unpaired(*(JackknifeEstimator(np.mean).fit(each) for each in (FIRST, SECOND)))
    welch = stats.ttest_ind(FIRST, SECOND, equal_var=False)
    assert_allclose([*gap.hypothesis_test(), gap.df_], [welch.statistic, welch.pvalue, welch.df])
    assert_allclose(gap.confidence_interval(), welch.confidence_interval())


def test_it_is_the_jackknife_of_two_samples():
    gap = unpaired(*(JackknifeEstimator(np.std).fit(each) for each in (FIRST, SECOND)))
    expected = JackknifeEstimator(lambda a, b: a.std() - b.std()).fit((FIRST, SECOND))
    for ours, theirs in [(gap, expected), (gap.derive(np.square), expected.derive(np.square))]:
        for name in ("estimate_", "se_", "bias_", "df_", "replicates_", "pseudovalues_"):
            assert_allclose(getattr(ours, name), getattr(theirs, name), err_msg=name)


def moments(x, weights=None):
    return np.average(x, weights=weights), np.average(x**2, weights=weights)


ROWS = np.arange(60)
DESIGNS = {
    "rows": ({}, {}),
    "groups": ({}, {"groups": ROWS % 7}),
    "blocks": ({"cv": 7}, {}),
    "halves": ({"cv": DeleteD(n_resamples=40, random_state=0)}, {}),
    "strata": ({}, {"strata": ROWS % 3}),
    "two ways": ({}, {"groups": np.column_stack((ROWS % 6, ROWS // 6))}),
    "weights": ({"cv": ReplicateWeights(RNG.uniform(0.5, 1.5, (60, 9)), scale=0.3)}, {}),
}


@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
@pytest.mark.parametrize("first", DESIGNS)
@pytest.mark.parametrize("second", DESIGNS)
def test_the_variances_of_any_two_designs_add(first, second):
    a, b = (
        JackknifeEstimator(moments, **DESIGNS[name][0]).fit(x, **DESIGNS[name][1])
        for name, x in ((first, SECOND), (second, SECOND[::-1] / 2))
    )
    gap = pickle.loads(pickle.dumps(unpaired(a, b)))
    variance = a.se_**2 + b.se_**2
    assert_allclose(gap.se_**2, variance)
    assert_allclose(gap.df_, variance**2 / (a.se_**4 / a.df_ + b.se_**4 / b.df_))
    assert_allclose(gap.bias_, a.bias_ - b.bias_, atol=1e-12)
    assert np.isfinite(gap.summary()["low"]).all()
    if "two ways" not in (first, second):
        assert_allclose(gap.covariance(), a.covariance() + b.covariance())


def test_a_difference_of_differences():
    means = [JackknifeEstimator(np.mean).fit(SECOND[start::4]) for start in range(4)]
    gap = unpaired(unpaired(*means[:2]), unpaired(*means[2:]))
    variances = np.array([each.se_**2 for each in means])
    assert_allclose(
        [gap.se_**2, gap.df_], [sum(variances), 14 * sum(variances) ** 2 / sum(variances**2)]
    )


def test_subgroups_are_matched_by_name():
    last = LAST.assign(region=LAST.region.where(LAST.index > 60, "east"))
    a, b = (metric_report(log.y, log.p, sk.log_loss, by=log.region) for log in (THIS, last))
    gap = unpaired(a, b)
    assert list(gap.statistic_names_) == list(a.statistic_names_)
    assert_allclose(gap.estimate_, a.estimate_ - b.estimate_[1:])
    assert "'region=east', which is left out" in " ".join(gap.summary().notes)
    assert leaderboard(gap).best_ == gap.statistic_names_[gap.estimate_.argmin()]

    with pytest.raises(ValueError, match="share no subgroup"):
        unpaired(a, metric_report(LAST.y, LAST.p, sk.log_loss, by=LAST.device))


def test_curves_and_their_areas():
    last = LAST.assign(region=LAST.region.where(LAST.index > 60, "east"))
    a, b = (roc_curve(log.y, log.p, by=log.region, grid=[0.2, 0.4]) for log in (THIS, last))
    gap = unpaired(a, b)
    assert_allclose(gap.se_, np.hypot(a.se_, b.se_[2:]))
    assert_allclose(gap.areas_.se_, np.hypot(a.areas_.se_, b.areas_.se_[1:]))
    assert list(gap.curves_) == list(a.curves_)


def test_two_perfect_weeks_of_few_rows_may_still_differ():
    a, b = (metric_report(np.arange(n) % 2, np.arange(n) % 2, sk.recall_score) for n in (8, 12))
    low, high = unpaired(a, b).confidence_interval()
    assert low < -0.3 and high > 0.25


def test_two_bootstraps_with_one_seed_are_not_taken_to_move_together():
    first, second = np.sort(SECOND), np.sort(RNG.normal(1, 3, size=60))
    a, b = (BootstrapEstimator(np.mean, random_state=0).fit(each) for each in (first, second))
    gap = unpaired(a, b)
    assert gap.se_ == pytest.approx(np.hypot(a.se_, b.se_), rel=0.05)
    together = BootstrapEstimator(lambda a, b: a.mean() - b.mean(), random_state=0)
    expected = together.fit((first, second)).confidence_interval()
    assert_allclose(gap.confidence_interval(), expected, atol=0.2 * gap.se_)

    with pytest.raises(ValueError, match="same number for n_resamples"):
        unpaired(a, BootstrapEstimator(np.mean, n_resamples=500).fit(second))


def test_the_same_rows_get_a_note():
    a, b = (metric_report(THIS.y, p, sk.log_loss) for p in (THIS.p, THIS.p**2))
    assert "leave out paired=False" in " ".join(unpaired(a, b).summary().notes)


def test_other_lengths_point_to_the_remedy():
    with pytest.raises(ValueError, match="paired=False"):
        compare(*(JackknifeEstimator(np.mean).fit(each) for each in (FIRST, SECOND)))


MODEL = FrozenEstimator(LogisticRegression().fit(THIS[["p"]], THIS.y))
WITH_A_TRUE_Y = {
    "metric": lambda log: JackknifeEstimator(sk.brier_score_loss).fit(log.y, log.p),
    "numbers": lambda log: metric_report(log.amount, log.forecast, sk.mean_absolute_error),
    "counts": lambda log: metric_report(log.user, log.p, sk.mean_absolute_error),
    "report": lambda log: classification_report(log.y, log.guess),
    "roc": lambda log: roc_curve(log.y, log.p),
    "thresholds": lambda log: threshold_curve(log.y, log.p, grid=[0.5]),
    "frozen": lambda log: JackknifeEstimator(MODEL).fit(log[["p"]], log.y),
    "folds": lambda log: cross_val_jackknife(MODEL.estimator, log[["p"]], log.y),
    "coefficients": lambda log: JackknifeEstimator(Ridge()).fit(log[["p"]], log.y),
}


@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
@pytest.mark.parametrize("name", WITH_A_TRUE_Y)
@pytest.mark.parametrize("is_sorted", [False, True])
def test_pairing_other_rows_gives_a_finding(name, is_sorted):
    weeks = [THIS, LAST]
    if is_sorted:
        column = {"numbers": "amount", "counts": "user"}.get(name, "y")
        weeks = [each.sort_values([column, "p"], ignore_index=True) for each in weeks]
    a, b = map(WITH_A_TRUE_Y[name], weeks)
    with pytest.warns(JackknifeWarning, match="another true y"):
        compare(a, b)
    assert "other_rows" not in codes(unpaired(a, b))


@pytest.mark.parametrize(
    "recoded",
    [
        THIS.y == 1,
        THIS.y.astype(np.float32),
        THIS.y.map({0: "no", 1: "yes"}),
        THIS.y.map({0: "no", 1: "yes"}).astype("category"),
        THIS.y.astype("Int64"),
        THIS.y.tolist(),
    ],
)
def test_another_coding_is_the_same_y(recoded):
    a = metric_report(THIS.y, THIS.p, sk.roc_auc_score)
    assert not codes(compare(a, metric_report(recoded, THIS.p.round(1), sk.roc_auc_score)))


def test_another_target_of_the_same_table_is_paired_in_silence():
    X, y = regression()
    for table in (X, pd.DataFrame(X)):
        a, b = (JackknifeEstimator(Ridge()).fit(table, target) for target in (y, np.abs(y)))
        assert not codes(compare(a, b))

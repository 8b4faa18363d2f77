"""A large result holds its shifts without their zeros and repeats. Oracle: the plain array."""

import pickle
import pickletools
from functools import partial

import numpy as np
import pandas as pd
import pytest
from logged import made_up_log
from matplotlib import pyplot
from numpy.testing import assert_allclose
from sklearn import metrics as sk

from skjack import (
    DeleteD,
    JackknifeEstimator,
    compare,
    leaderboard,
    plot_influence,
    plot_replicates,
)
from skjack._inference import compact_shifts
from skjack.metrics import metric_report, roc_curve, threshold_curve

pytestmark = pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
LOG = made_up_log(400).assign(shop=lambda log: np.minimum(log.user % 9, 7))
# One shop lacks a class, one row is in no shop, and one is far off.
LOG.loc[LOG.shop == 2, "y"] = 0
LOG.loc[5, "shop"] = None
LOG.loc[9, "amount"] = 1e4
DATED = LOG.set_axis(pd.date_range("2024-01-01", periods=len(LOG)))


def cost(is_bad, is_flagged):
    return np.mean(5 * (is_bad & ~is_flagged) + (~is_bad & is_flagged))


CASES = {
    "slices": lambda log: metric_report(log.y, log.p, [sk.roc_auc_score, sk.log_loss], by=log.shop),
    "groups": lambda log: metric_report(
        log.y, log.p, sk.log_loss, by=log.shop, groups=log.index // 2
    ),
    "outlier": lambda log: metric_report(log.amount, log.p, sk.mean_squared_error, by=log.shop),
    "dates": lambda log: metric_report(
        DATED.index.month.to_series(DATED.index) / 2,
        log.p.to_numpy(),
        sk.mean_squared_error,
        by=log.shop.to_numpy(),
    ),
    "thresholds": lambda log: threshold_curve(
        log.y, log.p, [sk.f1_score, cost], grid=[0, 0.6, 0.3]
    ),
    "thresholds of slices": lambda log: threshold_curve(
        log.y, log.p, grid=[0.3, 0.97], by=log.shop
    ),
    "areas": lambda log: roc_curve(log.y, log.p, grid=[0.5], by=log.shop).areas_,
}


def numbers_of(result):
    found = [result.estimate_, result.se_, result.bias_, result.df_, result.effective_df_]
    found += [result.replicates_, result.pseudovalues_, result.covariance()]
    found += [result.confidence_interval(distribution=each) for each in ("auto", "adjusted")]
    found += [result.influence()["influence"]]
    notes = [note for note in result.summary().notes if "luck" not in note]
    return found, [finding.message for finding in result.diagnostics_], notes


def results_of(make):
    result = make(LOG)
    other = make(LOG.assign(p=LOG.p**1.5))
    board = leaderboard(result, component=0, greater_is_better=False)
    return [
        result,
        pickle.loads(pickle.dumps(result)),
        compare(result, other),
        compare(result, make(LOG.assign(y=LOG.y.to_numpy()[::-1])), paired=False),
        result.derive(
            lambda values: values[0] - values[-1] if np.isfinite(values[-1]) else values[0]
        ),
        board,
    ], [board.se_gap_, board.tied_, board.optimism_]


@pytest.mark.parametrize("name", CASES)
def test_every_method_gives_the_same(name, monkeypatch):
    plain, plain_ranking = results_of(CASES[name])
    monkeypatch.setattr(compact_shifts, "MAX_PLAIN_VALUES", 0)
    compact, compact_ranking = results_of(CASES[name])
    for each in (*compact[:4], compact[-1]):
        assert isinstance(each._moments().shifts, compact_shifts.CompactShifts)

    close = partial(assert_allclose, rtol=1e-6, atol=1e-10)
    for ours, theirs in zip(map(numbers_of, compact), map(numbers_of, plain)):
        for actual, expected in zip(ours[0], theirs[0]):
            close(actual, expected)
        assert ours[1:] == theirs[1:]
    close(compact_ranking[:2], plain_ranking[:2])
    # These two rest on random draws along the eigenvectors, which rounding can turn.
    assert_allclose(compact_ranking[2], plain_ranking[2], rtol=0.03)
    bands = [
        np.diff(each[0].confidence_interval(simultaneous=True), axis=0) for each in (compact, plain)
    ]
    assert_allclose(*bands, rtol=0.01)

    assert plot_influence(compact[0]).has_data() and plot_replicates(compact[0]).has_data()
    pyplot.close("all")
    names = [text for _, text, _ in pickletools.genops(pickle.dumps(compact)) if type(text) is str]
    assert not [name for name in names if name.startswith(("skjack.", "scipy"))]


def test_against_other_deletions(monkeypatch):
    monkeypatch.setattr(compact_shifts, "MAX_PLAIN_VALUES", 0)
    compact = CASES["outlier"](LOG)
    halves = JackknifeEstimator(partial(np.mean, axis=0), cv=DeleteD(n_resamples=30))
    other = halves.fit(np.random.default_rng(0).normal(size=(20, 8)))
    assert_allclose(compare(compact, other, paired=False).se_, np.hypot(compact.se_, other.se_))

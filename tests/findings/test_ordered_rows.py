"""`ordered_rows` comes with a sign of time and neighbours that are alike, and only with both."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import signal
from sklearn.ensemble import BaggingRegressor
from sklearn.linear_model import Ridge
from sklearn.metrics import mean_absolute_error
from sklearn.model_selection import KFold, TimeSeriesSplit

from skjack import (
    BootstrapEstimator,
    JackknifeEstimator,
    JackknifeRegressor,
    compare,
    cross_val_jackknife,
)
from skjack.inspection import marginal_effects, permutation_importance
from skjack.metrics import classification_report, roc_curve

pytestmark = pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")

N = 300
RNG = np.random.default_rng(0)
SLOW, OTHER = signal.lfilter([1], [1, -0.9], RNG.normal(size=(2, N)))
NOISE = RNG.normal(size=N)
DAYS = pd.date_range("2024-01-01", periods=N)
SHUFFLED = RNG.permutation(N)
WITH_GAPS = DAYS.where(np.arange(N) % 50 > 0)


def fires(result):
    return [finding.code for finding in result.diagnostics_].count("ordered_rows")


def mean_of(table, **keywords):
    return JackknifeEstimator(lambda table: table["y"].mean()).fit(table, **keywords)


def indexed(index, y=SLOW):
    return pd.DataFrame({"y": y}, index=index)


def with_column(values, y=SLOW):
    return pd.DataFrame({"when": values, "y": y})


SIGNS = {
    "index": indexed(DAYS),
    "zoned index": indexed(DAYS.tz_localize("UTC").tz_convert("Asia/Tokyo")),
    "periods": indexed(DAYS.to_period("D")),
    "text index": indexed(DAYS.strftime("%Y-%m-%d")),
    "level": indexed(pd.MultiIndex.from_arrays([np.ones(N), DAYS])),
    "shuffled index": indexed(DAYS).iloc[SHUFFLED],
    "column": with_column(DAYS),
    "backwards": with_column(DAYS[::-1]),
    "repeated dates": with_column(DAYS[: N // 5].repeat(5)),
    "missing dates": with_column(WITH_GAPS),
    "text": with_column(DAYS.strftime("%Y-%m-%d %H:%M")),
    "Python's dates": with_column(DAYS.date),
    "Arrow": with_column(DAYS).astype({"when": "timestamp[us][pyarrow]"}),
    "polars": pl.from_pandas(with_column(WITH_GAPS)),
    "polars' dates": pl.DataFrame({"when": list(DAYS.date), "y": SLOW}),
}
NO_SIGNS = {
    "positions": indexed(None),
    "sorted numbers": with_column(np.arange(N) + 2000),
    "sorted names": with_column([f"id {row:03}" for row in range(N)]),
    "durations": with_column(DAYS - DAYS[0]),
    "unsorted dates": with_column(DAYS[SHUFFLED]),
    "one date": with_column(DAYS[[0] * N]),
    "no date at all": with_column(DAYS.where(np.zeros(N, dtype=bool))),
}


@pytest.mark.parametrize("sign", SIGNS)
def test_every_sign_of_time_is_seen(sign):
    assert fires(mean_of(SIGNS[sign])) == 1


@pytest.mark.parametrize("case", NO_SIGNS)
def test_it_never_fires_without_a_sign(case):
    assert not fires(mean_of(NO_SIGNS[case]))


def test_groups_blocks_and_diagnose_silence_it():
    y = pd.Series(SLOW, DAYS)
    assert not fires(mean_of(indexed(DAYS), groups=np.arange(N) // 30))
    assert not fires(JackknifeEstimator(np.mean, cv=10).fit(y))
    assert not fires(JackknifeEstimator(np.mean, diagnose=False).fit(y))


DATED_X = pd.DataFrame({"x": OTHER}, index=DAYS)
DATED_Y = pd.Series(SLOW + OTHER, DAYS)
BAGGED = BaggingRegressor(Ridge(), n_estimators=30, random_state=0)
FEATURES = {
    "coefficients": lambda: JackknifeEstimator(Ridge()).fit(DATED_X, DATED_Y),
    "bootstrap": lambda: BootstrapEstimator(np.mean, n_resamples=50, random_state=0).fit(DATED_Y),
    "folds": partial(
        cross_val_jackknife, Ridge(), DATED_X, DATED_Y, cv=KFold(shuffle=True, random_state=0)
    ),
    "effects": partial(marginal_effects, Ridge(), DATED_X, DATED_Y),
    "importance": lambda: permutation_importance(Ridge().fit(DATED_X, DATED_Y), DATED_X, DATED_Y),
    "report": partial(classification_report, DATED_Y > 0, OTHER > 0),
    "curve": partial(roc_curve, DATED_Y > 0, OTHER),
    "regressor": lambda: JackknifeRegressor(Ridge(), cv="quick").fit(DATED_X, DATED_Y),
    "regressor with coefficients": lambda: JackknifeRegressor(Ridge(), statistic="coef_").fit(
        DATED_X, DATED_Y
    ),
    "out of bag": lambda: JackknifeRegressor(BAGGED, cv="oob").fit(DATED_X, DATED_Y),
    "derived": lambda: mean_of(indexed(DAYS)).derive(np.exp),
}


@pytest.mark.parametrize("feature", FEATURES)
def test_every_feature_gives_it_once(feature):
    assert fires(FEATURES[feature]()) == 1


@pytest.mark.parametrize("cv", [10, TimeSeriesSplit()])
def test_a_predictor_whose_folds_are_stretches_of_time_does_not_get_it(cv):
    assert not fires(JackknifeRegressor(Ridge(), cv=cv).fit(DATED_X, DATED_Y))


@pytest.mark.parametrize("n_dates", [2, 4, 12])
def test_the_order_within_a_date_is_not_time(n_dates):
    days = DAYS[:n_dates].repeat(N // n_dates)
    in_order = np.sort(NOISE.reshape(n_dates, -1)).ravel()
    assert not fires(mean_of(indexed(days, in_order)))
    assert not fires(mean_of(with_column(days, in_order)))


def test_a_difference_gets_it_even_if_neither_part_does():
    y = pd.Series(100 + 10 * NOISE, DAYS)
    first, second = (
        JackknifeEstimator(mean_absolute_error).fit(y, guess) for guess in (SLOW / 9, OTHER / 9)
    )
    assert [fires(each) for each in (first, second, compare(first, second))] == [0, 0, 1]


@pytest.mark.parametrize("n", [40, 400, 3000])
@pytest.mark.parametrize("kind", ["normal", "skewed", "one month", "growing"])
def test_independent_rows_seldom_get_it(kind, n):
    rng = np.random.default_rng(0)
    days = pd.date_range("2020", periods=n)
    position = np.arange(n) / n
    scale = {"one month": position < 1 / 12, "growing": np.exp(5 * position)}.get(kind, 1)
    draw = rng.lognormal if kind == "skewed" else rng.normal
    with warnings.catch_warnings(action="ignore"):
        series = [pd.Series(scale * draw(size=n), days) for _ in range(50)]
        assert sum(fires(JackknifeEstimator(np.mean).fit(each)) for each in series) <= 2

"""A case for every finding: its code, the work that earns it, and each remedy by its words."""

import threading
from functools import partial

import numpy as np
import pandas as pd
from oracles import THIRDS, XS, YS, V, W, weighted_median
from scipy import stats
from sklearn.ensemble import BaggingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import ElasticNet, Lasso, LinearRegression, LogisticRegression, Ridge
from sklearn.model_selection import KFold, TimeSeriesSplit
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from skjack import (
    BootstrapEstimator,
    DeleteD,
    JackknifeEstimator,
    JackknifeRegressor,
    ReplicateWeights,
    cross_val_jackknife,
)
from skjack.inspection import marginal_effects, permutation_importance

bootstrap = partial(BootstrapEstimator, n_resamples=60, random_state=0)
HALVES = DeleteD(n_resamples=40, random_state=0)
LEVELS = pd.DataFrame({"c": [*"bcd" * 20]})
RARE = pd.DataFrame({"c": [*"aef", *"bcd" * 19]})
FEW = pd.DataFrame({"c": [*"eeff", *"bc" * 28]})
TIED = np.round(3 * V[:101])
TREND = np.arange(200) / 10 + V[:200]
TWO_WAY = np.column_stack((np.arange(60) % 6, np.arange(60) // 12))
PAIRS = np.arange(60) // 2
DUMMY = np.column_stack((XS, np.arange(60) == 0))
UNEVEN = XS * [1e3, 1e-2] + [5e3, 0]
CLOSE = XS - XS.mean(0) + [1, 1.01]
FACTORS = (1 - np.eye(60)) * 60 / 59
DRAWN = ReplicateWeights(np.random.default_rng(0).exponential(size=(60, 40)), scale=1 / 40)
FROZEN = make_pipeline(FrozenEstimator(OneHotEncoder().fit(RARE)), Ridge())
DAILY = pd.Series(np.sin(np.arange(200) / 20) + V[:200] / 4, pd.date_range("2020", periods=200))
MAE = "neg_mean_absolute_error"
PERIODS = np.arange(200) // 20
LOCK = threading.Lock()


def run(wrap, estimator, *data, fit=None, then=lambda result: result, **options):
    return lambda: then(wrap(estimator, **options).fit(*data, **fit or {}))


def encoded(last, **options):
    return make_pipeline(OneHotEncoder(sparse_output=False, **options), last)


def score_of_days(cv):
    return cross_val_jackknife(Ridge(), V[:200, None], np.exp(DAILY), cv=cv, scoring=MAE)


def effects_of(last, X, **options):
    return marginal_effects(encoded(last, handle_unknown="ignore"), X, YS, **options)


def with_lock(x):
    with LOCK:
        return sorted(x)[0]


def any_keyword(x, **_):
    return x.mean()


def median_gap(a, b):
    return np.median(a) - np.median(b)


def on_log_scale(result):
    return result.confidence_interval(transform="log")


def std(model):
    return model.predict(XS, return_std=True)


def bagged(count):
    return BaggingRegressor(n_estimators=count, random_state=0)


def importance_in_folds(n_folds):
    groups = np.arange(60) % 20
    X = np.column_stack((V[groups], XS[:, 0]))
    return lambda: permutation_importance(Ridge(), X, YS + V[groups], groups=groups, cv=n_folds)


def loose(**options):
    return LogisticRegression(**{"solver": "lbfgs", "C": 1e4} | options)


# The code, the work that is flagged, and for the words of each remedy, the work that follows it.
CASES = [
    (
        "not_smooth",
        run(JackknifeEstimator, np.median, YS),
        {
            "cv=DeleteD()": run(JackknifeEstimator, np.median, YS, cv=HALVES),
            "BootstrapEstimator": run(bootstrap, np.median, YS),
        },
    ),
    (
        "not_smooth",
        run(JackknifeEstimator, np.median, YS, cv=DeleteD(2, random_state=0)),
        {
            "Delete half": run(JackknifeEstimator, np.median, YS, cv=HALVES),
        },
    ),
    (
        "not_smooth",
        run(JackknifeEstimator, median_gap, (YS, W)),
        {
            "the same samples": run(bootstrap, median_gap, (YS, W)),
        },
    ),
    (
        "not_smooth",
        run(JackknifeEstimator, np.median, YS, fit={"strata": THIRDS}),
        {
            "the same groups and strata": run(bootstrap, np.median, YS, fit={"strata": THIRDS}),
        },
    ),
    (
        "not_smooth",
        run(JackknifeEstimator, np.median, YS, fit={"groups": TWO_WAY}),
        {
            "the coarser column": run(bootstrap, np.median, YS, fit={"groups": TWO_WAY[:, 1]}),
        },
    ),
    (
        "not_smooth",
        run(JackknifeEstimator, loose(tol=0.02), XS, YS > 2, algorithm="refit"),
        {
            "a tighter tol": run(
                JackknifeEstimator, loose(tol=1e-8), XS, YS > 2, algorithm="refit"
            ),
        },
    ),
    (
        "not_smooth",
        run(JackknifeRegressor, KNeighborsRegressor(), XS, YS, cv=5, then=std),
        {
            "cv=DeleteD()": run(
                JackknifeEstimator,
                KNeighborsRegressor(),
                XS,
                YS,
                cv=HALVES,
                statistic=lambda fit: fit.predict(XS),
            ),
            "cv='oob'": run(JackknifeRegressor, bagged(100), XS, YS, cv="oob", then=std),
        },
    ),
    (
        "not_smooth",
        run(JackknifeEstimator, weighted_median, YS, cv=ReplicateWeights(FACTORS)),
        {
            "BRR or a bootstrap": run(JackknifeEstimator, weighted_median, YS, cv=DRAWN),
        },
    ),
    (
        "few_values",
        run(JackknifeEstimator, np.max, YS),
        {
            "not so extreme": run(JackknifeEstimator, lambda x: np.quantile(x, 0.8), YS),
            "a model of the tail": run(JackknifeEstimator, lambda x: x.mean() + 2.3 * x.std(), YS),
        },
    ),
    (
        "zero_se",
        run(JackknifeEstimator, np.median, TIED),
        {
            "cv=DeleteD()": run(JackknifeEstimator, np.median, TIED, cv=HALVES),
            "BootstrapEstimator": run(bootstrap, np.median, TIED),
        },
    ),
    (
        "zero_se",
        run(JackknifeEstimator, weighted_median, TIED[:60], cv=ReplicateWeights(FACTORS)),
        {
            "BRR or a bootstrap": run(JackknifeEstimator, weighted_median, TIED[:60], cv=DRAWN),
        },
    ),
    (
        "zero_se",
        run(JackknifeEstimator, np.mean, np.float32(2 + V / 1e5), algorithm="refit"),
        {
            "to float64": run(
                JackknifeEstimator, np.mean, np.float64(np.float32(2 + V / 1e5)), algorithm="refit"
            ),
        },
    ),
    (
        "zero_se",
        run(JackknifeEstimator, np.mean, V, then=lambda jk: jk.derive(lambda m: max(m, 0))),
        {
            "apply the function to its ends": run(
                JackknifeEstimator,
                np.mean,
                V,
                then=lambda jk: np.maximum(jk.confidence_interval(), 0),
            ),
        },
    ),
    (
        "rounding",
        run(JackknifeEstimator, np.mean, np.float32(300 + V), algorithm="refit"),
        {
            "to float64": run(
                JackknifeEstimator, np.mean, np.float64(np.float32(300 + V)), algorithm="refit"
            ),
            "subtract a large offset": run(
                JackknifeEstimator, np.mean, np.float32(300 + V) - 300, algorithm="refit"
            ),
        },
    ),
    (
        "rounding",
        run(JackknifeEstimator, np.mean, 1e12 + V, then=on_log_scale),
        {
            "Leave out the transform": run(
                JackknifeEstimator, np.mean, 1e12 + V, then=JackknifeEstimator.confidence_interval
            ),
        },
    ),
    (
        "dominant_unit",
        run(JackknifeEstimator, np.mean, np.append(W, 200)),
        {
            "check those data": run(JackknifeEstimator, np.mean, np.append(W, 2)),
            "a transform": run(JackknifeEstimator, np.mean, np.log(np.append(W, 200))),
            "a robust statistic": run(
                JackknifeEstimator, lambda x: stats.trim_mean(x, 0.1), np.append(W, 200)
            ),
        },
    ),
    (
        "swapped",
        run(JackknifeEstimator, lambda X: np.roll(X.mean(0) * [1, 9], X.mean(0).argmax()), CLOSE),
        {
            "sort its result by a key": run(
                JackknifeEstimator, lambda X: X.mean(0) * [1, 9], CLOSE
            ),
            "a dict": run(
                JackknifeEstimator,
                lambda X: {j: X[:, j].mean() for j in X.mean(0).argsort()},
                CLOSE,
            ),
            "a labelled Series": run(
                JackknifeEstimator, lambda d: d.mean().sort_values(), pd.DataFrame(CLOSE)
            ),
        },
    ),
    (
        "swapped",
        run(JackknifeEstimator, lambda X: X.mean(0) * np.sign(np.diff(X.mean(0))), CLOSE + 9),
        {
            "flip each axis": run(
                JackknifeEstimator, lambda X: X.mean(0) * np.sign(X[:, 0].mean()), CLOSE + 9
            ),
        },
    ),
    (
        "grows_with_n",
        run(JackknifeEstimator, np.sum, W),
        {
            "Use a mean": run(JackknifeEstimator, np.mean, W),
            "pass strata": run(
                JackknifeEstimator, lambda x, weights: x @ weights, W, fit={"strata": 1}
            ),
        },
    ),
    (
        "noisy_bias",
        run(JackknifeEstimator, np.mean, V, cv=DeleteD(10, n_resamples=50, random_state=0)),
        {
            "Delete more units": run(
                JackknifeEstimator, np.mean, V, cv=DeleteD(200, n_resamples=50, random_state=0)
            ),
            "more replicates": run(JackknifeEstimator, np.mean, V, cv=DeleteD(10, random_state=0)),
            "cv=None": run(JackknifeEstimator, np.mean, V),
        },
    ),
    (
        "training_score",
        run(JackknifeEstimator, Ridge(), XS, YS, scoring="r2", cv=5),
        {
            "cross_val_jackknife": lambda: cross_val_jackknife(Ridge(), XS, YS),
            "FrozenEstimator": run(
                JackknifeEstimator, FrozenEstimator(Ridge().fit(XS[:30], YS[:30])), XS[30:], YS[30:]
            ),
        },
    ),
    (
        "rank_lost",
        run(JackknifeEstimator, LinearRegression(), DUMMY, YS),
        {
            "drop the column": run(JackknifeEstimator, LinearRegression(), XS, YS),
            "Merge rare categories": run(
                JackknifeEstimator, LinearRegression(), np.c_[XS, np.arange(60) < 6], YS
            ),
        },
    ),
    (
        "rank_lost",
        run(bootstrap, LinearRegression(), DUMMY, YS),
        {
            "strata": run(bootstrap, LinearRegression(), DUMMY, YS, fit={"strata": DUMMY[:, 2]}),
        },
    ),
    (
        "rank_cut",
        run(JackknifeEstimator, encoded(LinearRegression()), LEVELS, YS),
        {
            "drop='first'": run(
                JackknifeEstimator, encoded(LinearRegression(), drop="first"), LEVELS, YS
            ),
        },
    ),
    (
        "rank_cut",
        run(JackknifeEstimator, LinearRegression(), XS * [1e17, 1], YS),
        {
            "StandardScaler": run(
                JackknifeEstimator,
                make_pipeline(StandardScaler(), LinearRegression()),
                XS * [1e17, 1],
                YS,
            ),
        },
    ),
    (
        "not_unique",
        run(JackknifeEstimator, encoded(Lasso(0.05, tol=1e-10)), XS[:, :1] > 2, YS),
        {
            "drop='first'": run(
                JackknifeEstimator, encoded(Lasso(0.05), drop="first"), XS[:, :1] > 2, YS
            ),
            "l1_ratio=0.9": run(
                JackknifeEstimator, encoded(ElasticNet(0.05, l1_ratio=0.9)), XS[:, :1] > 2, YS
            ),
        },
    ),
    (
        "not_converged",
        run(JackknifeEstimator, loose(tol=0.1), XS, W + YS / 3 > 2),
        {
            "Lower the model's tol": run(JackknifeEstimator, loose(), XS, W + YS / 3 > 2),
        },
    ),
    (
        "not_converged",
        run(JackknifeEstimator, loose(max_iter=8), UNEVEN, YS > 2),
        {
            "raise its max_iter": run(JackknifeEstimator, loose(max_iter=999), UNEVEN, YS > 2),
            "scale its columns": run(
                JackknifeEstimator,
                make_pipeline(StandardScaler(), loose(max_iter=8)),
                UNEVEN,
                YS > 2,
            ),
        },
    ),
    (
        "sorted_blocks",
        run(JackknifeEstimator, np.mean, TREND, cv=5),
        {
            "shuffle=True": run(
                JackknifeEstimator, np.mean, TREND, cv=KFold(5, shuffle=True, random_state=0)
            ),
            "take out its trend": run(
                JackknifeEstimator, np.mean, TREND - np.arange(200) / 10, cv=5
            ),
        },
    ),
    (
        "small_strata",
        run(bootstrap, np.average, YS, fit={"strata": PAIRS}),
        {
            "JackknifeEstimator": run(JackknifeEstimator, np.average, YS, fit={"strata": PAIRS}),
        },
    ),
    (
        "small_strata",
        run(JackknifeEstimator, np.mean, YS, fit={"strata": PAIRS}),
        {
            "`weights`": run(JackknifeEstimator, np.average, YS, fit={"strata": PAIRS}),
            "`sample_weight`": run(
                JackknifeEstimator,
                lambda x, sample_weight: np.average(x, 0, sample_weight),
                YS,
                fit={"strata": PAIRS},
            ),
        },
    ),
    (
        "strata_unused",
        run(JackknifeEstimator, any_keyword, YS, fit={"strata": THIRDS, "groups": PAIRS % 5}),
        {
            "make them unique": run(
                JackknifeEstimator,
                any_keyword,
                YS,
                fit={"strata": THIRDS, "groups": 5 * THIRDS + PAIRS % 5},
            ),
            "another name": run(
                JackknifeEstimator, any_keyword, YS, fit={"arms": THIRDS, "groups": PAIRS % 5}
            ),
        },
    ),
    (
        "strata_unused",
        run(JackknifeEstimator, lambda x, strata: x.mean(), YS, fit={"strata": np.arange(60) > 0}),
        {
            "Merge it": run(
                JackknifeEstimator,
                lambda x, strata: x.mean(),
                YS,
                fit={"strata": np.arange(60) > 29},
            ),
        },
    ),
    (
        "weights_differ",
        run(JackknifeEstimator, np.average, YS, cv=ReplicateWeights(FACTORS * W[:, None])),
        {
            "as sample_weight": run(
                JackknifeEstimator,
                np.average,
                YS,
                cv=ReplicateWeights(FACTORS * W[:, None]),
                fit={"sample_weight": W},
            ),
        },
    ),
    (
        "misaligned",
        run(JackknifeEstimator, Ridge(), pd.DataFrame(XS), pd.Series(YS)[::-1]),
        {
            "y.loc[X.index]": run(
                JackknifeEstimator, Ridge(), pd.DataFrame(XS), pd.Series(YS)[::-1].loc[range(60)]
            ),
            "y.to_numpy()": run(
                JackknifeEstimator, Ridge(), pd.DataFrame(XS), pd.Series(YS)[::-1].to_numpy()
            ),
        },
    ),
    (
        "samples_as_rows",
        run(JackknifeEstimator, np.mean, (YS, W)),
        {
            "one argument for each": run(JackknifeEstimator, median_gap, (YS, W)),
            "np.array(X)": run(JackknifeEstimator, np.mean, np.array((YS, W))),
        },
    ),
    (
        "repeated_labels",
        run(bootstrap, lambda s: (s * s.index).mean(), pd.Series(YS)),
        {
            "a column": run(
                bootstrap, lambda d: (d[0] * d["index"]).mean(), pd.Series(YS).reset_index()
            ),
            "JackknifeEstimator": run(
                JackknifeEstimator, lambda s: (s * s.index).mean(), pd.Series(YS)
            ),
        },
    ),
    (
        "baseline_lost",
        run(JackknifeEstimator, encoded(Ridge(), drop="first"), RARE, YS),
        {
            "drop=[...]": run(JackknifeEstimator, encoded(Ridge(), drop=["b"]), RARE, YS),
            "drop=None": run(JackknifeEstimator, encoded(Ridge()), RARE, YS),
        },
    ),
    (
        "absent_component",
        run(JackknifeEstimator, encoded(Ridge()), RARE, YS),
        {
            "categories=": run(
                JackknifeEstimator, encoded(Ridge(), categories=[[*"abcdef"]]), RARE, YS
            ),
            "FrozenEstimator": run(JackknifeEstimator, FROZEN, RARE, YS),
            "freeze='preprocessing'": run(
                JackknifeEstimator, encoded(Ridge()), RARE, YS, freeze="preprocessing"
            ),
        },
    ),
    (
        "absent_component",
        run(bootstrap, lambda d: d.c.value_counts(normalize=True), FEW),
        {
            "Merge rare categories": run(
                bootstrap, lambda d: d.c.value_counts(normalize=True), LEVELS
            ),
            "strata": run(
                bootstrap, lambda d: d.c.value_counts(normalize=True), FEW, fit={"strata": FEW.c}
            ),
        },
    ),
    (
        "dropped_replicates",
        run(bootstrap, loose(), XS, DUMMY[:, 2], on_error="drop"),
        {
            "strata": run(
                bootstrap, loose(), XS, DUMMY[:, 2], on_error="drop", fit={"strata": DUMMY[:, 2]}
            ),
        },
    ),
    (
        "dropped_replicates",
        run(JackknifeRegressor, bagged(3), XS, YS, cv="oob"),
        {
            "Raise n_estimators": run(JackknifeRegressor, bagged(30), XS, YS, cv="oob"),
        },
    ),
    (
        "too_few_trees",
        run(JackknifeRegressor, bagged(20), XS, YS, cv="oob", then=std),
        {
            "n_estimators to 100": run(JackknifeRegressor, bagged(100), XS, YS, cv="oob", then=std),
        },
    ),
    (
        "ordered_rows",
        run(JackknifeEstimator, np.mean, DAILY),
        {"periods as groups": run(JackknifeEstimator, np.mean, DAILY, fit={"groups": PERIODS})},
    ),
    (
        "ordered_rows",
        partial(score_of_days, KFold(shuffle=True, random_state=0)),
        {"cv=TimeSeriesSplit()": partial(score_of_days, TimeSeriesSplit())},
    ),
    (
        "too_few_units",
        partial(effects_of, KNeighborsRegressor(), FEW),
        {
            "Merge the rare level": partial(effects_of, KNeighborsRegressor(), LEVELS),
            "use a linear model": partial(effects_of, Ridge(), FEW, cv=None),
        },
    ),
    (
        "too_few_units",
        run(JackknifeRegressor, Ridge(), XS, YS, then=lambda m: m.predict_interval(XS, 0.99)),
        {
            "Lower the level": run(
                JackknifeRegressor, Ridge(), XS, YS, then=lambda m: m.predict_interval(XS, 0.9)
            ),
        },
    ),
    (
        "too_few_resamples",
        run(
            bootstrap,
            np.mean,
            YS,
            n_resamples=20,
            then=BootstrapEstimator.confidence_interval,
        ),
        {
            "n_resamples=2000": run(
                bootstrap,
                np.mean,
                YS,
                n_resamples=2000,
                then=BootstrapEstimator.confidence_interval,
            ),
        },
    ),
    (
        "bca_fallback",
        run(bootstrap, np.max, YS, then=BootstrapEstimator.confidence_interval),
        {
            "a smoother statistic": run(
                bootstrap, np.mean, YS, then=BootstrapEstimator.confidence_interval
            ),
            "method='percentile'": run(
                bootstrap, np.max, YS, then=lambda b: b.confidence_interval(method="percentile")
            ),
        },
    ),
    ("few_groups", importance_in_folds(10), {"fewer folds": importance_in_folds(2)}),
    (
        "memory_unused",
        run(JackknifeEstimator, with_lock, YS, memory="store"),
        {
            "locks out of it": run(JackknifeEstimator, lambda x: sorted(x)[0], YS, memory="store"),
        },
    ),
]

"""How often do the intervals hold the truth? Prints the first table of
benchmarks/coverage/README.md.

`python examples/coverage_study.py [share]` runs that share of the samples; all take ten minutes.
"""

import sys
import warnings
from functools import partial

import numpy as np
from joblib import Parallel, delayed
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression

from skjack import BootstrapEstimator, DeleteD, JackknifeEstimator

TEXTBOOK = {"distribution": "normal", "bias_corrected": True}


def beta(rng):
    return {"X": rng.beta(2, 3, size=20)}


def exponential(rng):
    return {"X": rng.exponential(size=20)}


def normal(rng, n):
    return {"X": rng.normal(size=n)}


def pairs(rng):
    x = rng.normal(size=20)
    return {"X": x, "y": 0.5 * x + np.sqrt(0.75) * rng.normal(size=20)}


def unequal_variances(rng):
    x = rng.normal(size=50)
    return {"X": x[:, None], "y": x + np.abs(x) * rng.normal(size=50)}


def unequal_clusters(rng):
    groups = np.repeat(range(6), [5, 5, 10, 20, 40, 120])
    x, noise = rng.normal(size=(2, 6))[:, groups] + rng.normal(size=(2, 200))
    return {"X": x[:, None], "y": x + noise, "groups": groups}


def three_features(rng):
    X = rng.normal(size=(60, 3))
    return {"X": X, "y": X @ [1, 0.5, 0] + rng.normal(size=60)}


def variance(x):
    return np.var(x, ddof=1)


def correlation(a, b):
    return np.corrcoef(a, b)[0, 1]


def textbook(level):
    return {f"textbook, {level:.0%}": {"confidence_level": level, **TEXTBOOK}}


def transformed(name):
    return {f'default, `transform="{name}"`': {"transform": name}}


def bootstrap(statistic):
    return BootstrapEstimator(statistic, n_resamples=1000, random_state=0)


DEFAULT = {"default": {}}
SAWYER = textbook(0.95) | textbook(0.99)
BOOTSTRAP = {
    f"bootstrap, {m}": {"method": m.lower()} for m in ("percentile", "basic", "normal", "BCa")
}
LOG_VARIANCE = JackknifeEstimator(lambda x: np.log(variance(x)))
FOREST = RandomForestRegressor(20, random_state=0)
HALVES = DeleteD(n_resamples=100, random_state=0)

# The case, its data, the true value (None: the estimates' mean), and for each estimator its
# number of samples and its intervals.
STUDY = [
    (
        "Variance, Beta(2, 3), n = 20",
        beta,
        0.04,
        [
            (JackknifeEstimator(variance), 20_000, SAWYER | DEFAULT | transformed("log")),
            (bootstrap(variance), 1000, BOOTSTRAP),
        ],
    ),
    (
        "Log variance, Beta(2, 3), n = 20",
        beta,
        np.log(0.04),
        [
            (LOG_VARIANCE, 20_000, SAWYER | DEFAULT),
        ],
    ),
    (
        "Correlation 0.5, normal, n = 20",
        pairs,
        0.5,
        [
            (JackknifeEstimator(correlation), 20_000, SAWYER | DEFAULT | transformed("fisher")),
            (bootstrap(correlation), 1000, BOOTSTRAP),
        ],
    ),
    (
        "Variance, exponential, n = 20",
        exponential,
        1,
        [
            (JackknifeEstimator(variance), 10_000, textbook(0.95) | DEFAULT | transformed("log")),
            (bootstrap(variance), 1000, BOOTSTRAP),
        ],
    ),
    (
        "Median, normal, n = 101",
        partial(normal, n=101),
        0,
        [
            (JackknifeEstimator(np.median), 10_000, DEFAULT),
            (
                JackknifeEstimator(np.median, cv=DeleteD(random_state=0)),
                10_000,
                {"default, `DeleteD()`": {}},
            ),
            (bootstrap(np.median), 1000, BOOTSTRAP),
        ],
    ),
    (
        "Mean, normal, n = 100, five blocks",
        partial(normal, n=100),
        0,
        [
            (JackknifeEstimator(np.mean, cv=5), 10_000, textbook(0.95) | DEFAULT),
        ],
    ),
    (
        "Slope, noise proportional to x, n = 50",
        unequal_variances,
        1,
        [
            (JackknifeEstimator(LinearRegression()), 5000, DEFAULT),
        ],
    ),
    (
        "Slope, six clusters of 5 to 120 rows",
        unequal_clusters,
        1,
        [
            (JackknifeEstimator(LinearRegression()), 5000, textbook(0.95) | DEFAULT),
        ],
    ),
    (
        "First importance, forest of 20 trees, n = 60",
        three_features,
        None,
        [
            (JackknifeEstimator(FOREST), 100, textbook(0.95) | DEFAULT),
            (
                JackknifeEstimator(FOREST, cv=HALVES),
                100,
                {"default, `DeleteD(n_resamples=100)`": {}},
            ),
        ],
    ),
]


def one_sample(make, estimator, intervals, seed):
    """The first component's estimate and se, whether it was flagged, and its intervals' ends."""
    with warnings.catch_warnings(action="ignore"):
        result = estimator.fit(**make(np.random.default_rng(seed)))
        ends = [end for options in intervals for end in result.confidence_interval(**options)]
    values = result.estimate_, result.se_, bool(result.diagnostics_), *ends
    return [np.ravel(value)[0] for value in values]


def rows(case, make, truth, estimator, samples, intervals):
    run = delayed(partial(one_sample, make, estimator, list(intervals.values())))
    table = Parallel(-1 if samples > 2 else 1)(run(seed) for seed in range(samples))
    estimates, se, flagged, *ends = np.transpose(table)
    truth = estimates.mean() if truth is None else truth
    shared = f"{np.sqrt(np.mean(se**2)) / estimates.std():.2f} | {flagged.mean():.0%} | {samples:,}"
    for name, low, high in zip(intervals, ends[::2], ends[1::2]):
        yield f"| {case} | {name} | {np.mean((low <= truth) & (truth <= high)):.1%} | {shared} |"
        case = ""
        shared = " | | "


def print_table(share):
    print("| Case | Interval | Covers | se / sd | Flagged | Samples |\n|---|---|--:|--:|--:|--:|")
    for case, make, truth, methods in STUDY:
        for i, (estimator, samples, intervals) in enumerate(methods):
            count = max(2, round(share * samples))
            print(*rows("" if i else case, make, truth, estimator, count, intervals), sep="\n")


if __name__ == "__main__":
    print_table(float(sys.argv[1]) if len(sys.argv) > 1 else 1)

"""A classifier's curves and report, against scikit-learn's and a bootstrap loop."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import sklearn.calibration
import sklearn.metrics

from benchmarks.speed import memory_jobs
from benchmarks.speed.data import predictions
from benchmarks.speed.figure import Figure
from benchmarks.speed.measure import process_gib, ratio
from skjack import metrics

# Each function of skjack, scikit-learn's own, and the job that measures its memory.
FUNCTIONS = [
    (metrics.roc_curve, sklearn.metrics.roc_curve, memory_jobs.roc),
    (
        metrics.precision_recall_curve,
        sklearn.metrics.precision_recall_curve,
        memory_jobs.precision_recall,
    ),
    (
        metrics.calibration_curve,
        partial(sklearn.calibration.calibration_curve, n_bins=10, strategy="quantile"),
        memory_jobs.calibration,
    ),
    (metrics.classification_report, sklearn.metrics.classification_report, memory_jobs.report),
]


def figures() -> Iterator[Figure]:
    for ours, theirs, job in FUNCTIONS:
        case = f"`{ours.__name__}`, n = 1,000,000"
        data = inputs_of(ours, 10**6)
        cost = ratio(partial(with_intervals, ours, *data), partial(theirs, *data), rounds=2)
        yield Figure(case, "time over scikit-learn's", cost, at_most=20)
        yield Figure(case, "peak GiB", process_gib(job), at_most=1)

        data = inputs_of(ours, 10**4)
        loop = partial(bootstrap_loop, theirs, *data)
        gain = ratio(loop, partial(with_intervals, ours, *data), rounds=2)
        yield Figure(
            f"`{ours.__name__}`, n = 10,000", "speed-up over 1,000 resamples", gain, at_least=20
        )


def inputs_of(function, n):
    y, risk = predictions(n)
    return y, (risk > 0.5).astype(int) if function is metrics.classification_report else risk


def with_intervals(function, y, output):
    return function(y, output).confidence_interval()


def bootstrap_loop(function, y, output):
    rng = np.random.default_rng(0)
    for _ in range(1000):
        rows = rng.integers(len(y), size=len(y))
        function(y[rows], output[rows])

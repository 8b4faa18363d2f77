"""Metrics in slices, thresholds and leaderboards, against the plain numbers and fairlearn."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from fairlearn.metrics import MetricFrame
from sklearn import metrics as sk

from benchmarks.speed import memory_jobs
from benchmarks.speed.data import FIVE_METRICS, predictions, sliced_log
from benchmarks.speed.figure import Figure
from benchmarks.speed.measure import peak_bytes, process_gib, ratio, seconds
from skjack import leaderboard
from skjack.metrics import metric_report, threshold_curve

N_RESAMPLES = 1000
N_RESAMPLES_TIMED = 20  # MetricFrame's time grows in step with its resamples.


def figures() -> Iterator[Figure]:
    yield from of_slices()
    yield from of_thresholds()
    yield from of_leaderboards()


def of_slices() -> Iterator[Figure]:
    for kind, functions in FIVE_METRICS.items():
        case = f"Five metrics of {kind}, 20 slices"
        large, small = (sliced_log(kind, n) for n in (10**6, 10**5))
        ours = partial(report, functions, *large)
        cost = ratio(ours, partial(plain_numbers, functions, *large), rounds=2)
        yield Figure(f"{case}, n = 1,000,000", "time over the plain numbers", cost, at_most=10)
        growth = ratio(ours, partial(report, functions, *small), rounds=2)
        yield Figure(f"{case}, n = 1,000,000", "time over n = 100,000", growth, at_most=15)

        log = sliced_log(kind, 20_000)
        theirs = seconds(partial(metric_frame, functions, *log)) * N_RESAMPLES / N_RESAMPLES_TIMED
        gain = theirs / seconds(partial(report, functions, *log), patience=1)
        yield Figure(f"{case}, n = 20,000", "speed-up over MetricFrame", gain, at_least=50)

    case = "Five metrics of scores, 20 slices, n = 1,000,000"
    yield Figure(case, "peak GiB", process_gib(memory_jobs.slices), at_most=1)
    case = "The same for two weeks, compared and ranked"
    yield Figure(case, "peak GiB", process_gib(memory_jobs.two_weeks))


def report(functions, y, output, slices):
    return metric_report(y, output, functions, by=slices).summary()


def plain_numbers(functions, y, output, slices):
    for label in np.unique(slices):
        is_in = slices == label
        own = y[is_in], output[is_in]
        for function in functions:
            function(*own)


def metric_frame(functions, y, output, slices):
    return MetricFrame(
        metrics={function.__name__: function for function in functions},
        y_true=y,
        y_pred=output,
        sensitive_features=slices,
        n_boot=N_RESAMPLES_TIMED,
        ci_quantiles=[0.025, 0.975],
        random_state=0,
    ).by_group_ci


def cost(is_bad, is_flagged):
    return np.mean(5 * (is_bad & ~is_flagged) + (~is_bad & is_flagged))


def of_thresholds() -> Iterator[Figure]:
    measure = "time over scikit-learn's `precision_recall_curve`"
    for n in (10**4, 10**6):
        y, risk = predictions(n)
        rng = np.random.default_rng(0)
        for case, functions, keywords in [
            ("", None, {}),
            (" of a cost", cost, {}),
            (", ten rows a group", None, {"groups": rng.integers(n // 10, size=n)}),
            (", weighted", None, {"sample_weight": rng.uniform(0.5, 2, n)}),
        ]:
            weights = keywords.get("sample_weight")
            theirs = partial(sk.precision_recall_curve, y, risk, sample_weight=weights)
            ours = partial(band, y, risk, functions, **keywords)
            value = ratio(ours, theirs, rounds=2)
            yield Figure(f"`threshold_curve`{case}, n = {n:,}", measure, value, at_most=20)
    yield Figure(
        "`threshold_curve`, n = 1,000,000", "peak GiB", process_gib(memory_jobs.thresholds)
    )


def band(*arguments, **keywords):
    return threshold_curve(*arguments, **keywords).confidence_interval()


def of_leaderboards() -> Iterator[Figure]:
    n_rows, n_entries = 10**5, 200
    y, risk = predictions(n_rows)
    rng = np.random.default_rng(1)
    reports = {
        entry: metric_report(y, risk + rng.normal(0, 0.05, n_rows) > 0.5, sk.accuracy_score)
        for entry in range(n_entries)
    }

    def rank():
        return leaderboard(reports).summary()

    case = "`leaderboard` of 200 entries, n = 100,000"
    memory = peak_bytes(rank) / (8 * n_rows * n_entries)
    yield Figure(case, "peak memory over their shifts", memory, at_most=3)
    one_report = partial(metric_report, y, risk > 0.5, sk.accuracy_score)
    yield Figure(case, "time over making its entries", ratio(rank, one_report, 2) / n_entries)

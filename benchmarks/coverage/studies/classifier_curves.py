"""The points and bands of ROC, precision-recall and calibration curves."""

from functools import cache

import numpy as np
from sklearn import metrics as plain
from sklearn.linear_model import LogisticRegression

from benchmarks.coverage.real_tables import pipeline, population
from benchmarks.coverage.report import print_header, print_row
from benchmarks.coverage.trials import trials
from skjack.metrics import calibration_curve, precision_recall_curve, roc_curve

CURVES = {
    "ROC": roc_curve,
    "Precision-recall": precision_recall_curve,
    "Calibration": calibration_curve,
}


@cache
def scored(name):
    """Every row's class, and the risk that one fixed model gives it."""
    X, y = population(name)
    return y, pipeline(X, LogisticRegression(max_iter=1000)).fit(X, y).predict_proba(X)[:, 1]


def true_curve(kind, y, risk, grid, sampled_risk):
    """The whole table's curve. That of calibration is for the bins that the sample chose."""
    if kind == "ROC":
        return np.interp(grid, *plain.roc_curve(y, risk)[:2])
    if kind == "Precision-recall":
        precision, recall, _ = plain.precision_recall_curve(y, risk)
        return precision[::-1][np.searchsorted(recall[::-1], grid)]
    bins = np.searchsorted(np.percentile(sampled_risk, np.arange(10, 100, 10)), risk)
    return np.bincount(bins, y) / np.bincount(bins)


def one_sample(rng, kind, y, risk, n):
    """The share of points covered, whether the band holds all, and whether an interval is void."""
    rows = rng.integers(len(y), size=n)
    if not y[rows].any():
        return np.full(3, np.nan)
    curve = CURVES[kind](y[rows], risk[rows])
    truth = true_curve(kind, y, risk, curve.grid_, risk[rows])
    low, high = curve.confidence_interval()
    band = curve.confidence_interval(simultaneous=True)
    return [
        np.mean((low <= truth) & (truth <= high)),
        np.all((band.low <= truth) & (truth <= band.high)),
        not np.all((low >= 0) & (low < high) & (high <= 1)),
    ]


def print_table():
    print_header(["Table"], ["Positives", "Rows", *CURVES])
    n_void = 0
    for name in ("credit_data", "lending_club", "Default"):
        y, risk = scored(name)
        for n in (300, 1500):
            cells = []
            for kind in CURVES:
                found = trials(one_sample, 300, kind, y, risk, n)
                points, whole, _ = np.nanmean(found, axis=0)
                n_void += np.nansum(found[:, 2])
                cells.append(f"{points:.1%}, {whole:.1%}")
            print_row(name, f"{y.mean():.0%}", f"{n:,}", *cells)
    print(f"{n_void:.0f} curves had an interval of no width, or outside [0, 1].")

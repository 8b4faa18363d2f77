"""Prediction intervals on the next stretch of real series, beside MAPIE's EnbPI."""

import numpy as np
from mapie.regression import TimeSeriesRegressor
from mapie.subsample import BlockBootstrap
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge
from sklearn.model_selection import TimeSeriesSplit

from benchmarks.coverage.real_series import SERIES, lagged
from benchmarks.coverage.report import percent, print_header, print_row
from benchmarks.coverage.trials import trials
from skjack import JackknifeRegressor

N_PAST = 1000
N_NEXT = 200
MODELS = {"Ridge": Ridge(), "Boosting": HistGradientBoostingRegressor(max_iter=30)}


def next_stretch(rng, name, model):
    """Each method's coverage and mean width, from a random place in the series as it really ran."""
    X, y = lagged(name)
    start = rng.integers(len(y) - N_PAST - N_NEXT)
    past = slice(start, start + N_PAST)
    coming = slice(past.stop, past.stop + N_NEXT)

    ends = []
    for cv in (TimeSeriesSplit(5), "quick"):
        fitted = JackknifeRegressor(model, cv=cv).fit(X[past], y[past])
        ends.append(fitted.predict_interval(X[coming], 0.9))
    blocks = BlockBootstrap(n_resamplings=20, n_blocks=10, random_state=0)
    mapie = TimeSeriesRegressor(model, method="enbpi", cv=blocks).fit(X[past], y[past])
    ends.append(mapie.predict(X[coming], ensemble=True, confidence_level=0.9)[1][..., 0].T)
    return [
        (np.mean((low <= y[coming]) & (y[coming] <= high)), np.mean(high - low))
        for low, high in ends
    ]


def print_table():
    print_header(["Model", "Measure"], ["TimeSeriesSplit", "quick", "MAPIE's EnbPI"])
    for label, model in MODELS.items():
        figures = np.array([trials(next_stretch, 30, name, model).mean(axis=0) for name in SERIES])
        coverage = figures[..., 0]
        widths = figures[..., 1] / figures[:, :1, 1]
        print_row(label, "Mean coverage", *map(percent, coverage.mean(axis=0)))
        print_row("", "On the worst series", *map(percent, coverage.min(axis=0)))
        print_row("", "Relative width", *(f"{each:.2f}" for each in widths.mean(axis=0)))

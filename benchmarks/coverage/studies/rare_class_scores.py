"""The AUC and other scores, with about ten positives."""

import numpy as np
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import get_scorer
from sklearn.model_selection import StratifiedKFold

from benchmarks.coverage.real_tables import population
from benchmarks.coverage.report import covers, percent, print_header, print_row
from benchmarks.coverage.trials import trials
from skjack import JackknifeEstimator, cross_val_jackknife

SCORES = ["roc_auc", "average_precision", "f1", "precision"]


def defaults():
    X, y = population("Default")
    return X[["balance", "income"]].to_numpy() / [500, 15_000], y


def balanced():
    return LogisticRegression(class_weight={False: 1, True: 4})


def frozen_scores(rng, model, truth):
    X, y = defaults()
    rows = rng.integers(len(y), size=300)
    if y[rows].sum() < 2:
        return np.full((2, 4), np.nan)
    return covers(
        JackknifeEstimator(FrozenEstimator(model), scoring=SCORES).fit(X[rows], y[rows]), truth
    )


def cross_validated_scores(rng):
    X, y = defaults()
    rows = rng.integers(len(y), size=360)
    if y[rows].sum() < 6:
        return np.full((2, 4), np.nan)
    splits = list(StratifiedKFold(3).split(X[rows], y[rows]))
    fits = [balanced().fit(X[rows[train]], y[rows[train]]) for train, _ in splits]
    truth = [np.mean([get_scorer(name)(fit, X, y) for fit in fits]) for name in SCORES]
    return covers(
        cross_val_jackknife(balanced(), X[rows], y[rows], scoring=SCORES, cv=splits), truth
    )


def print_table():
    print_header(["Score"], ["Test set, t", "Default", "Three folds, t", "Default"])
    model = balanced().fit(*defaults())
    truth = [get_scorer(name)(model, *defaults()) for name in SCORES]
    tested = np.nanmean(trials(frozen_scores, 1000, model, truth), axis=0)
    in_folds = np.nanmean(trials(cross_validated_scores, 400), axis=0)
    for name, shares in zip(SCORES, np.vstack((tested, in_folds)).T):
        print_row(name, *map(percent, shares))

"""How often prediction sets hold a rare class."""

import numpy as np
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression

from benchmarks.coverage.made_up_data import linear
from benchmarks.coverage.trials import trials
from skjack import JackknifeClassifier


def rare_class_covered(rng):
    X, score = linear(rng, 6000)
    y = score > 1.645 * np.sqrt(2.875)
    model = FrozenEstimator(LogisticRegression().fit(X[:1000], y[:1000]))
    sets = JackknifeClassifier(model).fit(X[1000:3000], y[1000:3000])
    rare = X[3000:][y[3000:]]
    return [sets.predict_set(rare, 0.9, per_class=each)[:, 1].mean() for each in (False, True)]


def print_table():
    ordinary, per_class = trials(rare_class_covered, 500).mean(axis=0)
    print(f"A class of 5% is covered {ordinary:.1%} by 90% sets, and {per_class:.1%} per class.")

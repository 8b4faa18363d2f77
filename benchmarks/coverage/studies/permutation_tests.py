"""How often a permutation test rejects a true null."""

import numpy as np

from benchmarks.coverage.report import percent, print_header, print_row
from benchmarks.coverage.trials import trials
from skjack import permutation_test


def slope(X, y):
    return np.linalg.lstsq(np.c_[X, np.ones(len(y))], y)[0][0]


def rejects(rng, kind):
    x, noise, other = rng.normal(size=(3, 40))
    groups = np.arange(40) // 4
    X = np.c_[0.95 * x + np.sqrt(1 - 0.95**2) * other, x]
    data, options = {
        "labels": ((np.dot, x, other > 0), {}),
        "whole groups": ((np.dot, x + 3 * noise[groups], other[groups]), {"groups": groups}),
        "within strata": ((np.dot, x + groups, noise + groups), {"strata": groups}),
        "signs": ((np.mean, x), {"permute": "signs"}),
        "feature": ((slope, X, 2 * x + noise), {"permute": "feature", "feature": 0}),
        "max-T": ((lambda X, y: y @ X, np.c_[X, noise], rng.permutation(groups)), {}),
    }[kind]
    test = permutation_test(*data, **options, n_resamples=199, random_state=rng)
    return np.min(test.adjusted_pvalue) <= 0.05


def print_table():
    print_header(["Test"], ["Rejects at 5%"])
    for kind in ("labels", "whole groups", "within strata", "signs", "feature", "max-T"):
        print_row(kind, percent(trials(rejects, 4000, kind).mean()))

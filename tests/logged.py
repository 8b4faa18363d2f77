"""A made-up log of predictions, and a plain loop over its rows or users."""

import warnings

import numpy as np
import pandas as pd
from scipy.special import expit, softmax


def made_up_log(n=120, seed=0):
    rng = np.random.default_rng(seed)
    margin = rng.normal(size=n)
    log = pd.DataFrame(
        {
            "y": (rng.random(n) < expit(2 * margin)).astype(int),
            "p": expit(margin).round(2).clip(0.01, 0.99),  # The rounding makes ties.
            "amount": np.exp(margin + rng.normal(size=n)),
            "forecast": np.exp(margin),
            "region": rng.choice(["north", "south"], n),
            "device": rng.choice(["desk", "phone"], n),
            "user": rng.integers(n // 3, size=n),
            "weight": rng.uniform(0.5, 2, n),
        }
    )
    return log.assign(guess=(log.p > 0.5).astype(int))


def three_classes(n=90, seed=0):
    """Each row's class, and a matrix of probabilities."""
    rng = np.random.default_rng(seed)
    codes = rng.permutation(n) % 3
    margins = rng.normal(size=(n, 3)) + np.eye(3)[codes]
    return np.array(["ant", "bee", "cat"])[codes], softmax(margins, axis=1)


def by_plain_loop(function, table, units=None):
    """A function of a table, and its standard error from leaving out each row or each unit."""
    units = np.arange(len(table)) if units is None else np.asarray(units)
    with warnings.catch_warnings(action="ignore"):
        estimate = np.asarray(function(table), dtype=float)
        replicates = np.array([function(table[units != unit]) for unit in np.unique(units)])
    n = len(replicates)
    return estimate, np.sqrt((n - 1) * np.var(replicates, axis=0))


def weights_of(table, is_weighted):
    return {"sample_weight": table.weight.to_numpy()} if is_weighted else {}

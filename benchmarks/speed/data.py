"""Made-up data and a statistic, which several studies share with the comparison of releases."""

import numpy as np


def regression(n: int, p: int = 20) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, p))
    return X, X @ rng.normal(size=p) / np.sqrt(p) + rng.normal(size=n)


def classification(n: int, p: int = 20) -> tuple[np.ndarray, np.ndarray]:
    X, y = regression(n, p)
    return X, (y > 0).astype(int)


def predictions(n: int) -> tuple[np.ndarray, np.ndarray]:
    """The classes of so many rows, and the risks that a model gives them."""
    rng = np.random.default_rng(0)
    risk = rng.beta(1, 3, size=n)
    return (rng.random(n) < risk).astype(int), risk


def log_variance(x):
    return np.log(np.var(x, ddof=1))

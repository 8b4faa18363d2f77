"""Made-up data and a statistic, which several studies share with the comparison of releases."""

import numpy as np
from sklearn import metrics

FIVE_METRICS = {
    "scores": [
        metrics.roc_auc_score,
        metrics.average_precision_score,
        metrics.log_loss,
        metrics.brier_score_loss,
        metrics.mean_absolute_error,
    ],
    "labels": [
        metrics.accuracy_score,
        metrics.precision_score,
        metrics.recall_score,
        metrics.f1_score,
        metrics.matthews_corrcoef,
    ],
    "numbers": [
        metrics.mean_absolute_error,
        metrics.root_mean_squared_error,
        metrics.mean_absolute_percentage_error,
        metrics.r2_score,
        metrics.mean_gamma_deviance,
    ],
}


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


def sliced_log(kind: str, n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The true y, the output that the `FIVE_METRICS` of this kind take, and one of 20 slices."""
    y, output = predictions(n)
    rng = np.random.default_rng(1)
    if kind == "labels":
        output = (output > 0.5).astype(int)
    elif kind == "numbers":
        y = output * rng.gamma(5, 0.2, n)
    return y, output, rng.integers(20, size=n)


def multinomial(n, n_classes, n_columns):
    """Normal columns, and classes that follow a logistic model of them."""
    rng = np.random.default_rng(1)
    X = rng.normal(size=(n, n_columns))
    scores = X @ rng.normal(size=(n_columns, n_classes)) * 2 / np.sqrt(n_columns)
    return X, (scores + rng.gumbel(size=scores.shape)).argmax(axis=1)

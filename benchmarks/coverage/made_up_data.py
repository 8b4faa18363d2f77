"""Made-up data that several studies share. Each maker takes a generator and a number of rows."""

import numpy as np
from scipy import special


def column(name, *parameters):
    """A maker of one column, from the generator's distribution of that name."""
    return lambda rng, n: (getattr(rng, name)(*parameters, size=n),)


NORMAL = column("normal")
SKEWED = column("exponential")


def pair(rng, n):
    x = rng.gamma(2, size=n)
    return x, x + rng.gamma(2, size=n)


def normal_pair(rng, n):
    x = rng.normal(size=n)
    return x, 0.5 * x + np.sqrt(0.75) * rng.normal(size=n)


def counts(rng, n):
    x = rng.normal(size=n)
    return x[:, None], rng.poisson(np.exp(0.5 + 0.5 * x))


def linear(rng, n, p=5):
    X = rng.normal(size=(n, p))
    return X, X @ np.linspace(1, 0, p) + rng.normal(size=n)


def labelled(rng, n, p=5):
    X = rng.normal(size=(n, p))
    return X, rng.random(n) < special.expit(X @ np.linspace(1, 0, p))


def correlation(a, b):
    return np.corrcoef(a, b)[0, 1]


def ratio_of_means(a, b):
    return b.mean() / a.mean()

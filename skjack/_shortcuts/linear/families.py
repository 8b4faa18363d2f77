"""A generalised linear model's loss, described by its derivatives in the linear predictor.

`eta` is (..., K, rows), with K = 1 except for the multinomial. A gradient has the same shape
and may overwrite `eta`; a Hessian is (K, K, rows).
"""

from typing import Protocol

import numpy as np
from scipy.linalg import helmert
from scipy.special import expit, softmax

from ..._arguments import Array


class Family(Protocol):
    link: str
    contrasts: Array  # (K, the model's outputs), with orthonormal rows

    def gradient(self, eta: Array, y: Array) -> Array: ...

    def hessian(self, eta: Array, y: Array) -> Array: ...


class Binomial:
    link, contrasts = "logit", np.ones((1, 1))

    def gradient(self, eta: Array, y: Array) -> Array:
        # As sign / (1 + exp(-sign eta)), it keeps its digits for a row that is fitted well.
        sign = 1.0 - 2 * y
        eta *= -sign
        np.exp(eta, out=eta)
        eta += 1
        return np.divide(sign, eta, out=eta)

    def hessian(self, eta: Array, y: Array) -> Array:
        return (expit(eta) * expit(-eta))[None]


class Multinomial:
    """Only differences between classes matter, so the fit has one predictor fewer than classes."""

    link = "softmax"

    def __init__(self, n_classes: int) -> None:
        self.contrasts = helmert(n_classes)

    def gradient(self, eta: Array, y: Array) -> Array:
        observed = y == np.arange(self.contrasts.shape[1])[:, None]
        return self.contrasts @ (softmax(self.contrasts.T @ eta, axis=-2) - observed)

    def hessian(self, eta: Array, y: Array) -> Array:
        proba = softmax(self.contrasts.T @ eta, axis=0)
        spread = self.contrasts[:, :, None] - (self.contrasts @ proba)[:, None]
        return np.einsum("kcn,lcn->kln", spread * proba, spread)


class Tweedie:
    """With a log link. Power 1 is the Poisson loss, and power 2 the Gamma."""

    link, contrasts = "log", np.ones((1, 1))

    def __init__(self, power: float) -> None:
        self.power = power

    def gradient(self, eta: Array, y: Array) -> Array:
        if self.power == 1:
            return np.subtract(np.exp(eta, out=eta), y, out=eta)
        return np.exp((2 - self.power) * eta) - y * np.exp((1 - self.power) * eta)

    def hessian(self, eta: Array, y: Array) -> Array:
        up, down = 2 - self.power, 1 - self.power
        return (up * np.exp(up * eta) - down * y * np.exp(down * eta))[None]

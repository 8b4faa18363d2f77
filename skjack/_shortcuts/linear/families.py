"""A generalised linear model's loss, described by its derivatives in the linear predictor.

`eta` is the linear predictor, as (..., K, rows), with K = 1 except for the multinomial.
"""

import numpy as np
from scipy.linalg import helmert
from scipy.special import expit, softmax

from ..._typing import Array
from .curvature import Curvature, OfClasses, OnePredictor

_DIFFERENCE_STEP = 1e-4  # The error of a central difference is about the square of this.


class Family:
    """The loss of one row."""

    link: str
    # Each further derivative is at most so many times the one before (Bach, 2010).
    bend: float
    contrasts: Array = np.ones((1, 1))  # (K, the model's outputs), with orthonormal rows.

    @property
    def is_curved(self) -> bool:
        """Whether the Hessian changes with the predictor, as it does for all but squares."""
        return self.bend > 0

    def gradient(self, eta: Array, y: Array) -> Array:
        """The first derivative, in the shape of `eta`, which it may overwrite."""
        return self.gradient_of_outputs(eta, y)

    def gradient_of_outputs(self, eta: Array, y: Array) -> Array:
        """The same in the model's own outputs, which differ from the predictors by `contrasts`."""
        raise NotImplementedError

    def second(self, eta: Array, y: Array) -> Array:
        """The second derivative of a loss with one predictor, whose `eta` is here (rows,)."""
        raise NotImplementedError

    def curvature(self, eta: Array, y: Array, w: Array) -> Curvature:
        """The second and third derivatives at these (K, rows) predictors, times the weights."""

        def third() -> Array:
            above, below = (self.second(eta[0] + sign * _DIFFERENCE_STEP, y) for sign in (1, -1))
            return np.asarray((above - below) / (2 * _DIFFERENCE_STEP) * w)

        return OnePredictor(self.second(eta[0], y) * w, third)


class Squares(Family):
    """Half the squared error. Several outputs are separate problems with one Hessian, so K is 1."""

    link = "identity"
    bend = 0.0

    def gradient_of_outputs(self, eta: Array, y: Array) -> Array:
        return np.subtract(eta, y, out=eta)

    def second(self, eta: Array, y: Array) -> Array:
        return np.ones(len(eta))


class Binomial(Family):
    """The log loss of two classes, whose y is 0 or 1."""

    link = "logit"
    bend = 1.0

    def gradient_of_outputs(self, eta: Array, y: Array) -> Array:
        # As sign / (1 + exp(-sign eta)), it keeps its digits for a row that is fitted well.
        sign = 1.0 - 2 * y
        eta *= -sign
        np.exp(eta, out=eta)
        eta += 1
        return np.asarray(np.divide(sign, eta, out=eta))

    def second(self, eta: Array, y: Array) -> Array:
        return np.asarray(expit(eta) * expit(-eta))


class Multinomial(Family):
    """The log loss of more than two classes, whose y is the position of each row's class.

    Only differences between classes matter, so the fit has one predictor fewer than classes.
    An L1 penalty is on each class's own coefficients, and needs them all.
    """

    link = "softmax"
    bend = 2.0

    def __init__(self, n_classes: int, has_l1: bool) -> None:
        self.contrasts = np.eye(n_classes) if has_l1 else helmert(n_classes)

    def gradient(self, eta: Array, y: Array) -> Array:
        return np.asarray(self.contrasts @ self.gradient_of_outputs(self.contrasts.T @ eta, y))

    def gradient_of_outputs(self, eta: Array, y: Array) -> Array:
        # This is the softmax less each row's own class, in place, since it takes much of the time.
        eta -= eta.max(axis=-2, keepdims=True)
        np.exp(eta, out=eta)
        eta *= 1 / eta.sum(axis=-2, keepdims=True)
        eta[..., y, np.arange(len(y))] -= 1
        return eta

    def curvature(self, eta: Array, y: Array, w: Array) -> Curvature:
        return OfClasses(softmax(eta.T @ self.contrasts, axis=1), w, self.contrasts)


class Tweedie(Family):
    """The Tweedie deviance with a log link. Power 1 is the Poisson loss, and 2 the Gamma."""

    link = "log"

    def __init__(self, power: float) -> None:
        self.power = power
        self.bend = max(2 - power, power - 1) if 1 <= power <= 2 else np.inf

    def gradient_of_outputs(self, eta: Array, y: Array) -> Array:
        if self.power == 1:
            return np.subtract(np.exp(eta, out=eta), y, out=eta)
        return np.asarray(np.exp((2 - self.power) * eta) - y * np.exp((1 - self.power) * eta))

    def second(self, eta: Array, y: Array) -> Array:
        up = 2 - self.power
        down = 1 - self.power
        return np.asarray(up * np.exp(up * eta) - down * y * np.exp(down * eta))

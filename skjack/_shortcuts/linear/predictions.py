"""Replicate models that are kept as coefficients, and their predictions."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, softmax
from sklearn.utils.validation import validate_data

from ..._models.structure import chain_of, last_step
from ..._sample import take
from ..._typing import Array, Data, Estimator
from ..steps.context import Numbers
from ..steps.table import Table
from ..steps.walk import Walk
from .design_matrix import DesignMatrix

_LINKS: dict[str, Callable[[Array], Array]] = {
    "identity": lambda eta: eta,
    "log": np.exp,
    "logit": lambda eta: np.concatenate((expit(-eta), expit(eta)), axis=-1),
    "softmax": lambda eta: softmax(eta, axis=-1),
}


@dataclass
class LinearModels:
    """Replicates that share the front of `model`, but for the `numbers` that its steps learn."""

    model: Estimator
    numbers: dict[str, Numbers]  # This is empty if the front does not move.
    positions: Array  # Where each replicate is in those numbers.
    replicates: Array
    coefficients: Array  # (replicates, outputs, width)
    link: str

    def picked(self, which: Array) -> "LinearModels":
        """The models at these positions alone."""
        return replace(
            self,
            positions=self.positions[which],
            replicates=self.replicates[which],
            coefficients=self.coefficients[which],
        )

    def table_of(self, X: Data) -> Table:
        """These rows as they arrive at the last step, in each replicate."""
        if self.numbers:
            return Walk(None, numbers=self.numbers).front(self.model, X)
        return Table(lambda: last_step(self.model, X, any_y=True)[1], {})

    def basis_of(self, X: Data) -> tuple[Array, Array]:
        """The basis of these rows, and its coefficients in each replicate."""
        last = chain_of(self.model)[-1].step
        table = self.table_of(X)
        validate_data(last, table.data, reset=False, accept_sparse=True, dtype=np.float64)

        design_matrix = DesignMatrix(table, last.fit_intercept, None)
        theta = self.coefficients
        if table.moves:
            scaled = theta * design_matrix.scales(self.positions)
            theta = design_matrix.to_basis(
                scaled, np.zeros(1), design_matrix.weights(self.positions)
            )
        return design_matrix.basis, theta

    def respond(self, X: Data, method: str) -> Array:
        """Every replicate's response to every row, as (rows, replicates, columns)."""
        basis, theta = self.basis_of(X)
        eta = basis @ theta.reshape(-1, theta.shape[2]).T
        return self.response(eta.reshape(len(basis), *theta.shape[:2]), method)

    def held_out(self, X: Data, folds: Array, method: str) -> tuple[Array, Array]:
        """The rows that these replicates delete, and each one's response by its own."""
        rows = np.flatnonzero(np.isin(folds, self.replicates))
        basis, theta = self.basis_of(X if len(rows) == len(folds) else take(X, rows))
        own_theta = theta[np.searchsorted(self.replicates, folds[rows])]
        return rows, self.response(np.einsum("np,nkp->nk", basis, own_theta), method)

    def response(self, eta: Array, method: str) -> Array:
        """From linear predictors to predictions or probabilities, on the scale of the user's y."""
        if method == "decision_function":
            return eta
        response = _LINKS[self.link](eta)
        for link in reversed(chain_of(self.model)):
            if link.transforms_y:
                flat = link.step.inverse_transform(response.reshape(-1, response.shape[-1]))
                response = np.asarray(flat).reshape(*response.shape[:-1], -1)
        return response


@dataclass
class LinearEnsemble:
    """All the solved replicates, and `optimum`, the converged full model that they shift from."""

    optimum: LinearModels
    cohorts: list[LinearModels]

"""The lasso and the elastic net without each set of rows, solved exactly.

Given the coefficients' signs, the problem is least squares on the active columns. Each
replicate tries the full fit's signs, and its optimality conditions either prove them right or
suggest the next to try. Coordinate descent finds the signs where that goes round in circles.
"""

import numpy as np
from sklearn.linear_model import ElasticNet

from ..._arguments import Array
from ..._exceptions import Declined
from ..._job import Options
from ..._refits import captured
from ..._schemes.scheme import Scheme
from .design import NOTHING_DELETED, Batch, Design
from .quadratic import Downdate, inverse_root, times
from .solution import Solution

_ROUNDS = 8
_TIE = 1e-9


def lasso(design: Design, scheme: Scheme, options: Options) -> Solution:
    theta = design.theta()
    if len(theta) > 1:
        raise Declined("the lasso has several outputs")
    if not isinstance(design.model.precompute, bool):
        raise Declined("the model has a precomputed Gram matrix")
    solver = _Solver(design, theta[0])
    theta = theta + solver.solve(NOTHING_DELETED)
    if np.isnan(theta).any():
        raise Declined("the lasso has no unique optimum; its columns may be collinear")
    solver = _Solver(design, theta[0])
    shifts = np.empty((scheme.n_replicates, *theta.shape))
    for batch in design.batches(scheme, theta.size, theta.size):
        shifts[batch.replicates, 0] = solver.solve(batch)
    return Solution(theta, shifts, rank_lost=solver.rank_lost)


class _Solver:
    """Minimises RSS / 2 + l1 |theta| + l2 theta^2 / 2: the model's objective times the weight."""

    def __init__(self, design: Design, theta: Array) -> None:
        self.design, self.theta = design, theta
        self.residuals = design.y.astype(np.float64).ravel() - design.A @ theta
        self.pull = (self.residuals * design.w) @ design.A
        self.rank_lost: list[int] = []
        self.columns: dict[int, Array] = {}

    def solve(self, batch: Batch) -> Array:
        """Shifts from theta, with NaN where the optimum is not unique."""
        signs = np.tile(np.sign(self.theta) * self.design.penalised, (len(batch), 1))
        shifts = self._search(batch, signs)
        for b in np.flatnonzero(np.isnan(shifts[:, 0])):
            shifts[b] = self._by_descent(batch[b : b + 1])
        return shifts

    def _search(self, batch: Batch, signs: Array) -> Array:
        """Follow the optimality conditions from these signs. Equal signs are tried together."""
        shifts = np.full(signs.shape, np.nan)
        for _ in range(_ROUNDS):
            alike: dict[bytes, list[int]] = {}
            for b in np.flatnonzero(np.isnan(shifts[:, 0])).tolist():
                alike.setdefault(signs[b].astype(np.int8).tobytes(), []).append(b)
            for members in map(np.array, alike.values()):
                shifts[members], signs[members] = self._try(batch[members], signs[members[0]])
        return shifts

    def _penalties(self, batch: Batch) -> tuple[Array, Array]:
        model, design = self.design.model, self.design
        size = model.alpha * design.kept_weight(batch)[:, None] * design.penalised
        return size * model.l1_ratio * batch.stretch, size * (1 - model.l1_ratio) * batch.stretch**2

    def _gram(self, active: Array) -> Array:
        """These lines of A' W A, which for wide data is too large to hold whole."""
        A = self.design.A
        if new := [j for j in active.tolist() if j not in self.columns]:
            self.columns.update(zip(new, A[:, new].T * self.design.w @ A))
        return np.array([self.columns[j] for j in active.tolist()]).reshape(-1, A.shape[1])

    def _try(self, batch: Batch, signs: Array) -> tuple[Array, Array]:
        """The shifts where these signs are optimal, NaN elsewhere; and the next signs to try."""
        design, theta = self.design, self.theta
        free = (signs != 0) | (design.penalised == 0)
        active, dropped = np.flatnonzero(free), np.flatnonzero(~free & (theta != 0))
        (l1, l2), full_l2 = self._penalties(batch), self._penalties(NOTHING_DELETED)[1][0, active]
        gram = self._gram(active)
        shifts = np.tile(np.where(free, 0, -theta), (len(batch), 1))
        root = inverse_root(gram[:, active] + np.diag(full_l2), worst=1e10)
        if root is None:
            return shifts * np.nan, signs

        rows, w = design.A[batch.rows], design.w[batch.rows]
        pull = self.pull + theta[dropped] @ self._gram(dropped)

        def kept_pull() -> Array:
            """The kept rows' A' W e at the current shifts."""
            errors = self.residuals[batch.rows] - np.einsum("bmp,bp->bm", rows, shifts)
            return pull - shifts[:, active] @ gram - np.einsum("bm,bmp->bp", errors * w, rows)

        left = times(rows[:, :, active], root)
        downdate = Downdate(root, left, left * w[:, :, None])
        unbalanced = (kept_pull() - l1 * signs)[:, active] - full_l2 * theta[active]
        moves = downdate.solve(unbalanced[:, None])
        moves = downdate.with_penalty_change(moves, l2[:, active] - full_l2, theta[active])
        shifts[:, active] = moves[:, 0]

        force = kept_pull()
        leaves = ((theta + shifts) * signs < 0) & (l1 > 0)
        # At a tie, as between two equal columns, either may take the coefficient.
        enters = ~free & (np.abs(force) > l1 * (1 - _TIE * (l2 == 0)))
        shifts[(leaves | enters).any(axis=1) | np.isnan(force).any(axis=1)] = np.nan
        return shifts, np.where(enters, np.sign(force), np.where(leaves, 0, signs))

    def _by_descent(self, one: Batch) -> Array:
        """One replicate's shift, starting from scikit-learn's solver at a tight tolerance."""
        design, model = self.design, self.design.model
        kept = np.delete(np.arange(len(design.A)), one.rows[0])
        if not design.w[kept].any():
            return self.theta * np.nan
        tight = ElasticNet(model.alpha, l1_ratio=model.l1_ratio, tol=1e-13, max_iter=100_000)
        tight.set_params(fit_intercept=design.intercept, warm_start=True)
        rows = (design.A[kept] / one.stretch)[:, : design.p], design.y[kept].ravel(), design.w[kept]
        # scikit-learn 1.6 never moves the coefficient of a constant column from where it starts.
        varies = np.ptp(rows[0][rows[2] > 0], axis=0) > 0
        tight.coef_ = np.ravel(self.theta * one.stretch)[: design.p] * varies
        with captured():
            tight.fit(*rows)
        theta = np.append(tight.coef_, tight.intercept_)[: len(self.theta)] / np.ravel(one.stretch)
        proved = self._search(one, (np.sign(theta) * design.penalised)[None])[0]
        if not np.isnan(proved[0]):
            return proved
        if _has_unique_optimum(tight, *rows):
            return theta - self.theta  # a leverage near 1 defeats the downdate, but not descent
        self.rank_lost += one.replicates.tolist()
        return self.theta * np.nan


def _has_unique_optimum(fit: ElasticNet, features: Array, y: Array, w: Array) -> bool:
    """It has, if the columns whose pull matches the L1 penalty have full rank.

    A fit that is not at an optimum declines: a loose refit among converged ones would be worse.
    """
    l1, l2 = fit.alpha * fit.l1_ratio, fit.alpha * (1 - fit.l1_ratio)
    centred = features - np.average(features, 0, w) * fit.fit_intercept
    pull = (y - fit.predict(features)) * w @ centred / w.sum() - l2 * fit.coef_
    excess = np.where(fit.coef_, np.abs(pull - l1 * np.sign(fit.coef_)), np.abs(pull) - l1)
    if excess.max() > 1e-7 * fit.alpha:
        raise Declined("coordinate descent does not converge on these columns")
    tied = (centred * np.sqrt(w)[:, None])[:, np.abs(pull) > l1 * (1 - 1e-6)]
    if l2 or not tied.size:
        return True
    return bool(np.linalg.matrix_rank(tied / np.linalg.norm(tied, axis=0), 1e-8) == tied.shape[1])

"""Generalised linear models without each set of rows, solved to convergence.

The full fit is polished by Newton's method. Each replicate starts from one Newton step with
the downdated Hessian (Pregibon, 1981), and batches of replicates repeat that step together, as
matrix products. The few that do not settle get a Newton solve of their own.
"""

from contextlib import suppress
from functools import cached_property

import numpy as np

from ..._arguments import BATCH_CELLS, Array
from ..._exceptions import Declined, Failure
from ..._job import Options
from ..._refits.progress import Progress
from ..._schemes.scheme import Scheme
from .design import NOTHING_DELETED, Batch, Design
from .least_squares import penalised
from .objective import Objective, has_identity_link
from .quadratic import Downdate, inverse_root, settle, times
from .solution import MOST_PARAMETERS, Solution

PATIENCE_SECONDS = 60
_TOLERANCE = 1e-7  # of a replicate's shift
_FAR = 0.2  # a leverage, or a move of a row's own predictor, too large for one step


def glm(design: Design, scheme: Scheme, options: Options) -> Solution:
    model = design.model
    if has_identity_link(model) and model.power == 0:
        return penalised(design, scheme, model.alpha, averaged=True)
    solver = _Solver(Objective.of(design))
    approximate = options.approximate and not solver.objective.balanced
    n_outputs, dimension = len(solver.theta), solver.theta.size
    shifts = np.empty((scheme.n_replicates, 1, dimension))
    one_step = np.zeros(scheme.n_replicates, dtype=bool)
    advice = "Blocks (cv=100) are quicker."
    if not (approximate or solver.objective.balanced):
        advice += " So is algorithm='approximate', which costs a few fits and is close at large n."
    # Exact steps pass over all rows, so a batch is kept short enough to report progress.
    per_replicate = dimension if approximate else max(dimension, len(design.A) // 512)
    with Progress(scheme.n_replicates, options.verbose, PATIENCE_SECONDS, advice) as progress:
        for batch in design.batches(scheme, 2 * n_outputs * dimension, per_replicate):
            shifts[batch.replicates], one_step[batch.replicates] = solver.solve(batch, approximate)
            progress.advance(len(batch))
    if one_step.any():
        solver.correct(shifts[:, 0], one_step)
    contrasts = solver.objective.family.contrasts
    shifts = shifts.reshape(-1, *solver.theta.shape)
    shifts = shifts if contrasts.size == 1 else contrasts.T @ shifts
    theta, link = contrasts.T @ solver.theta, solver.objective.family.link
    return Solution(theta, shifts, link, approximate, solver.failures, solver.rank_lost)


class _Solver:
    """A replicate's shift is one vector: the K rows of theta, end to end."""

    def __init__(self, objective: Objective) -> None:
        self.objective, self.family, self.A = objective, objective.family, objective.design.A
        self.penalty = objective.penalties(NOTHING_DELETED)[0]
        self.failures: dict[int, Failure] = {}
        self.rank_lost: list[int] = []
        start = self.family.contrasts @ objective.design.theta()
        if start.size > MOST_PARAMETERS:
            raise Declined(f"the model has more than {MOST_PARAMETERS:,} coefficients")
        theta = root = None
        with suppress(Failure):  # a loose fit can be so far out that it only looks separated
            theta = objective.minimise(start, objective.w, self.penalty)
        if theta is None:
            theta = objective.minimise(self._neutral(start), objective.w, self.penalty)
        if theta is not None:
            root = inverse_root(objective.hessian(theta, objective.w, self.penalty), worst=1e12)
        if theta is None or root is None:
            raise Declined("the model has no unique optimum; its columns may be collinear")
        self.theta, self.root, self.eta = theta, root, theta @ self.A.T
        self.slopes = self.family.gradient(self.eta.copy(), objective.y) * objective.w
        self.curvature = self.family.hessian(self.eta, objective.y) * objective.w

    def _neutral(self, theta: Array) -> Array:
        neutral = np.zeros_like(theta)
        if self.family.link == "log" and self.objective.design.intercept:
            neutral[:, -1] = np.log(np.average(self.objective.y, weights=self.objective.w))
        return neutral

    def solve(self, batch: Batch, approximate: bool) -> tuple[Array, Array]:
        """The batch's shifts, and which of them are only one step."""
        objective, (n_outputs, n_columns) = self.objective, self.theta.shape
        rows = self.A.take(batch.rows, axis=0)
        flat = len(batch), -1, self.theta.size
        blocks = self.root.reshape(n_outputs, n_columns, -1).swapaxes(0, 1)
        left = times(rows, blocks.reshape(n_columns, -1)).reshape(*batch.rows.shape, n_outputs, -1)
        right = np.einsum("klbm,bmld->bmkd", self.curvature[:, :, batch.rows], left)
        downdate = Downdate(self.root, left.reshape(flat), right.reshape(flat))
        penalties = objective.penalties(batch)
        shifts = downdate.solve_rows(self.slopes.T[batch.rows].reshape(len(batch), -1, 1))
        change = np.tile(penalties - self.penalty, n_outputs)
        shifts = downdate.with_penalty_change(shifts, change, self.theta.ravel())

        one_step = np.zeros(len(batch), dtype=bool)
        if approximate:
            own = np.einsum("bkp,bmp->bkm", shifts.reshape(-1, *self.theta.shape), rows)
            one_step = (np.abs(own).max(axis=(1, 2)) < _FAR) & (downdate.slack > 1 - _FAR)
            one_step &= (np.abs(np.log(np.atleast_2d(batch.stretch))) < _FAR).all(axis=1)
        whole = np.ones(len(batch), dtype=bool)
        if self.family.link != "log":  # a true refit reports the class that has vanished
            whole &= objective.kept_classes(batch).all(axis=1)
        exact = np.flatnonzero(whole & ~one_step)

        def step(which: Array, current: Array) -> Array:
            gradients = self._gradients(batch[exact[which]], current, penalties[exact[which]])
            return -downdate.solve(gradients, exact[which])

        rounding = 1e-12 * np.sqrt(objective.w.mean())
        shifts[exact], unsettled = settle(step, shifts[exact], self.root, _TOLERANCE, rounding)
        for b in np.union1d(exact[unsettled], exact[np.isnan(shifts[exact, 0, 0])]):
            shifts[b] = self._alone(batch[b : b + 1], penalties[b])
        shifts[~whole] = np.nan
        return shifts, one_step & whole

    def _gradients(self, batch: Batch, shifts: Array, penalties: Array) -> Array:
        """Each replicate's own gradient at its current solution, in tiles that fit the cache."""
        objective, n_rows = self.objective, len(self.A)
        thetas = self.theta + shifts.reshape(-1, *self.theta.shape)
        gradients = penalties[:, None] * thetas
        width = min(n_rows, 4096)
        height = max(1, BATCH_CELLS // (width * len(self.theta)))
        for top in range(0, len(batch), height):
            tile, part = slice(top, top + height), batch[top : top + height]
            factor = objective.reweighing(part) if objective.balanced else None
            for start in range(0, n_rows, width):
                span = slice(start, start + width)
                slopes = self.family.gradient(
                    times(thetas[tile], self.A[span].T), objective.y[span]
                )
                if factor is not None:
                    slopes *= factor[:, None, span]
                b, m = np.nonzero((part.rows >= start) & (part.rows < start + width))
                slopes[b, :, part.rows[b, m] - start] = 0
                gradients[tile] += times(slopes, self.weighted[span])
        return gradients.reshape(shifts.shape)

    @cached_property
    def weighted(self) -> Array:
        w = self.objective.w
        return self.A if (w == 1).all() else self.A * w[:, None]

    def _alone(self, one: Batch, penalty: Array) -> Array | float:
        objective = self.objective
        w = objective.w * (objective.reweighing(one)[0] if objective.balanced else 1)
        w[one.rows[0]] = 0
        replicate = int(one.replicates[0])
        try:
            theta = objective.minimise(self.theta, w, penalty) if w.any() else None
        except Failure as failure:
            self.failures[replicate] = Failure(str(failure))
            return np.nan
        if theta is None:
            self.rank_lost.append(replicate)
        return np.nan if theta is None else (theta - self.theta).ravel()

    def correct(self, shifts: Array, one_step: Array) -> None:
        """Add the third-derivative term, which one step leaves out and the bias depends on.

        It is -H^-1 T[d, d] / 2 for a shift d: O(n p) each, but linear in d d', so its sum over
        all replicates costs O(n p^2). That sum is shared out by the shifts' squared sizes.
        """
        steps, (n_outputs, n_columns) = shifts[one_step], self.theta.shape
        second = (steps.T @ steps).reshape(n_outputs, n_columns, n_outputs, n_columns)
        spread = np.array(
            [
                [np.einsum("np,np->n", self.A @ second[k, :, j], self.A) for j in range(n_outputs)]
                for k in range(n_outputs)
            ]
        )
        third, y, nudge = np.empty_like(self.eta), self.objective.y, 1e-4
        for k, move in enumerate(nudge * np.eye(n_outputs)[:, :, None]):
            slope = self.family.hessian(self.eta + move, y) - self.family.hessian(
                self.eta - move, y
            )
            third[k] = (slope * spread).sum(axis=(0, 1)) / (2 * nudge)
        total = -self.root @ ((third * self.objective.w @ self.A).ravel() @ self.root) / 2
        sizes = np.square(steps @ np.linalg.inv(self.root).T).sum(axis=1)
        steps += np.outer(sizes / (sizes.sum() or 1), total)
        shifts[one_step] = steps

"""Solve with a Hessian that has lost some rows, from one factorisation of the whole."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from ..._arguments import Array

LEAST_SLACK = 1e-6


def inverse_root(hessian: Array, worst: float) -> Array | None:
    """W with W' H W = I, or None if H, scaled to a unit diagonal, has a condition over `worst`."""
    scale = np.sqrt(np.diagonal(hessian))
    if not (np.isfinite(hessian).all() and (scale > 0).all()):
        return None
    values, vectors = np.linalg.eigh(hessian / scale / scale[:, None])
    if len(values) and not values[0] * worst > values[-1]:
        return None
    return vectors / np.sqrt(values) / scale[:, None]


def inverse_root_by_qr(rows: Array, worst: float) -> Array | None:
    """The same for H = rows' rows, without squaring the condition; `worst` is that of `rows`."""
    triangle = np.linalg.qr(rows, mode="r")
    scale = np.linalg.norm(triangle, axis=0)
    if len(triangle) < len(scale) or not scale.all() or np.linalg.cond(triangle / scale) > worst:
        return None
    return np.asarray(solve_triangular(triangle, np.eye(len(scale))))


class Downdate:
    """For each replicate of a batch, H - left' right: the Hessian without its deleted rows.

    `left` and `right` are (B, m, D) and already multiplied by `root`, which turns H into the
    identity. `slack` is at most the smallest eigenvalue of what remains, 1 - leverage for one
    row. A replicate with less than `least` is not `regular`, and its solutions are NaN.
    """

    def __init__(self, root: Array, left: Array, right: Array, least: Any = LEAST_SLACK) -> None:
        self.root, self.left, self.right = root, left, right
        self.back = root.T.copy()  # BLAS has a faster kernel for small, untransposed matrices
        m, dimension = left.shape[1:]
        self.through_rows = m <= max(dimension, 1)  # Woodbury's identity: invert the smaller matrix
        if m == 1:
            lost = np.einsum("bij,bij->b", right, left)[:, None, None]
        else:
            lost = right @ _t(left) if self.through_rows else _t(left) @ right
        self.slack = 1 - (lost[:, 0, 0] if m == 1 else np.linalg.norm(lost, axis=(1, 2)))
        if m > 1 and (doubtful := np.flatnonzero(self.slack < np.maximum(least, 0.05))).size:
            self.slack[doubtful] = 1 - np.linalg.eigvals(lost[doubtful]).real.max(axis=1, initial=0)
        self.regular = self.slack > least
        lost[~self.regular] = 0
        self.inverse = 1 / (1 - lost) if m == 1 else np.linalg.inv(np.eye(lost.shape[1]) - lost)
        self.inverse[~self.regular] = np.nan

    def solve(self, vectors: Array, which: Any = slice(None)) -> Array:
        """Apply the inverse to (B, K, D) vectors, for these replicates of the batch."""
        white, inverse = times(vectors, self.root), _t(self.inverse[which])
        if self.through_rows:
            white += white @ _t(self.right[which]) @ inverse @ self.left[which]
        else:
            white = white @ inverse
        return times(white, self.back)

    def solve_rows(self, multipliers: Array) -> Array:
        """`solve` for the vectors left' multipliers, given (B, m, K) multipliers."""
        if self.left.shape[1] == 1:
            white = _t(multipliers) * self.inverse * self.left
        elif self.through_rows:
            white = _t(self.inverse @ multipliers) @ self.left
        else:
            white = _t(multipliers) @ self.left @ _t(self.inverse)
        return times(white, self.back)

    def with_penalty_change(self, shifts: Array, change: Array, theta: Array) -> Array:
        """Correct solutions for a Hessian whose diagonal, the L2 penalty, changes by (B, D)."""
        if not change.any():
            return shifts
        change = change[:, None, :]

        def step(which: Array, current: Array) -> Array:
            pull = change[which] * (theta + current)
            return shifts[which] - self.solve(pull, which) - current

        result, unsettled = settle(step, shifts, self.root, 1e-12)
        for b in unsettled:
            matrix = np.eye(len(self.root)) - self.left[b].T @ self.right[b]
            matrix += self.root.T * change[b] @ self.root
            pull = (change[b] * (theta + shifts[b])) @ self.root
            regular = np.linalg.cond(matrix) < 1 / LEAST_SLACK
            result[b] = (
                shifts[b] - np.linalg.solve(matrix, pull.T).T @ self.root.T if regular else np.nan
            )
        return result


def settle(
    step: Callable[[Array, Array], Array],
    start: Array,
    root: Array,
    tolerance: float,
    rounding: float = 0.0,
) -> tuple[Array, Array]:
    """Add `step(which, current)` until what remains is within `tolerance` of each solution.

    Returns the solutions, and the replicates whose steps did not shrink fast enough.
    """
    current, unit = start.copy(), np.linalg.norm(root, axis=1)

    def size(vectors: Array) -> Array:
        return np.abs(vectors / unit).max(axis=(1, 2), initial=0)

    previous, unsettled = size(start), []
    which = np.flatnonzero(~np.isnan(previous))
    for passes in range(40):
        if not len(which):
            break
        change = step(which, current[which])
        current[which] += change
        moved, whole = size(change), size(current[which])
        rate = moved / previous[which] if passes else np.full(len(which), 0.5)
        previous[which] = moved
        # The steps shrink geometrically, so those to come sum to moved * rate / (1 - rate).
        done = (moved * np.minimum(rate, 0.5) * 2 <= tolerance * whole) | (moved <= rounding)
        failing = ~done & ~((rate < 0.6) & np.isfinite(moved))
        unsettled.append(which[failing])
        which = which[~done & ~failing]
    return current, np.concatenate([which, *unsettled])


def times(stack: Array, matrix: Array) -> Array:
    """`stack @ matrix` as one product, instead of one for each entry of the stack."""
    flat = stack.reshape(stack.shape[0] * stack.shape[1], stack.shape[2]) @ matrix
    return flat.reshape(*stack.shape[:2], matrix.shape[1])


def _t(stack: Array) -> Array:
    return stack.swapaxes(1, 2)

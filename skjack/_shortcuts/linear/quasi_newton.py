"""Minimise several convex objectives at once, from an inverse Hessian that is only roughly right.

Repeating a Newton step with a fixed matrix M converges slowly, or not at all, where the true
Hessian has moved far from it. L-BFGS (Nocedal and Wright, 2006, algorithm 7.4) corrects M by the
last few steps s and the changes y of the gradient over them, so that it maps each y to its s.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..._typing import Array

# This takes the numbers of some of the problems, and a (problems, ...) vector for each.
OfProblems: TypeAlias = Callable[[Array, Array], Array]

_MEMORY = 12


def descend(
    gradient: OfProblems,
    solve: OfProblems,
    start: Array,
    unit: Array,
    tolerance: float,
    noise: float,
    max_gradients: int,
) -> tuple[Array, Array]:
    """Each problem's solution, and whether it has converged. `solve` applies the matrix M.

    One has converged when what remains is within `tolerance` of the solution's size, or the step is
    below `noise`, both in units of `unit`. The others are left at their last good point.
    """
    weights = 1 / unit.ravel() ** 2

    def size(vectors: Array) -> Array:
        return np.asarray(np.sqrt(np.square(vectors.reshape(len(vectors), -1)) @ weights))

    solutions = start.copy()
    has_converged = np.zeros(len(start), dtype=bool)
    pending = np.arange(len(start))
    gradients = gradient(pending, solutions)
    steps = -solve(pending, gradients)
    # The steps shrink geometrically. The first is of second order in the rate, or larger.
    rates = 3 * np.sqrt(size(steps) / size(solutions))
    history: list[tuple[Array, Array, Array]] = []

    for iteration in range(max_gradients):
        step_sizes = size(steps)
        # Where many steps are needed, M is poor, and a step may show only a part of what remains.
        remaining = step_sizes * np.fmin(2 * rates, 1) * (1 if iteration < 3 else 4)
        is_done = (remaining <= tolerance * size(solutions[pending])) | (step_sizes <= noise)
        solutions[pending[is_done]] += steps[is_done]
        has_converged[pending[is_done]] = True

        goes_on = ~is_done & np.isfinite(step_sizes)
        if not goes_on.any():
            break
        if not goes_on.all():
            pending, gradients, steps = pending[goes_on], gradients[goes_on], steps[goes_on]
            step_sizes = step_sizes[goes_on]
            history = [(s[goes_on], y[goes_on], rho[goes_on]) for s, y, rho in history]

        trial_gradients = gradient(pending, solutions[pending] + steps)
        changes = np.nan_to_num(trial_gradients - gradients)
        curvatures = _dots(steps, changes)
        history = [*history[1 - _MEMORY :], (steps, changes, _inverse_if_positive(curvatures))]

        # A step that goes far past the minimum along its line is not taken. It has still shown
        # the curvature along that line, so the next one is shorter.
        is_taken = _dots(steps, trial_gradients) <= -_dots(steps, gradients) / 2
        solutions[pending] += np.where(is_taken, steps, 0)
        gradients = np.where(is_taken, trial_gradients, gradients)
        steps = _next_steps(gradients, history, lambda vectors: solve(pending, vectors))  # noqa: B023
        rates = np.where(is_taken.ravel(), size(steps) / step_sizes, 1)
    return solutions, has_converged


def _next_steps(
    gradients: Array, history: list[tuple[Array, Array, Array]], solve: Callable[[Array], Array]
) -> Array:
    """The two loops of L-BFGS. `history` has each step s, its y, and rho = 1 / (s @ y)."""
    vectors = -gradients
    alphas = []
    for s, y, rho in reversed(history):
        alphas.append(rho * _dots(s, vectors))
        vectors -= alphas[-1] * y
    vectors = solve(vectors)
    for (s, y, rho), alpha in zip(history, reversed(alphas)):
        vectors += (alpha - rho * _dots(y, vectors)) * s
    return vectors


def _dots(first: Array, second: Array) -> Array:
    """The product of two (problems, J, width) vectors of each problem, as (problems, 1, 1)."""
    return np.asarray(np.einsum("bjp,bjp->b", first, second)[:, None, None])


def _inverse_if_positive(values: Array) -> Array:
    return np.asarray(1 / np.where(values > 0, values, np.inf))

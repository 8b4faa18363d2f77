"""Turn a search's `param_grid`, `n_iter` and `random_state` into its candidates."""

import copy
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from sklearn.model_selection import ParameterGrid, ParameterSampler

from .._arguments import check_count, draw_seed
from .._exceptions import format_items
from .._typing import Seed

_N_SEEDS = 2**32  # scikit-learn takes no larger seed.


def candidates_of(grid: Any, n_iter: int | None, random_state: Seed) -> Collection[dict[str, Any]]:
    """Every point of the grid, or those that `RandomizedSearchCV` would draw from it."""
    candidates: Collection[dict[str, Any]]
    if n_iter is not None:
        candidates = _drawn(grid, check_count("n_iter", n_iter, 1), random_state)
    elif isinstance(grid, ParameterSampler | ParameterGrid):
        candidates = grid
    else:
        _refuse_distributions(grid)
        candidates = ParameterGrid(grid)
    return candidates


def seed_of_folds(random_state: Seed) -> int:
    """The seed that shuffles the folds. A generator is left as it was, to draw the candidates."""
    return draw_seed(copy.deepcopy(random_state)) % _N_SEEDS


def _drawn(grid: Any, n_iter: int, random_state: Seed) -> ParameterSampler:
    if isinstance(grid, ParameterSampler):
        raise ValueError(
            "param_grid is a ParameterSampler, which has drawn its own number of candidates. "
            "Leave out n_iter, or pass the distributions themselves."
        )
    if isinstance(grid, ParameterGrid):
        grid = grid.param_grid
    if not (random_state is None or isinstance(random_state, np.random.RandomState)):
        random_state = draw_seed(random_state) % _N_SEEDS
    return ParameterSampler(grid, n_iter, random_state=random_state)


def _refuse_distributions(grid: Any) -> None:
    parts = grid if isinstance(grid, list | tuple) else [grid]
    names = [
        name
        for part in parts
        if isinstance(part, Mapping)
        for name, values in part.items()
        if hasattr(values, "rvs")
    ]
    if names:
        raise ValueError(
            f"param_grid has a distribution for {format_items(dict.fromkeys(names))}, which has no "
            "end of values. Say how many candidates to draw, as in n_iter=40, or give a list."
        )

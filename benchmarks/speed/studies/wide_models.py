"""Logistic regressions with hundreds of columns: their time, memory and accuracy."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from oracles import coefficients, tight
from sklearn.base import clone
from sklearn.pipeline import Pipeline, make_pipeline

from benchmarks.speed import memory_jobs, wide_tables
from benchmarks.speed.figure import Figure
from benchmarks.speed.measure import process_gib, seconds
from benchmarks.speed.tasks import (
    cost_in_fits,
    exact_fit,
)

IN_FITS = "time in plain fits"


def figures() -> Iterator[Figure]:
    yield from wide_logistic()
    yield from growth_with_columns()


def wide_logistic() -> Iterator[Figure]:
    for case, make, limit in (
        ("Logistic, 300 columns, n = 20,000", wide_tables.normal_columns, 60),
        ("Logistic, flights, 126 columns, n = 327,346", wide_tables.flights, 15),
        ("Logistic, titles, 876 words, n = 4,284", wide_tables.titles, 60),
    ):
        job = make()
        yield Figure(case, IN_FITS, cost_in_fits(*job), at_most=limit)
        yield Figure(case, "largest error of a shift, in se", largest_error(*job), at_most=1e-4)
        if make is wide_tables.flights:
            yield Figure(case, "process memory, GiB", process_gib(memory_jobs.flights), at_most=1)


def largest_error(model, X, y):
    """In standard errors, over the three most influential rows and three at random."""
    result = exact_fit(model, X, y)
    shifts = (result.replicates_ - result.estimate_) / result.se_
    is_known = ~np.isnan(result.se_)
    influence = np.abs(shifts[:, is_known]).max(axis=1)
    influence[np.isnan(result.replicates_).any(axis=1)] = 0
    rows = [*np.argsort(influence)[-3:], *np.random.default_rng(0).integers(len(y), size=3)]

    *front, last = [step for _, step in model.steps] if isinstance(model, Pipeline) else [model]
    converged = make_pipeline(*front, tight(last))
    estimate = coefficients(clone(converged).fit(X, y))
    errors = []
    for row in rows:
        is_kept = np.arange(len(y)) != row
        refit = coefficients(clone(converged).fit(X[is_kept], y[is_kept]))
        errors.append(np.abs((refit - estimate) / result.se_ - shifts[row])[is_known].max())
    return max(errors)


def growth_with_columns() -> Iterator[Figure]:
    widths = (20, 50, 100, 300, 1000)
    times = [seconds(partial(exact_fit, *wide_tables.normal_columns(p)), 3) for p in widths]
    for k in range(1, len(widths)):
        growth = times[k] / times[k - 1] / (widths[k] / widths[k - 1]) ** 2
        case = f"Logistic, from {widths[k - 1]} to {widths[k]:,} columns, n = 20,000"
        yield Figure(case, "growth of the time over that of np²", growth, at_most=1)

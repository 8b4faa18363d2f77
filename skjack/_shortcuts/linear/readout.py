"""From a cohort's coefficients to the statistic that was asked for."""

from typing import NamedTuple

import numpy as np

from ..._exceptions import Declined
from ..._models.structure import chain_of, copy_with_attributes, with_steps
from ..._statistics import ModelStatistic
from ..._statistics.attributes import owner_of
from ..._statistics.responses import ResponseStatistic
from ..._typing import Array
from ..steps.registry import STEPS
from ..steps.table import Table
from .cohort import Cohort, Solution
from .converged import coefficient_table, with_coefficients
from .responses import response_shifts


class Reading(NamedTuple):
    """A cohort's statistic."""

    at_anchor: Array  # (components,)
    shifts: Array  # (R, components)
    is_solved: Array  # (R,). The shifts of the others mean nothing.


def coefficient_columns(statistic: ModelStatistic) -> slice | None:
    """The columns of the coefficient table that are the statistic, if it is no more than that."""
    last = chain_of(statistic.model)[-1].step
    path = statistic.reading.quantity
    if statistic.reading.scorer is not None or callable(path):
        return None
    if path is None:
        return slice(0)
    if path == "auto":
        return slice(None)
    if owner_of(statistic.model, path) is not last:
        return None

    columns = {"coef_": slice(None)}
    if last.fit_intercept:
        columns = {"coef_": slice(-1), "intercept_": slice(-1, None)}
    return columns.get(path.split(".")[-1])


def needs_copies(statistic: ModelStatistic) -> bool:
    """Whether the statistic can be read only from a copy of the model for each replicate."""
    return coefficient_columns(statistic) is None and not isinstance(statistic, ResponseStatistic)


def check_copies(cohort: Cohort) -> None:
    """Decline unless a copy of the full fit, made as a replicate's is, gives the estimate."""
    value = _read_copy(cohort, coefficient_table(cohort.last), 0)
    if not np.allclose(value, cohort.job.statistic.estimate, rtol=1e-11, atol=0):
        raise Declined("the statistic reads more of the model than its coefficients")


def read_statistic(cohort: Cohort, solution: Solution) -> Reading:
    """The statistic at the cohort's solution. To save memory, this overwrites its shifts."""
    job = cohort.job
    if isinstance(job.statistic, ResponseStatistic):
        changes = job.scheme.changes(cohort.replicates)
        models = cohort.models(solution)
        at_anchor, shifts = response_shifts(
            job.statistic, job.sample, models, changes, solution.is_solved
        )
        return Reading(at_anchor, shifts, solution.is_solved)

    _rescale_to_own_y(solution, cohort.context.y)
    columns = coefficient_columns(job.statistic)
    if columns is None:
        return _read_copies(cohort, solution)
    return _read_coefficients(cohort, solution, columns)


def _rescale_to_own_y(solution: Solution, y: Table) -> None:
    """Turn the shifts for the anchor's y into those for each replicate's own, in place."""
    for output, move in y.moves.items():
        scale = np.reshape(move.scale, (-1, 1))
        solution.shifts[:, output] *= scale
        solution.shifts[:, output] += solution.coefficients[output] * (scale - 1)
        solution.shifts[:, output, -1] += move.offset


def _read_coefficients(cohort: Cohort, solution: Solution, columns: slice) -> Reading:
    """A statistic that is these columns of the coefficient table."""
    statistic = cohort.job.statistic
    for column, is_absent in cohort.design_matrix.absent.items():
        solution.shifts[is_absent, :, column] = np.nan
    at_anchor = solution.coefficients[:, columns].ravel()
    shifts = solution.shifts[..., columns].reshape(len(solution.shifts), -1)
    if cohort.model is statistic.model or not len(at_anchor):
        return Reading(at_anchor, shifts, solution.is_solved)

    # Another state may have other columns. Reading their positions as coefficients matches them.
    numbered = np.zeros(solution.coefficients.shape)
    numbered[:, columns] = np.arange(len(at_anchor)).reshape(len(numbered), -1)
    model = with_steps(cohort.model, {id(cohort.last): with_coefficients(cohort.last, numbered)})
    matched = np.ravel(statistic.layout.flatten(statistic.read(model, cohort.job.sample)))
    positions = np.nan_to_num(matched).astype(int)
    at_anchor = np.where(np.isnan(matched), np.nan, at_anchor[positions])
    return Reading(at_anchor, shifts[:, positions], solution.is_solved)


def _read_copies(cohort: Cohort, solution: Solution) -> Reading:
    """Any other statistic, from a copy of the model for each replicate."""
    at_anchor = _read_copy(cohort, solution.coefficients, 0)
    values = np.full((len(solution.shifts), len(at_anchor)), np.nan)
    for position in np.flatnonzero(solution.is_solved).tolist():
        coefficients = solution.coefficients + solution.shifts[position]
        values[position] = _read_copy(cohort, coefficients, position)
    # Where a copy fails, a true refit shows whose fault it is.
    return Reading(
        at_anchor, values - at_anchor, solution.is_solved & np.isfinite(values).all(axis=1)
    )


def _read_copy(cohort: Cohort, coefficients: Array, position: int) -> Array:
    """The statistic of a model with these coefficients and this replicate's front, or NaN."""
    job = cohort.job
    copies = {id(cohort.last): with_coefficients(cohort.last, coefficients)}
    for path, step in cohort.walk.steps.items():
        numbers = cohort.walk.numbers[path]
        learned = {name: numbers[name][position].copy() for name in numbers if name.endswith("_")}
        shared_attributes = STEPS[type(step)].shared_attributes
        if learned or shared_attributes is not None:
            copies[id(step)] = copy_with_attributes(step, learned, shared_attributes)

    replicate = int(cohort.replicates[position])
    sample = job.sample
    if job.statistic.reads_rows:
        sample = sample.copy() if replicate < 0 else job.scheme.resample(sample, replicate)
    try:
        value = job.statistic.read(with_steps(cohort.model, copies), sample)
        return np.ravel(job.statistic.layout.flatten(value))
    except Exception:
        return np.full(len(job.statistic.estimate), np.nan)

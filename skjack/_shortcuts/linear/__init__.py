"""The shortcut for linear models, alone or behind a pipeline's front.

docs/internals.md explains the terms, the equations and the letters in the shapes.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from ..._arguments import fits_in_memory
from ..._batches import batch_slices, positions_by_key
from ..._capture import capture_warnings
from ..._exceptions import Declined, Failure
from ..._job import Job, LinearDetails, Outcome, Roughness, ShortcutOptions
from ..._models.parts import fitted_steps
from ..._models.structure import chain_of
from ..._refits.progress import Progress
from ..._schemes.scheme import Scheme
from ..._statistics import ModelStatistic
from ..._statistics.responses import ResponseStatistic
from ..._typing import Array, Estimator
from .budget import Budget
from .cohort import Cohort, Solution
from .converged import Converged, coefficient_table
from .objective import check_model
from .predictions import LinearEnsemble, LinearModels
from .readout import check_copies, coefficient_columns, needs_copies, read_statistic
from .responses import working_bytes
from .working_model import WorkingModel

# A cohort costs about so many refits, so a state with fewer replicates is refitted one by one.
_COHORT_COST = 4
_MAX_NARROW_COEFFICIENTS = 100  # Up to here, BLAS was measured to be quicker on one thread.
_MIN_CHUNK_ELEMENTS = 2**23  # However small the data, a chunk may hold 64 MiB.
_MIN_CHUNK_SIZE = 32
# On a budget, a statistic f(model, X) may be called once for each of up to 2,000 rows. That
# takes seconds, and the time grows with the square of the rows.
_MAX_ROWS_READ = 2000**2
_ADVICE = (
    "Blocks are quicker: cv=100, or cv='quick' with algorithm='refit'. So is "
    "algorithm='approximate', which is close at large n."
)


def linear_shortcut(job: Job[ModelStatistic, Scheme], options: ShortcutOptions) -> Outcome:
    """Every replicate's shift, from the model's coefficients. Raises `Declined` if it cannot."""
    statistic = job.statistic
    check_model(chain_of(statistic.model)[-1].step)
    params = statistic.full.fitter.params(job.sample)
    unknown = [key for key in params if key.split("__")[-1] != "sample_weight"]
    if unknown:
        raise Declined(f"fit is given {unknown[0]}")
    n_rows_read = job.scheme.n_replicates * job.sample.n_rows
    if (
        statistic.reading.n_row_arguments
        and options.max_refits < np.inf
        and n_rows_read > _MAX_ROWS_READ
    ):
        raise Declined("the statistic would read all the rows again in each of many replicates")
    if isinstance(statistic, ResponseStatistic):
        _check_memory_of_responses(job)

    progress = Progress(job.scheme.n_replicates, options.verbose, _ADVICE)
    try:
        with progress, np.errstate(all="ignore"), _blas_limit(statistic.model):
            return _Run(job, options, progress).outcome()
    except np.linalg.LinAlgError as error:
        raise Declined(f"the linear algebra failed ({error})") from None
    except Failure as failure:
        if (
            statistic.reading.quantity is None
        ):  # Only predictions are wanted, and they stay meaningful.
            raise Declined(str(failure)) from None
        raise ValueError(f"The estimate has no standard error: {failure}.") from None


def _check_memory_of_responses(job: Job[ModelStatistic, Scheme]) -> None:
    n_replicates = job.scheme.n_replicates
    n_outputs, width = coefficient_table(chain_of(job.statistic.model)[-1].step).shape
    of_result = 8 * n_replicates * len(job.statistic.estimate)
    working = working_bytes(n_replicates * n_outputs, job.sample.n_rows, width)
    if not fits_in_memory(of_result + working):
        raise Declined(f"{n_replicates:,} replicates would not fit in memory")


def _blas_limit(model: Estimator) -> AbstractContextManager[object]:
    """A context that keeps BLAS to one thread if the model is narrow.

    Narrow products gain nothing from threads, and lose much: SciPy has a BLAS of its own, whose
    threads still spin after the fit.
    """
    if chain_of(model)[-1].step.coef_.size > _MAX_NARROW_COEFFICIENTS:
        return nullcontext()
    limit: AbstractContextManager[object] = _thread_pools().limit(limits=1, user_api="blas")
    return limit


_thread_pools = cache(ThreadpoolController)


class _Run:
    """Solves the replicates in the full fit's state, and then those in each other state."""

    def __init__(
        self, job: Job[ModelStatistic, Scheme], options: ShortcutOptions, progress: Progress
    ) -> None:
        self.job = job
        self.options = options
        self.progress = progress
        self.budget = Budget(options.refits_instead)
        self.reads_copies = needs_copies(job.statistic)
        self.n_replicates = job.scheme.n_replicates
        self.is_solved = np.zeros(self.n_replicates, dtype=bool)
        self.n_split_by_step = Counter[str]()
        self.result: Outcome | None = None  # The first cohort starts it.

    def outcome(self) -> Outcome:
        """Solve one cohort after another, and leave the rest to true refits."""
        job = self.job
        waiting = self._solve_around(job.statistic.model, -1, np.arange(self.n_replicates))
        outcome = self.result
        assert outcome is not None and outcome.linear is not None

        cost = self.n_replicates - self.is_solved.sum() - sum(map(len, waiting))
        while waiting:
            if cost + _COHORT_COST * len(waiting) > self.options.max_refits:
                raise Declined(self._main_cause())
            members = waiting.pop()
            cost += _COHORT_COST
            # Whatever goes wrong around this anchor, true refits will show or get right.
            with suppress(Declined, Failure, ValueError), capture_warnings():
                sample = job.scheme.resample(job.sample, int(members[0]))
                anchor_model = outcome.linear.converged.measure(sample).model
                waiting += self._solve_around(anchor_model, members[0], members[1:])

        outcome.unsolved = np.flatnonzero(~self.is_solved)
        if len(outcome.unsolved) > self.n_replicates / 10 and self.n_split_by_step.total():
            outcome.linear.refit_reason = (
                f"Many replicates need a refit, because {self._main_cause()}."
            )
        return outcome

    def _main_cause(self) -> str:
        """A clause that names the step which split off the most replicates."""
        step = self.n_split_by_step.most_common(1)[0][0]
        return f"what the pipeline's {step} learns or is given changes between replicates"

    def _chunks(self, members: Array) -> Iterator[Array]:
        """Few enough replicates for their counts, or the axes of their PCA, to fit in memory."""
        n_rows = self.job.sample.n_rows
        model = self.job.statistic.model
        per_replicate = 1 + sum(
            np.size(getattr(step, "components_", ())) for _, step in fitted_steps(model)
        )
        if self.job.scheme.is_dense:
            per_replicate += n_rows

        max_elements = max(_MIN_CHUNK_ELEMENTS, n_rows * getattr(model, "n_features_in_", 1))
        chunk_size = max(_MIN_CHUNK_SIZE, max_elements // per_replicate)
        return (members[chunk] for chunk in batch_slices(len(members), chunk_size))

    def _solve_around(self, model: Estimator, anchor: int, members: Array) -> list[Array]:
        """Solve the members that share the anchor's state, and return the others by their states.

        `model` is the fit of the replicate `anchor`. A state that too few share is left out.
        """
        chunks = (np.append(anchor, chunk) for chunk in self._chunks(members))
        states = np.concatenate([self._solve_chunk(model, chunk)[1:] for chunk in chunks])
        others = np.flatnonzero(np.abs(states) > 0)  # This leaves out NaN too.
        by_state = (others[positions] for positions in positions_by_key(states[others]))
        return [members[positions] for positions in by_state if len(positions) >= _COHORT_COST]

    def _solve_chunk(self, model: Estimator, replicates: Array) -> Array:
        """Solve those that share the state of the first, and return the state of each."""
        is_first = self.result is None
        with capture_warnings():  # The full fit has given these warnings already.
            cohort = Cohort(self.job, model, replicates, self.reads_copies, is_first)
            cohort.check_size(has_budget=self.options.max_refits < np.inf)
            if self.reads_copies and is_first:
                check_copies(cohort)
        self.n_split_by_step.update(cohort.context.n_split_by_step)

        solution = cohort.solve(self.options.approximate, self.progress, self.budget)
        with capture_warnings():
            self._absorb(cohort, solution)
        return cohort.context.state

    def _absorb(self, cohort: Cohort, solution: Solution) -> None:
        """Put a cohort's shifts, and what else it has shown, into the outcome."""
        statistic = self.job.statistic
        # The models must be taken first, because reading the statistic uses up the shifts.
        models = cohort.models(solution) if statistic.keeps_models else None
        at_anchor, shifts, is_solved = read_statistic(cohort, solution)
        if self.result is None:
            self.result = self._new_outcome(cohort, solution, at_anchor, shifts)
        outcome = self.result
        details = outcome.linear
        assert details is not None

        if cohort.context.jumping_step:
            outcome.roughness = Roughness.UNKNOWN
            details.jumping_step = cohort.context.jumping_step
        if cohort.model is statistic.model:
            for position, step in cohort.context.range_steps.items():
                details.range_steps[int(cohort.replicates[position])] = step

        positions = np.flatnonzero(is_solved)
        solved = cohort.replicates[positions]
        if not np.may_share_memory(outcome.shifts, shifts):
            outcome.shifts[solved] = shifts[positions] + (at_anchor - details.optimum)
        self.is_solved[solved] = True
        if models is not None and len(positions):
            details.models.cohorts.append(models.picked(positions))

    def _new_outcome(
        self, cohort: Cohort, solution: Solution, optimum: Array, shifts: Array
    ) -> Outcome:
        """The outcome as the first cohort, whose anchor is the full fit, starts it."""
        statistic = self.job.statistic
        first = np.zeros(1, dtype=int)
        link = cohort.objective.family.link
        full_model = LinearModels(cohort.model, {}, first, first, solution.coefficients[None], link)
        converged = Converged(statistic, optimum, solution.coefficients, solution.n_null)
        details = LinearDetails(optimum, converged, LinearEnsemble(full_model, []))

        columns = coefficient_columns(statistic)
        reads_model = columns is not None or isinstance(statistic, ResponseStatistic)
        if reads_model and solution.optimum is not None:
            parts = cohort.design_matrix, cohort.objective, solution.optimum
            details.working_model = WorkingModel(*parts, solution.largest_leverage)
        if columns is not None and solution.is_flat.any():
            details.is_arbitrary = solution.is_flat[:, columns].ravel()

        # A cohort that holds every replicate gives its own table of shifts, which saves a copy.
        holds_all = len(cohort.replicates) > self.n_replicates
        return Outcome(
            shifts[1:] if holds_all else np.empty((self.n_replicates, len(optimum))),
            algorithm="approximate" if solution.is_approximate else "exact",
            roughness=Roughness.UNKNOWN if self.reads_copies else Roughness.SMOOTH,
            subtracted=self.reads_copies,
            linear=details,
        )

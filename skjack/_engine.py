"""The estimate's shift in every replicate: by a shortcut if one applies, else by refits."""

from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from ._arguments import check_choice
from ._exceptions import Declined, Failure, ReplicateError
from ._job import Job, Outcome, Refits, ShortcutOptions
from ._models.roughness import is_tree_model
from ._refits import Workers, refit
from ._schemes.scheme import DeleteOneRow, Scheme
from ._shortcuts import SHORTCUTS
from ._shortcuts.repeated_rows import RepeatedRows
from ._statistics import ModelStatistic
from ._typing import Algorithm, Array, OnError

_MAX_ROWS_FOR_TREES = 50  # With more, refitting trees without each row gets a warning at once.


class Promise(NamedTuple):
    """The most refits that the user has been led to expect, and why there may be more."""

    max_refits: int
    excuse: str  # This clause completes "This takes 300 refits, because".
    remedy: str = ""  # If this clause is given, it replaces the usual advice on speed.


@dataclass(frozen=True)
class Engine:
    """Finds a job's outcome, and decides what becomes of the replicates that fail."""

    workers: Workers
    algorithm: Algorithm = "auto"
    # "refuse" raises as "raise" does, for a caller that has no way to drop a replicate.
    on_error: OnError | Literal["refuse"] = "refuse"
    audits: bool = True
    # With "refuse", this sentence ends the error's message.
    remedy: str = "Mend the data, the model or the statistic: every replicate is needed."
    promise: Promise | None = None  # If it cannot be kept, the user is told at once.
    # Whether a shortcut that costs far more than the refits gives way to them. Its numbers differ
    # from theirs by a solver's noise, so only cv="auto" and "quick" allow that.
    weighs_costs: bool = False

    def __post_init__(self) -> None:
        check_choice("algorithm", self.algorithm, ("auto", "refit", "approximate"))

    def for_probes(self) -> "Engine":
        """An engine for probes, whose progress, warnings and failures do not concern the user."""
        workers = self.workers.for_probes()
        return replace(self, workers=workers, algorithm="auto", on_error="drop", weighs_costs=False)

    def run(self, job: Job[Any, Any]) -> Outcome:
        """The outcome by a shortcut if that is allowed and applies, and otherwise by refits."""
        refit_reason = ""
        if self.algorithm != "refit":
            try:
                return self.by_any_shortcut(job)
            except Declined as reason:
                self.report(reason)
                refit_reason = f"There is no shortcut, because {reason}."
        return self.by_refits(job, refit_reason)

    def report(self, reason: Declined) -> None:
        """Tell the user that there is no shortcut, if they insisted on one or asked."""
        if self.algorithm == "approximate":
            raise ValueError(
                f"algorithm='approximate' does not apply: {reason}. Use algorithm='auto' to "
                "refit, with cv='auto' or n_jobs=-1 if that is slow."
            ) from None
        if self.workers.verbose:
            print(f"skjack: no shortcut, because {reason}.")

    def by_any_shortcut(self, job: Job[Any, Any], max_refits: float = np.inf) -> Outcome:
        """As `by_shortcut`, with the shortcut for repeated rows as a second choice."""
        try:
            return self.by_shortcut(job, max_refits)
        except Declined as reason:
            own_reason = str(reason)
        try:
            if repeated := RepeatedRows.of(job, max_refits):
                return self._by_examples(job, repeated)
        except Declined as reason:
            raise Declined(f"{own_reason}, and {reason}") from None
        raise Declined(own_reason)

    def _by_examples(self, job: Job[Any, Any], repeated: RepeatedRows) -> Outcome:
        """Evaluate one replicate of each kind."""
        examples = repeated.kinds.examples
        of_examples = self._refit(job, examples, "")
        outcome = repeated.outcome(of_examples)
        self._check_failures(outcome.failures, job.scheme)
        repeated.audit(of_examples)
        if self.workers.verbose:
            print(f"skjack: exact shortcut for repeated rows, and {len(examples):,} evaluations.")
        return outcome

    def by_shortcut(
        self, job: Job[Any, Any], max_refits: float = np.inf, as_released: bool = False
    ) -> Outcome:
        """Take the statistic's shortcut, and refit the replicates that it leaves unsolved.

        Raises `Declined` if there is no shortcut, or if it leaves too many. `ShortcutOptions`
        explains the arguments.
        """
        shortcut = next(each for kind, each in SHORTCUTS if isinstance(job.statistic, kind))
        n_replicates = job.scheme.n_replicates
        options = ShortcutOptions(
            approximate=self.algorithm == "approximate",
            verbose=self.workers.verbose,
            audits=self.audits,
            max_refits=max_refits,
            refits_instead=min(max_refits, n_replicates) if self.weighs_costs else np.inf,
            as_released=as_released,
        )
        outcome = shortcut(job, options)

        unsolved = outcome.unsolved
        if len(unsolved) > max_refits:
            raise Declined(f"the shortcut leaves {len(unsolved):,} replicates to true refits")
        refit_reason = "" if outcome.linear is None else outcome.linear.refit_reason
        if self.workers.verbose:
            count = f"{len(unsolved):,} true refits. {refit_reason}".strip()
            print(f"skjack: {outcome.algorithm} shortcut, and {count}")

        if len(unsolved):
            rest = (
                job if outcome.linear is None else replace(job, statistic=outcome.linear.converged)
            )
            outcome.refits = self._refit(rest, unsolved, refit_reason)
            outcome.shifts[unsolved] = outcome.refits.values - job.statistic.estimate
            outcome.failures.update(outcome.refits.failures)

        self._check_failures(outcome.failures, job.scheme)
        outcome.shifts[list(outcome.failures)] = np.nan
        return outcome

    def by_refits(self, job: Job[Any, Any], refit_reason: str = "") -> Outcome:
        """The outcome of measuring every replicate from scratch."""
        refits = self._refit(job, None, refit_reason)
        self._check_failures(refits.failures, job.scheme)
        shifts = refits.values - job.statistic.estimate
        everything = np.arange(len(refits.values))
        return Outcome(shifts, "refit", everything, refits.failures, subtracted=True, refits=refits)

    def _refit(self, job: Job[Any, Any], replicates: Array | None, refit_reason: str) -> Refits:
        n_refits = job.scheme.n_replicates if replicates is None else len(replicates)
        noun = "refits" if isinstance(job.statistic, ModelStatistic) else "evaluations"
        promise = self.promise
        known_slowness = ""
        remedy = ""
        if promise is None:
            if n_refits > _MAX_ROWS_FOR_TREES and _refits_trees_by_row(job):
                known_slowness = (
                    f"The trees are about to be refitted {n_refits:,} times, once without each row."
                )
        elif n_refits > promise.max_refits:
            known_slowness = f"This takes {n_refits:,} {noun}, because {promise.excuse}."
            remedy = promise.remedy
        return refit(
            self.workers,
            job,
            replicates,
            stop_at_failure=self.on_error != "drop",
            refit_reason="" if remedy else refit_reason,
            known_slowness=known_slowness,
            remedy_if_slow=remedy,
        )

    def _check_failures(self, failures: dict[int, Failure], scheme: Scheme) -> None:
        """Raise for the first failure, unless failures may be dropped and enough replicates are
        left.
        """
        if not failures:
            return
        first = min(failures)
        message = f"{scheme.describe(first)} failed: {failures[first]}.{scheme.failure_remedy}"
        if self.on_error == "raise":
            message += " Mend the data or the statistic, or leave out failures with "
            message += "on_error='drop'."
        elif self.on_error == "refuse":
            message += f" {self.remedy}"
        elif scheme.n_replicates - len(failures) < 2:
            message += f" So did {len(failures) - 1:,} more, which leaves too few for a result."
        else:
            return
        raise ReplicateError(message.strip()) from failures[first].__cause__


def _refits_trees_by_row(job: Job[Any, Any]) -> bool:
    is_refitted = isinstance(job.statistic, ModelStatistic)
    return is_refitted and type(job.scheme) is DeleteOneRow and is_tree_model(job.statistic.model)

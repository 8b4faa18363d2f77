"""The result of a statistic that an engine has measured in each replicate."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._bootstrap.acceleration import run_side_jackknife
from .._bootstrap.relabelling import choose_relabelling
from .._engine import Engine
from .._exceptions import JackknifeWarning
from .._findings.bootstrap_checks import BootstrapChecks
from .._findings.incomplete import incomplete_replicates
from .._findings.jackknife_checks import JackknifeChecks
from .._inference.bootstrap import weighting
from .._inference.moments import Moments
from .._jackknife.auto_and_quick import Run
from .._jackknife.default_intervals import IntervalFacts, facts_of_job
from .._job import Job
from .._refits.fingerprint import fingerprint
from .._sample.units import index_of, row_labels
from .._schemes.bootstrap import BootstrapScheme
from .._schemes.simulations import Simulations
from .._shifts import Shifts
from .._statistics import FunctionStatistic, Statistic
from .._statistics.known_metrics import starts_with_truth
from .._typing import Array, Data
from .bootstrap import _BootstrapResult, bootstrap_result
from .captions import caption_of
from .jackknife import JackknifeResult, jackknife_result
from .records import BootstrapRecord, Caption, Deletions

_SIMULATED = (
    "The samples are simulated, so the intervals hold only if simulate's family fits the data. BCa "
    "corrects for bias here, and has no acceleration."
)


def result_of_run(
    run: Run,
    moments: Moments,
    caption: Caption,
    *,
    checks: type[JackknifeChecks] | None = JackknifeChecks,
    is_explained: Array | bool = False,
    findings: Iterable[JackknifeWarning] = (),
    last_notes: Iterable[str] = (),
    facts: IntervalFacts | None = None,
) -> JackknifeResult:
    """Give `jackknife_result` all that the job and its outcome know, or these `facts`."""
    job, outcome, engine, description = run
    deletions = Deletions.of(job.scheme, job.sample, description).of_truth(*_truth_of(job))
    return jackknife_result(
        Shifts.of_job(job, outcome, moments, is_explained),
        deletions if checks else replace(deletions, time_order=None),
        caption,
        facts or facts_of_job(job, outcome, moments),
        checker=checks and partial(checks, job=job, outcome=outcome, engine=engine),
        findings=[*incomplete_replicates(job, outcome, moments.se), *findings],
        last_notes=last_notes,
    )


def _truth_of(job: Job[Statistic, Any]) -> tuple[Data, Data]:
    """The true y, and the X of a model. Either is None if skjack does not know of it."""
    statistic = job.statistic
    sample = job.sample
    if not isinstance(statistic, FunctionStatistic):
        return sample.y, sample.X
    if statistic.model is not None:  # A frozen model's X may have given way to row numbers.
        return sample.y, None
    return (sample.X if starts_with_truth(statistic.function) else None), None


def result_of_bootstrap(
    job: Job[Statistic, BootstrapScheme],
    engine: Engine,
    findings: Iterable[JackknifeWarning],
    notes: list[str],
) -> _BootstrapResult:
    """Measure the resamples, and give `bootstrap_result` all that is then known."""
    draws = job.scheme
    is_simulated = isinstance(draws, Simulations)
    side = None
    acceleration = np.zeros(len(job.statistic.estimate))
    label_findings: list[JackknifeWarning] = []
    side_findings: list[JackknifeWarning] = []
    if is_simulated:
        outcome = engine.by_refits(job)
    else:
        relabelling, label_findings = choose_relabelling(job)
        job = replace(job, scheme=draws.with_relabelling(relabelling))
        side, side_findings = run_side_jackknife(job, engine)
        acceleration = side.acceleration()
        side = side.to_keep()
        outcome = engine.run(job)

    moments = outcome.moments(weighting(draws.n_replicates, len(outcome.dropped), draws.ddof))
    has_own_labels = not np.array_equal(row_labels(job.sample), np.arange(job.sample.n_rows))
    record = BootstrapRecord(
        outcome.dropped,
        draws.ddof,
        acceleration,
        draws.description,
        caption_of(job.statistic),
        _digest_of_resamples(job),
        index_of(job.sample),
        has_own_labels,
        is_simulated,
        side,
    )
    incomplete = incomplete_replicates(job, outcome, moments.se)
    return bootstrap_result(
        Shifts.of_job(job, outcome, moments),
        record,
        partial(BootstrapChecks, job=job, outcome=outcome, engine=engine),
        findings=[*findings, *label_findings, *incomplete, *side_findings],
        last_notes=[*notes, _SIMULATED] if is_simulated else notes,
    )


def _digest_of_resamples(job: Job[Statistic, BootstrapScheme]) -> str:
    """A text that is equal for two bootstraps that can be paired, or empty if none can."""
    draws = job.scheme
    digest = f"{draws.n_replicates} {draws.digest_of_draws()}"
    if not isinstance(draws, Simulations):
        return digest
    # A simulated sample depends on the function, and on the data that it is given.
    with suppress(Exception):
        return f"{digest} {fingerprint((draws.simulate, job.sample.X, job.sample.y))}"
    return ""

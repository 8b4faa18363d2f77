"""Run the jackknife on the side of a bootstrap, for BCa's acceleration and for its findings."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._engine import Engine
from .._exceptions import Declined, JackknifeWarning, ReplicateError
from .._findings.jackknife_checks import JackknifeChecks
from .._findings.ordered_rows import ordered_rows
from .._job import Job, Outcome
from .._refits import refit
from .._sample.times import time_order
from .._schemes.bootstrap import BootstrapScheme, random_blocks
from .._schemes.scheme import DeleteOneRow, DeletionScheme, delete_one
from .._statistics.statistic import Statistic
from .side_jackknife import SideJackknife


def run_side_jackknife(
    job: Job[Statistic, BootstrapScheme], engine: Engine
) -> tuple[SideJackknife, list[JackknifeWarning]]:
    """A jackknife of the same units, and its findings of what defeats both.

    Without a shortcut, it takes no more refits than the bootstrap itself.
    """
    bootstrap = job.scheme
    has_many_units = len(bootstrap.units) > bootstrap.n_replicates
    engine = replace(engine.for_probes(), algorithm="approximate" if has_many_units else "auto")

    jackknife = Job(job.statistic, job.sample, delete_one(bootstrap.units))
    strata = bootstrap.strata
    outcome = None
    with suppress(Declined, ReplicateError):
        outcome = engine.by_shortcut(jackknife, bootstrap.n_replicates, as_released=has_many_units)

    deletes_blocks = outcome is None and has_many_units
    if deletes_blocks:
        blocks, strata = random_blocks(strata, bootstrap.n_replicates, bootstrap.seed)
        scheme = DeletionScheme.of_units(bootstrap.units, "random blocks", blocks)
        jackknife = replace(jackknife, scheme=scheme)
    if outcome is None:
        refits = refit(engine.workers, jackknife, stop_at_failure=False)
        shifts = refits.values - job.statistic.estimate
        outcome = Outcome(shifts, "refit", subtracted=True, refits=refits)

    sizes = np.broadcast_to(jackknife.scheme.sizes, len(outcome.shifts))
    side = SideJackknife(
        outcome.shifts, strata, sizes, deletes_blocks, bootstrap.n_replicates, bootstrap.seed
    )
    if not side.is_answered.all():
        return side, []
    moments = outcome.moments(jackknife.scheme.weighting)
    findings = JackknifeChecks.of(jackknife, outcome, moments, engine).findings_of_extremes()
    if type(jackknife.scheme) is DeleteOneRow:
        findings += ordered_rows(outcome.shifts, time_order(job.sample), job.statistic.layout)
    return side, findings

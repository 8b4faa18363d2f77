"""What a jackknife on the side tells about a bootstrap."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._engine import Engine
from .._exceptions import Declined, JackknifeWarning, ReplicateError
from .._findings.jackknife_checks import JackknifeChecks
from .._inference.bootstrap import acceleration
from .._job import Job, Outcome
from .._schemes.bootstrap import BootstrapScheme
from .._schemes.scheme import DeletionScheme, delete_one
from .._statistics.statistic import Statistic
from .._typing import Array


def acceleration_and_extremes(
    job: Job[Statistic, BootstrapScheme], engine: Engine
) -> tuple[Array, list[JackknifeWarning]]:
    """BCa's acceleration, and the findings of extreme values, which defeat a bootstrap too."""
    has_many_units = len(job.scheme.units) > job.scheme.n_replicates
    engine = replace(engine.for_probes(), algorithm="approximate" if has_many_units else "auto")
    jackknife, outcome, strata = _side_jackknife(job, engine)

    findings = []
    is_answered = ~np.isnan(outcome.shifts).all(axis=1)
    if np.all(is_answered):
        moments = outcome.moments(jackknife.scheme.weighting)
        findings = JackknifeChecks(jackknife, outcome, moments, engine).findings_of_extremes()

    strata = [np.intersect1d(each, np.flatnonzero(is_answered)) for each in strata]
    strata = [each for each in strata if len(each)]
    sizes = np.broadcast_to(jackknife.scheme.sizes, len(outcome.shifts))
    return acceleration(outcome.shifts, strata, sizes), findings


def _side_jackknife(
    job: Job[Statistic, BootstrapScheme], engine: Engine
) -> tuple[Job[Statistic, DeletionScheme], Outcome, list[Array]]:
    """A jackknife of the same units, its outcome, and the replicates of each stratum.

    Without a shortcut, it takes no more refits than the bootstrap itself.
    """
    bootstrap = job.scheme
    jackknife = Job(job.statistic, job.sample, delete_one(bootstrap.units))
    strata = bootstrap.strata
    with suppress(Declined, ReplicateError):
        return jackknife, engine.by_shortcut(jackknife, bootstrap.n_replicates), strata

    if len(bootstrap.units) > bootstrap.n_replicates:
        blocks, strata = bootstrap.random_blocks()
        jackknife = replace(jackknife, scheme=blocks)
    refits = engine.refitter.run(jackknife, stop_at_failure=False)
    shifts = refits.values - job.statistic.estimate
    return jackknife, Outcome(shifts, "refit", subtracted=True, refits=refits), strata

"""The general engine: measure the full sample, and then each replicate from scratch."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias, TypeVar

import numpy as np

from .._job import Job, Refits, measure_replicate
from .._sample import Sample
from .._schemes.scheme import Scheme
from .._statistics import Statistic
from .._statistics.freeze_hints import hint_for_speed
from .._typing import Array, Estimator
from .checkpoints import Identity
from .parallel_map import Work, Workers, check_n_calls

# Measures a full sample that is to have so many replicates. It gives the statistic, and the sample
# in the form that the statistic takes.
StatisticMaker: TypeAlias = Callable[[Sample, int], tuple[Statistic, Sample]]
AnyScheme = TypeVar("AnyScheme", bound=Scheme)


def start_job(
    workers: Workers,
    make: StatisticMaker,
    sample: Sample,
    scheme: AnyScheme,
    n_replicates: int | None = None,
) -> Job[Statistic, AnyScheme]:
    """Measure the full sample. `n_replicates` is how many will be held, if not all the scheme's."""
    with workers.holding_warnings():
        statistic, sample = make(sample, n_replicates or scheme.n_replicates)
    return Job(statistic, sample, scheme)


def refit(
    workers: Workers,
    job: Job[Any, Any],
    replicates: Array | None = None,
    *,
    stop_at_failure: bool,
    refit_reason: str = "",
    known_slowness: str = "",
    remedy_if_slow: str = "",
) -> Refits:
    """Measure these replicates of the job, or all of them.

    `refit_reason` is a sentence on why no shortcut serves, for the warning of a slow run. If there
    is a sentence of `known_slowness`, that warning is given at once. Its remedy is by default the
    scheme's.
    """
    statistic = job.statistic
    scheme = job.scheme
    n_refits = scheme.n_replicates if replicates is None else len(replicates)
    check_n_calls(n_refits, scheme.remedy)

    work = Work(
        partial(_measure, statistic),
        shared=(job.sample, scheme),
        remedy_if_slow=remedy_if_slow or scheme.remedy,
        cause_of_slowness=refit_reason,
        hint_for_speed=hint_for_speed(statistic),
        known_slowness=known_slowness,
        identity=Identity(job.identity, job.comparable_result),
        is_validated=True,
    )
    replicates = np.arange(n_refits) if replicates is None else replicates
    refits = Refits(np.full((n_refits, len(statistic.estimate)), np.nan))
    for chunk, finished in workers.stream(work, replicates, stop_at_failure=stop_at_failure):
        refits.failures.update(finished.failures)
        for position, replicate in enumerate(replicates[chunk].tolist(), chunk.start):
            if replicate not in finished.results:
                continue
            refits.values[position], model, lost_rank = finished.results[replicate]
            if lost_rank:
                refits.rank_lost.append(replicate)
            if model is not None:
                refits.models[replicate] = model
    return refits


def _measure(
    statistic: Statistic, sample: Sample, scheme: Scheme, replicate: int
) -> tuple[Any, Estimator, bool]:
    """What a worker sends back: a `Measured`, without a model that nobody wants."""
    values, model, lost_rank = measure_replicate(statistic, sample, scheme, replicate)
    return values, model if statistic.keeps_models else None, lost_rank

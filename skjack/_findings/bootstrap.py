"""What a jackknife on the side tells about a bootstrap."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._arguments import Array
from .._engine import Engine
from .._exceptions import Declined, ReplicateError
from .._inference.bootstrap import acceleration
from .._job import Job, Roughness
from .._schemes.bootstrap import Draws
from .._schemes.scheme import delete_one
from .._targets import Target


def from_jackknife(job: Job[Target, Draws], engine: Engine) -> tuple[Array, Array]:
    """BCa's acceleration, and which components are known to rest on an extreme value.

    Without a shortcut, this takes no more refits than the bootstrap itself.
    """
    draws, estimate = job.scheme, job.target.estimate
    scheme, strata = delete_one(draws.units), draws.strata
    many = len(draws.units) > draws.n_replicates
    engine = replace(engine.aside(), algorithm="approximate" if many else "auto")
    extreme = np.zeros(len(estimate), dtype=bool)
    try:
        outcome = engine.by_shortcut(Job(job.target, job.sample, scheme))
        shifts, extreme = outcome.shifts, extreme | (outcome.roughness == Roughness.EXTREME)
    except (Declined, ReplicateError):
        if many:
            scheme, strata = draws.random_blocks()
        blocks = Job(job.target, job.sample, scheme)
        shifts = engine.refitter.run(blocks, stop_at_failure=False).values - estimate
    answered: Any = ~np.isnan(shifts).all(axis=1)
    strata = [each[answered[each]] for each in strata if answered[each].any()]
    return acceleration(shifts, strata, np.broadcast_to(scheme.sizes, len(shifts))), extreme

"""cv="auto": choose a scheme that is sound and affordable, from the data and never the clock."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._engine import Engine
from .._exceptions import Declined, ReplicateError
from .._job import Job, Outcome, Roughness
from .._schemes.delete_d import DeleteD, delete_d
from .._schemes.scheme import EachRow, Scheme
from .._schemes.splitters import is_auto, shuffled_blocks
from .._targets import ModelTarget, Target
from .._targets.attributes import nested
from .._targets.target import MAX_VALUES
from .diagnosis import Diagnosis

_MOST_UNITS = 200  # for a refit of each
_BLOCKS, _SUBSETS, _PILOT = 100, 200, 48
_JUMPING = tuple(f"sklearn.{each}" for each in ("tree", "ensemble", "neighbors", "neural_network"))
Jackknife = Job[Target, Scheme]


def run_jackknife(job: Jackknife, engine: Engine, cv: Any) -> tuple[Jackknife, Outcome]:
    """The job that was run, which with cv="auto" may have another scheme, and its outcome."""
    if is_auto(cv):
        job = replace(job, sample=replace(job.sample, seed=0))
    if not is_auto(cv) or type(job.scheme) not in (EachRow, Scheme):  # a design has one scheme
        engine.refitter.start(job)
        return job, engine.run(job)
    engine.refitter.start(job, most=_SUBSETS)
    return _choose(job, engine)


def _choose(job: Jackknife, engine: Engine) -> tuple[Jackknife, Outcome]:
    partition = job.target.keeps_models  # a predictor must hold out each row once
    units, target, outcome = job.scheme.units, job.target, None
    rough = isinstance(target, ModelTarget) and is_rough_model(target.model)
    if engine.algorithm != "refit" and len(units) * len(target.estimate) <= MAX_VALUES:
        try:
            outcome = engine.by_shortcut(job, most_refits=_MOST_UNITS)
        except Declined as reason:
            engine.report(reason)
    if outcome is not None:
        rough = not partition and _is_rough(job, outcome, engine)
    elif len(units) > (_BLOCKS if rough else _MOST_UNITS):
        classes = job.sample.y if getattr(target, "classes", None) is not None else None
        blocks = replace(job, scheme=shuffled_blocks(units, _BLOCKS, classes))
        # A solver's noise is harmless in blocks, but a quantile shows itself best row by row.
        pilot, job = blocks if isinstance(target, ModelTarget) else job, blocks
        rough = rough or (not partition and _pilot_is_rough(pilot, engine))
    else:
        rough = rough or (not partition and _pilot_is_rough(job, engine))
    if rough and not partition:
        halves = delete_d(DeleteD(n_resamples=_SUBSETS, random_state=0), units)
        job, outcome = replace(job, scheme=halves), None
    job.scheme.name = f"cv='auto' chose {job.scheme.name}"
    return job, outcome or engine.run(job)


def is_rough_model(model: Any) -> bool:
    """Whether a fit is known to jump when a row leaves: trees, neighbours, networks, searches."""
    return any(
        hasattr(type(each), "feature_importances_")
        or type(each).__name__.endswith("CV")
        or (type(each).__module__.startswith(_JUMPING) and not hasattr(each, "named_estimators_"))
        for each in nested(model)
    )


def _is_rough(job: Jackknife, outcome: Outcome, engine: Engine) -> bool:
    if np.max(outcome.roughness) != Roughness.UNKNOWN:
        return bool(np.max(outcome.roughness) > Roughness.UNKNOWN)
    moments = outcome.moments(job.scheme.weighting)
    codes = {finding.code for finding in Diagnosis(job, outcome, moments, engine).findings()}
    return bool(codes & {"not_smooth", "few_values", "zero_se"})


def _pilot_is_rough(job: Jackknife, engine: Engine) -> bool:
    scheme, units = job.scheme, job.scheme.units
    chosen = np.random.default_rng(0).permutation(scheme.n_replicates)[:_PILOT]
    deleted = [units.containing(scheme.deleted(each)) for each in chosen]
    pilot = replace(job, scheme=Scheme.of_units(units, "pilot", deleted))
    try:
        return _is_rough(pilot, engine.aside().by_refits(pilot), engine)
    except ReplicateError:  # the real run will say why
        return False

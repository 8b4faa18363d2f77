"""Run a jackknife. "auto" and "quick" choose its scheme from the data, and never from the clock."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from .._engine import Engine, Promise
from .._exceptions import Declined, ReplicateError
from .._findings.jackknife_checks import MIN_SE_FACTOR, JackknifeChecks, holds_for_most
from .._inference.moments import Moments
from .._job import Job, Outcome, Roughness
from .._models.roughness import is_tree_model, jumps
from .._models.structure import nested
from .._quiet import random_state_kept
from .._refits import Workers, refit, start_job
from .._refits.loop import StatisticMaker
from .._sample import Sample, Units
from .._schemes.blocks import (
    QUICK_BLOCKS,
    QUICK_REFITS,
    QUICK_REPEATS,
    blocks_in_strata,
    shuffled_blocks,
)
from .._schemes.delete_d import DeleteD, delete_d
from .._schemes.sampling_designs import StratifiedScheme
from .._schemes.scheme import DeleteOneRow, DeletionScheme
from .._schemes.splitters import is_auto
from .._statistics.model import ModelStatistic
from .._statistics.statistic import Statistic, can_hold
from .._typing import CV, Array, Center

# These are the sizes of cv="auto", which together stay under about the first.
_MAX_AUTO_REFITS = 350
MAX_UNITS_REFITTED = 200
_N_BLOCKS = 100
_N_HALF_SAMPLES = 200
_N_PILOT_REPLICATES = 48
_N_PILOT_HALVES = 12
_N_QUICK_PREDICTOR_BLOCKS = 10
_SIGNS_OF_ROUGHNESS = {"not_smooth", "few_values", "zero_se"}
_MIN_RESCALING_IN_SD = 1.5  # A noisy fit is seldom so far from the mean of its half-samples.
_MAX_GROWTH = 1.4  # An interval that is too wide does less harm than one that is too narrow.

JackknifeJob: TypeAlias = Job[Statistic, DeletionScheme]


class Run(NamedTuple):
    """A finished jackknife, whose scheme "auto" or "quick" may have changed."""

    job: JackknifeJob
    outcome: Outcome
    engine: Engine
    description: str  # The scheme in words, with who chose it.

    def moments(self, center: Center = "mean") -> Moments:
        """The bias and variance that its shifts give."""
        return self.outcome.moments(self.job.scheme.weighting, center)


def start_jackknife(
    workers: Workers, make: StatisticMaker, sample: Sample, scheme: DeletionScheme, cv: CV
) -> JackknifeJob:
    """Measure the full sample."""
    if not is_auto(cv):
        return start_job(workers, make, sample, scheme)
    if sample.seed is None:
        sample = replace(sample, seed=0)
    n_replicates = scheme.n_replicates
    if not _has_sampling_design(scheme):
        n_replicates = min(n_replicates, QUICK_REFITS if cv == "quick" else _N_HALF_SAMPLES)
    return start_job(workers, make, sample, scheme, n_replicates)


def run_jackknife(job: JackknifeJob, engine: Engine, cv: CV) -> Run:
    """Find the shifts of a job that `start_jackknife` has started."""
    if not is_auto(cv):
        return Run(job, engine.run(job), engine, job.scheme.description)

    outcome = None
    if _has_sampling_design(job.scheme):
        obstacle = _obstacle_to_blocks(job, cv)
        if obstacle is not None:
            outcome = replace(engine, promise=obstacle).run(job)
            return Run(job, outcome, engine, job.scheme.description)
        assert isinstance(job.scheme, StratifiedScheme)
        categories = job.statistic.categories(job.sample)
        scheme: DeletionScheme = blocks_in_strata(job.scheme, categories, job.sample.seed or 0)
    else:
        # The chosen scheme keeps this promise, so the engine need not warn of refitting trees.
        promise = Promise(_MAX_AUTO_REFITS, f"cv={cv!r} found no fewer")
        engine = replace(engine, promise=promise, weighs_costs=engine.algorithm == "auto")
        scheme, outcome = (_choose_quick if cv == "quick" else _choose_auto)(job, engine)

    job = replace(job, scheme=scheme)
    return Run(job, outcome or engine.run(job), engine, f"cv={cv!r} chose {scheme.description}")


def _has_sampling_design(scheme: DeletionScheme) -> bool:
    return type(scheme) not in (DeleteOneRow, DeletionScheme)


def _obstacle_to_blocks(job: JackknifeJob, cv: CV) -> Promise | None:
    """Why a sampling design must lose one unit at a time, or None if it can lose blocks.

    Blocks are for trees alone, where deleting single units is wrong. For a smooth statistic that
    is right, and released programs must keep its numbers.
    """
    scheme = job.scheme
    statistic = job.statistic
    excuse = f"cv={cv!r} deletes one unit at a time"
    in_this_design = f"{excuse} in this design ({scheme.name})"
    if cv != "quick":
        return Promise(_MAX_AUTO_REFITS, in_this_design)
    if not (
        isinstance(scheme, StratifiedScheme)
        and isinstance(statistic, ModelStatistic)
        and is_tree_model(statistic.model)
        and len(scheme.units) > QUICK_REFITS
    ):
        return Promise(QUICK_REFITS, in_this_design)

    # A block seldom holds exactly a fifth of a stratum. Without weights that make up for it, the
    # differences between the strata would count as variance.
    if not scheme.reweighs:
        remedy = "Use a model whose fit takes sample_weight, and under metadata routing requests it"
        return Promise(QUICK_REFITS, f"{excuse} in strata if the model takes no weights", remedy)
    if statistic.reading.ignores_weights:
        remedy = "Give the statistic or the scorer a sample_weight keyword, and use those weights"
        return Promise(
            QUICK_REFITS, f"{excuse} in strata if the statistic takes no weights", remedy
        )
    if min(map(len, scheme.members)) < QUICK_BLOCKS:
        remedy = f"Merge strata until each has at least {QUICK_BLOCKS} units"
        return Promise(QUICK_REFITS, f"{excuse} if a stratum is so small", remedy)
    return None


def _choose_quick(job: JackknifeJob, engine: Engine) -> tuple[DeletionScheme, Outcome | None]:
    """The scheme of cv="quick", and its outcome if choosing it has produced that already."""
    units = job.scheme.units
    if len(units) <= QUICK_REFITS:
        return job.scheme, None

    is_predictor = job.statistic.keeps_models
    outcome = _try_shortcut(job, engine, QUICK_REFITS)
    if outcome is not None and (is_predictor or not _is_rough(job, outcome, engine)):
        return job.scheme, outcome

    categories = job.statistic.categories(job.sample)
    if is_predictor:  # A predictor must hold out each row exactly once.
        return shuffled_blocks(units, _N_QUICK_PREDICTOR_BLOCKS, categories), None
    seed = job.sample.seed or 0
    return shuffled_blocks(units, QUICK_BLOCKS, categories, QUICK_REPEATS, seed), None


def _choose_auto(job: JackknifeJob, engine: Engine) -> tuple[DeletionScheme, Outcome | None]:
    """The scheme of cv="auto", and its outcome if choosing it has produced that already."""
    units = job.scheme.units
    is_predictor = job.statistic.keeps_models  # A predictor must hold out each row exactly once.
    outcome = _try_shortcut(job, engine, MAX_UNITS_REFITTED)
    if outcome is not None:
        if is_predictor or not _is_rough(job, outcome, engine):
            return job.scheme, outcome
        return _large_subsets(job, engine), None

    is_model = isinstance(job.statistic, ModelStatistic)
    # The pilot judges a model in any other wrapper, since released numbers rest on its choice.
    is_known_rough = is_model and any(map(jumps, nested(job.statistic.model)))
    scheme = job.scheme
    if len(units) > (_N_BLOCKS if is_known_rough else MAX_UNITS_REFITTED):
        scheme = auto_blocks(units, categories=job.statistic.categories(job.sample))
    if is_predictor:
        return scheme, None

    # A solver's noise is harmless in blocks, but a quantile shows itself best row by row.
    pilot = replace(job, scheme=scheme) if is_model else job
    if is_known_rough or _pilot_is_rough(pilot, engine):
        return _large_subsets(job, engine), None
    return scheme, None


def _large_subsets(job: JackknifeJob, engine: Engine) -> DeletionScheme:
    """Random halves of the units, or fifths for a model that is another one on half the rows."""
    units = job.scheme.units
    if isinstance(job.statistic, ModelStatistic) and _halving_rescales(job, engine):
        fifths = DeleteD(max(len(units) // 5, 1), n_resamples=_N_HALF_SAMPLES, random_state=0)
        return delete_d(fifths, units)
    return auto_halves(units)


def auto_blocks(units: Units, seed: int = 0, categories: Sequence[Array] = ()) -> DeletionScheme:
    """What cv="auto" deletes for a smooth statistic that has many units and no shortcut."""
    return shuffled_blocks(units, _N_BLOCKS, categories, seed=seed)


def auto_halves(units: Units, seed: int = 0) -> DeletionScheme:
    """What cv="auto" deletes for a statistic that is not smooth."""
    return delete_d(DeleteD(n_resamples=_N_HALF_SAMPLES, random_state=seed), units)


def needs_large_subsets(job: JackknifeJob, engine: Engine, outcome: Outcome | None) -> bool:
    """Whether cv="auto" would delete halves for this delete-one job of a function.

    `outcome` is that of its shortcut, if it has one.
    """
    return _pilot_is_rough(job, engine) if outcome is None else _is_rough(job, outcome, engine)


def _halving_rescales(job: JackknifeJob, engine: Engine) -> bool:
    """Whether a few half-samples all give a much smaller or larger statistic.

    A fixed penalty weighs double on half the rows, and a total halves. The spread of the
    half-samples is then off by about the same factor as their values.
    """
    halves = delete_d(DeleteD(n_resamples=_N_PILOT_HALVES, random_state=0), job.scheme.units)
    with random_state_kept():
        halving = replace(job, scheme=halves)
        refits = refit(engine.workers.for_probes(), halving, stop_at_failure=False)
    values = np.delete(refits.values, list(refits.failures), axis=0)
    if len(values) < 2:
        return False

    estimate = job.statistic.estimate
    mean = values.mean(axis=0)
    sd = values.std(axis=0)
    is_clear = np.abs(mean - estimate) > _MIN_RESCALING_IN_SD * sd
    shrinks = np.abs(mean) < MIN_SE_FACTOR * np.abs(estimate)
    grows = np.abs(mean) > _MAX_GROWTH * np.abs(estimate)
    return holds_for_most(is_clear & (shrinks | grows), estimate, sd)


def _try_shortcut(job: JackknifeJob, engine: Engine, max_refits: int) -> Outcome | None:
    """Delete-one by a shortcut, or None if that would cost more than so many refits.

    It is also None if a replicate for each unit would not fit in memory.
    """
    if engine.algorithm == "refit":
        return None
    if not can_hold(len(job.scheme.units), len(job.statistic.estimate)):
        return None
    try:
        return engine.by_shortcut(job, max_refits, as_released=True)
    except Declined as reason:
        engine.report(reason)
        return None


def _is_rough(job: JackknifeJob, outcome: Outcome, engine: Engine) -> bool:
    """Whether the statistic is not smooth, as the shortcut knows or else as the checks find."""
    roughness = np.max(outcome.roughness)
    if roughness != Roughness.UNKNOWN:
        return bool(roughness > Roughness.UNKNOWN)
    moments = outcome.moments(job.scheme.weighting)
    findings = JackknifeChecks.of(job, outcome, moments, engine).findings()
    return any(finding.code in _SIGNS_OF_ROUGHNESS for finding in findings)


def _pilot_is_rough(job: JackknifeJob, engine: Engine) -> bool:
    """Whether a few of the job's replicates show that the statistic is not smooth."""
    units = job.scheme.units
    chosen = np.random.default_rng(0).permutation(job.scheme.n_replicates)[:_N_PILOT_REPLICATES]
    deleted = [units.containing(job.scheme.deleted(replicate)) for replicate in chosen]
    pilot = replace(job, scheme=DeletionScheme.of_units(units, "pilot", deleted))
    try:
        return _is_rough(pilot, engine.for_probes().by_refits(pilot), engine)
    except ReplicateError:  # The real run will say why.
        return False

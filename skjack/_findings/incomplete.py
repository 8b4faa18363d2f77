"""What is missing from a result, or changes its meaning between replicates."""

from typing import Any, NamedTuple

import numpy as np
from sklearn.preprocessing import OneHotEncoder

from .._exceptions import format_items, new_finding
from .._job import Job, Outcome
from .._models.parts import fitted_attributes, parts_of
from .._schemes.scheme import Scheme
from .._statistics import ModelStatistic, Statistic
from .._statistics.freeze_hints import freeze_to_suggest
from .._statistics.model import rank_deficit
from .._statistics.responses import ResponseStatistic
from .._typing import Array, Estimator
from .shift_checks import Findings


def incomplete_replicates(job: Job[Statistic, Scheme], outcome: Outcome, se: Array) -> Findings:
    """Replicates that were dropped, and components that some lack. `diagnose` cannot hide them."""
    scheme = job.scheme
    if failed := sorted(outcome.failures):
        message = (
            f"{len(failed):,} of {scheme.n_replicates:,} replicates failed and were dropped, so "
            "the standard error may be too small: they tend to be the most extreme ones. "
            f"{scheme.describe(failed[0])} failed: "
            f"{outcome.failures[failed[0]]}.{scheme.failure_remedy}"
        )
        yield new_finding(message, "dropped_replicates", rows=scheme.labels[failed].tolist())

    is_absent = np.isnan(se)
    if np.count_nonzero(is_absent):
        yield from _absent_components(job, outcome, is_absent)


def _absent_components(job: Job[Statistic, Scheme], outcome: Outcome, is_absent: Array) -> Findings:
    scheme = job.scheme
    absent = np.array(job.statistic.layout.names, dtype=object)[is_absent]
    lacks_some = np.isnan(outcome.shifts[:, is_absent]).any(axis=1)
    replicates = np.setdiff1d(np.flatnonzero(lacks_some), outcome.dropped)

    remedy = "Merge rare categories to get them."
    if isinstance(job.statistic, ResponseStatistic):
        remedy = "Merge a level or a subgroup that is so rare with another one, in X or in `by`."
    elif isinstance(job.statistic, ModelStatistic):
        remedy = (
            "Give every fit the same columns: list the levels with OneHotEncoder(categories=...), "
            "the words with vocabulary=..., or hold the fitted step still in a FrozenEstimator."
        )
        if (freeze := freeze_to_suggest(job.statistic)) in ("preprocessing", "all"):
            remedy += f" The simplest way is freeze={freeze!r}, which holds all the steps still."
        for finding in _lost_baselines(job, outcome, replicates):
            absent = absent[~np.isin(absent, finding.components)]
            yield finding

    if len(absent):
        message = (
            f"{scheme.describe(replicates[0])} lacks a component, as when a category or a word is "
            f"rare or a column is not selected, so the results for {format_items(absent)} are NaN. "
            f"{remedy}{scheme.failure_remedy}"
        )
        rows = scheme.labels[replicates].tolist()
        yield new_finding(message, "absent_component", absent, rows)


def never_out_of_bag(labels: Array, is_usable: Array, draws_by_weight: bool) -> Findings:
    """The rows that every member of a bagged model has drawn."""
    if not is_usable.all():
        remedy = "Raise n_estimators."
        if draws_by_weight:
            remedy = (
                "The members draw rows by their class_weight or sample_weight, so these are the "
                "heavy rows, such as those of a rare class. Intervals and sets then miss such rows "
                "too often. Use cv='quick', which holds out every row."
            )
        message = (
            f"{(~is_usable).sum():,} of {len(is_usable):,} rows were drawn by every member, so "
            f"they have no out-of-bag prediction and are left out. {remedy}"
        )
        yield new_finding(message, "dropped_replicates", rows=labels[~is_usable].tolist())


class _Baseline(NamedTuple):
    """The level that an encoder drops from one column, and the one that would take its place."""

    path: str
    position: int
    level: Any
    next_level: Any

    @property
    def suffix(self) -> str:
        """The end of the name of the coefficient that vanishes if the next level takes over."""
        return f"_{self.next_level}"


def _baselines_of(model: Estimator) -> list[_Baseline]:
    """One for each column whose first level an encoder drops."""
    baselines = []
    for step, path, *_ in parts_of(model):
        if (
            isinstance(step, OneHotEncoder)
            and isinstance(step.drop, str)
            and fitted_attributes(step)
        ):
            for position, dropped in enumerate(step.drop_idx_):
                if dropped is not None:
                    levels = step.categories_[position][:2]
                    baselines.append(_Baseline(path, position, levels[0], levels[-1]))
    return baselines


def _lost_baselines(job: Job[Statistic, Scheme], outcome: Outcome, replicates: Array) -> Findings:
    """A replicate that loses the dropped level measures every other against a new baseline."""
    baselines = _baselines_of(job.statistic.model)
    if not baselines:
        return
    names = np.array(job.statistic.layout.names, dtype=object)
    checked: set[_Baseline] = set()
    for replicate in replicates:
        lacking = names[np.isnan(outcome.shifts[replicate])].tolist()
        suspects = [each for each in baselines if any(n.endswith(each.suffix) for n in lacking)]
        if checked.issuperset(suspects):
            continue
        checked.update(suspects)

        refitted = {part.path: part.model for part in parts_of(job.measure(replicate).model)}
        for baseline in suspects:
            encoder = refitted.get(baseline.path)
            if not isinstance(encoder, OneHotEncoder):  # A search has chosen another step.
                continue
            if encoder.categories_[baseline.position][0] == baseline.level:
                continue
            name = next(name for name in lacking if name.endswith(baseline.suffix))
            message = (
                f"{job.scheme.describe(replicate)} loses {format_items([baseline.level])}, the "
                f"baseline of column {format_items([name.removesuffix(baseline.suffix)])}. Its "
                "other levels and the intercept are then measured against "
                f"{format_items([baseline.next_level])}, so their results are wrong or NaN. "
                "Choose a common baseline with OneHotEncoder(drop=[...]), or use drop=None."
            )
            rows = job.scheme.labels[[replicate]].tolist()
            yield new_finding(message, "baseline_lost", lacking, rows)


def rank_findings(job: Job[Statistic, Scheme], outcome: Outcome, noun: str) -> Findings:
    """Least squares that cut the rank of its columns, in the full fit or in some replicates."""
    if deficit := rank_deficit(job.statistic.model):
        message = (
            f"The model cut the rank of its columns by {deficit}, so some coefficients are "
            "arbitrary or were set to 0. The columns are collinear, or differ too much in scale: "
            "drop the redundant ones, as OneHotEncoder(drop='first') does, or put a "
            "StandardScaler in front."
        )
        yield new_finding(message, "rank_cut")

    if lost := sorted(outcome.refits.rank_lost):
        labels = job.scheme.labels[lost].tolist()
        without = f"without {noun} {format_items(labels)}"
        where = f"in {len(lost):,} resamples" if noun == "resample" else without
        message = (
            f"The model loses rank {where}: a coefficient rests on very few rows, so its standard "
            "error means little. Merge rare categories, or drop the "
            f"column.{job.scheme.failure_remedy}"
        )
        yield new_finding(message, "rank_lost", rows=labels)

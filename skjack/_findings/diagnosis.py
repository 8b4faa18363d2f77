"""Reasons to doubt a jackknife, each with its remedy."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._arguments import Array
from .._engine import Engine
from .._exceptions import JackknifeWarning, listing
from .._inference.moments import Moments
from .._job import Job, Outcome, Roughness
from .._sample import Sample
from .._sample.flaws import has_float32, is_sorted, n_distinct, varies
from .._schemes.scheme import Plan, Scheme
from .._targets import Target
from .._targets.model import rank_deficit
from .probe import Probe, shifts_of, too_large

Findings = Iterator[JackknifeWarning]

_DELETE_D = "Use cv=DeleteD(), or BootstrapEstimator."
_FEW_VALUES = (
    "The value of {} rests on one or a few rows, as a maximum does, and no resampling gives a "
    "sound interval for that. Use a quantile with cv=DeleteD(), or a model of the tail."
)


def gaps(job: Job[Target, Plan], outcome: Outcome, se: Any) -> Findings:
    """What is missing from a result. These are reported even without `diagnose`."""
    plan, labels = job.scheme, job.scheme.labels
    names = np.array(job.target.layout.names, dtype=object)
    if failed := outcome.dropped.tolist():
        message = (
            f"{len(failed):,} of {plan.n_replicates:,} replicates failed and were dropped, so "
            "the standard error may be too small: they tend to be the most extreme ones. "
            f"{plan.describe(failed[0])} failed: {outcome.failures[failed[0]]}."
        )
        yield JackknifeWarning(message, "dropped_replicates", rows=labels[failed].tolist())
    if np.isnan(se := np.ravel(se)).any():
        holes = np.isnan(outcome.shifts[:, np.isnan(se)]).any(axis=1)
        absent, without = names[np.isnan(se)], np.setdiff1d(np.flatnonzero(holes), failed)
        message = (
            f"{plan.describe(without[0])} lacks a component, as when a category is rare, so the "
            f"results for {listing(absent)} are NaN. Merge rare categories to get them."
        )
        yield JackknifeWarning(message, "absent_component", absent, labels[without].tolist())


def extreme_value(names: Array) -> JackknifeWarning:
    return JackknifeWarning(_FEW_VALUES.format(listing(names)), "few_values", names)


def sorted_blocks(sample: Sample, scheme: Scheme) -> Findings:
    blocks = scheme.is_partition and scheme.sizes.max() > 1 and scheme.units.codes is None
    contiguous = blocks and np.count_nonzero(np.diff(scheme.folds())) < scheme.n_replicates
    if contiguous and sample.y is not None and is_sorted(sample.y):
        message = (
            "The rows are sorted by y, so contiguous blocks differ systematically and the "
            "results are wrong. Use cv=KFold(k, shuffle=True, random_state=0)."
        )
        yield JackknifeWarning(message, "sorted_blocks")


class Diagnosis:
    """Each check looks only at the components that no earlier one has explained."""

    def __init__(
        self, job: Job[Target, Scheme], outcome: Outcome, moments: Moments, engine: Engine
    ) -> None:
        self.job, self.outcome, self.moments, self.engine = job, outcome, moments, engine
        self.target, self.sample, self.scheme = job.target, job.sample, job.scheme

    def findings(self) -> list[JackknifeWarning]:
        self.open = ~np.isnan(self.moments.se)
        self.roughness = self.outcome.roughness + np.zeros(len(self.open), dtype=int)
        with np.errstate(all="ignore"):
            return [
                *self._rank(),
                *self._zero_se(),
                *self._rounding(),
                *self._few_values(),
                *self._not_smooth(),
                *self._dominant_unit(),
                *self._not_converged(),
                *sorted_blocks(self.sample, self.scheme),
            ]

    def _found(self, code: str, which: Array, message: str, replicates: Any = ()) -> Findings:
        """`message` has a {} where the components' names go."""
        which = which & self.open
        if which.any():
            self.open &= ~which
            names = [self.target.layout.names[j] for j in np.flatnonzero(which)]
            subject = listing(names) if self.target.layout.shape else "the statistic"
            rows = self.scheme.labels[replicates].tolist() if len(replicates) else ()
            yield JackknifeWarning(message.replace("{}", subject, 1), code, names, rows)

    def _rank(self) -> Findings:
        if self.target.model is not None and (missing := rank_deficit(self.target.model)):
            message = (
                f"The model cut the rank of its columns by {missing}, so some coefficients are "
                "arbitrary or were set to 0. The columns are collinear, or differ too much in "
                "scale: drop the redundant ones, or put a StandardScaler in front."
            )
            yield JackknifeWarning(message, "rank_cut")
        if lost := sorted({*self.outcome.rank_lost, *self.outcome.refits.rank_lost}):
            labels = self.scheme.labels[lost].tolist()
            message = (
                f"The model loses rank without {self.scheme.noun} {listing(labels)}: a coefficient "
                "rests on that alone (leverage 1), so its standard error means little. Merge "
                "rare categories, or drop the column."
            )
            yield JackknifeWarning(message, "rank_lost", rows=labels)
        message = (
            "With every level of a category encoded, the L1 penalty leaves {} undetermined: other "
            "values fit exactly as well, and the results are for one choice among them. Use "
            "OneHotEncoder(drop='first'), or add some L2 penalty (l1_ratio=0.9)."
        )
        yield from self._found("not_unique", self.open & self.outcome.arbitrary, message)

    def _spacing(self) -> Array:
        """The rounding in a shift: that of the estimate, if the shift is a difference from it."""
        estimate, values = self.target.estimate, self.outcome.refits.values
        if not self.outcome.subtracted:
            return np.zeros_like(estimate)
        single = self.outcome.algorithm == "refit" and has_float32(self.sample.X)
        if single and np.array_equal(values, values.astype(np.float32), equal_nan=True):
            return np.spacing(np.abs(estimate).astype(np.float32)).astype(np.float64)
        return np.spacing(np.abs(estimate))

    def _zero_se(self) -> Findings:
        estimate, shape = self.target.estimate, self.target.layout.shape
        rounding = np.spacing(np.abs(estimate)) * self.outcome.subtracted
        rounding += np.spacing(np.abs(self.outcome.shifts[0]))
        zero = self.moments.se <= np.nan_to_num(rounding) * np.sqrt(self.moments.factor)
        if len(shape) == 2 and shape[0] == shape[1]:  # the diagonal of a correlation matrix
            self.open &= ~(zero & np.eye(shape[0], dtype=bool).ravel() & np.isclose(estimate, 1))
        if (zero & self.open).any() and not (varies(self.sample.X) or varies(self.sample.y)):
            self.open &= ~zero
        message = (
            "The standard error of {} is 0 although the data vary. That is the jackknife "
            "failing, not certainty: no deletion moves it, as with a quantile among ties, a "
            f"lasso coefficient at 0 or a perfect score. {_DELETE_D}"
        )
        if has_float32(self.sample.X):
            message += " float32 can also round every shift away: convert the data to float64."
        yield from self._found("zero_se", zero, message)

    def _rounding(self) -> Findings:
        # The bias multiplies the estimate's own rounding error by h - 1.
        lost = self._spacing() * self.moments.factor > 0.1 * self.moments.se
        message = (
            "The shifts of {} are lost in rounding, which spoils the bias and can spoil the "
            "standard error. Convert float32 data to float64, subtract a large offset, or use "
            "blocks (cv=20)."
        )
        yield from self._found("rounding", lost & (self.roughness <= Roughness.UNKNOWN), message)

    def _few_values(self) -> Findings:
        few, moved = self.roughness == Roughness.EXTREME, np.empty((0, len(self.open)), dtype=bool)
        unknown, count = self.roughness == Roughness.UNKNOWN, self.scheme.n_replicates
        if self.scheme.is_partition and (few | unknown).any():
            moved = np.abs(self.outcome.shifts) > 8 * self._spacing()
            few |= unknown & (moved.sum(axis=0) <= min(3, count // 5))
        movers = np.flatnonzero(moved[:, few & self.open].any(axis=1))
        yield from self._found("few_values", few, _FEW_VALUES, movers if len(movers) <= 10 else ())

    def _not_smooth(self) -> Findings:
        scheme, shifts = self.scheme, self.outcome.shifts
        quantiles = self.open & (self.roughness == Roughness.QUANTILE)
        if quantiles.any():
            # For a quantile, each replicate must delete many more than sqrt(n) rows.
            n_rows = scheme.units.n_rows
            deleted = scheme.sizes.mean() * n_rows / len(scheme.units)
            message = (
                "The jackknife's standard error of {} is unreliable: a quantile is not smooth, "
                f"and its intervals cover too rarely. {_DELETE_D}"
            )
            too_few = deleted < min(2 * np.sqrt(n_rows), n_rows / 4)
            yield from self._found("not_smooth", quantiles & too_few, message)
        unknown = self.open & (self.roughness == Roughness.UNKNOWN)
        if not unknown.any():
            return
        probe = Probe.of(scheme, np.delete(np.arange(len(shifts)), self.moments.dropped))
        if probe is None:
            return
        typical = np.hypot(self.moments.se, self.moments.bias / np.sqrt(self.moments.factor))
        typical /= np.sqrt(self.moments.factor)
        joint = shifts_of(replace(self.job, scheme=probe.scheme), self.outcome, self.engine)
        mismatch = probe.mismatch(scheme, shifts, joint, typical)
        rough = too_large(np.where(unknown, mismatch, np.nan), scheme, self._steps(unknown))
        message = (
            "The jackknife's standard error and bias of {} are unreliable: deletions do not add "
            f"up (mismatch {np.max(mismatch[rough], initial=0):.2f}), so the statistic is not "
            "smooth or the fit is noisy. Use cv=DeleteD()"
        )
        message += "." if self.target.model is None else ", or for a solver a tighter tol."
        yield from self._found("not_smooth", rough, message)

    def _steps(self, which: Array) -> Array:
        """Which components take only a few values over the replicates, unlike the data."""
        ordered = np.sort(np.delete(self.moments.shifts, self.moments.dropped, 0)[:500], axis=0)
        distinct = 1 + (np.diff(ordered, axis=0) > 8 * self._spacing()).sum(axis=0)
        steps = which & (distinct <= min(6, len(ordered) // 3))
        return steps & (2 * distinct < n_distinct(self.sample)) if steps.any() else steps

    def _dominant_unit(self) -> Findings:
        scheme, moments = self.scheme, self.moments
        count = moments.n_kept
        if not (scheme.is_partition and count >= 10 and self.open.any()):
            return
        # The largest share that one replicate can have of a centred sum of squares is 1 - 1/R.
        bar = moments.se * np.sqrt((0.8 if count >= 30 else 0.9) * (count - 1) / count)
        replicates, components = moments.beyond(np.where(self.open, bar, np.inf))
        replicates = np.unique(replicates)
        message = (
            f"Nearly all the variance of {{}} comes from {scheme.noun} "
            f"{listing(scheme.labels[replicates]) if len(replicates) else ''}, so the standard "
            "error is itself very uncertain. Look at influence(), check those data, and consider "
            "a transform or a robust statistic."
        )
        dominated = np.bincount(components, minlength=len(bar)) > 0
        yield from self._found("dominant_unit", dominated, message, replicates)

    def _not_converged(self) -> Findings:
        if self.outcome.optimum is None:
            return
        se = self.moments.se
        gap = np.abs(self.outcome.optimum - self.target.estimate)
        self.open = se > 1e-10 * np.abs(self.target.estimate).max()
        self.open &= np.logical_not(self.outcome.arbitrary)
        worst = np.max((gap / se)[self.open], initial=0)
        message = (
            f"The fitted model stopped short of its optimum: the estimate of {{}} is off by up "
            f"to {worst:.2g} standard errors. The standard errors are those of the converged "
            "model. Lower the model's tol, raise its max_iter, or scale its columns."
        )
        yield from self._found("not_converged", gap > 0.1 * se, message)

"""The checks of a jackknife."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._exceptions import JackknifeWarning, new_finding
from .._inference.moments import Moments
from .._job import Roughness
from .._models.roughness import selects_columns
from .._sample.data_checks import n_distinct, numeric_columns
from .._schemes.replicate_weights import ReplicateWeightsScheme
from .._schemes.sampling_designs import StratifiedScheme, TwoWayScheme
from .._schemes.scheme import DeleteOneRow
from .._statistics import FunctionStatistic, ModelStatistic
from .._statistics.freeze_hints import freeze_to_suggest, hint_for_speed
from .._typing import Array
from .job_checks import JobChecks
from .probe import (
    MAX_HALFWAY_MISMATCH,
    Probe,
    halfway_mismatch,
    is_too_large,
    measured_on,
    shifts_of,
)
from .shift_checks import FEW_VALUES, ROUNDING_MARGIN, Check, Findings
from .sorted_blocks import (
    SORTED_BLOCKS,
    a_column_separates_blocks,
    has_contiguous_blocks,
    sorted_by_y,
    wider_than_shuffled,
)
from .weights_checks import replicate_weights_findings

# The thresholds were set by simulation. benchmarks/coverage/README.md gives their rates.
_MIN_STRATUM_UNITS = 10
MIN_SE_FACTOR = 0.85  # A 95% interval that is so much too narrow still covers 90%.
_MIN_ROWS_FOR_EXTREMES = 10
_N_END_VALUES = 5  # The shifts are followed along this many values at each end of a column.
_MIN_BREAK = 8  # The last slope must be this many times as steep as those before it.
_MIN_REPLICATES_FOR_RANGE = 30
_MAX_DISCRETE_VALUES = 6
_MAX_REPLICATES_SORTED = 500
_MAX_BIAS_NOISE = 0.5  # In standard errors.


def holds_for_most(mask: Array, estimate: Array, se: Array) -> bool:
    """Whether a mask has at least half of the components that are clearly not 0.

    One component of a noisy fit may look rescaled by chance, and a rescaling affects them all.
    Shares that add up to 1, as a forest's importances do, cannot be rescaled.
    """
    if len(estimate) > 1 and np.isclose(estimate.sum(), 1):
        return False
    is_clear = np.abs(estimate) > 2 * se
    return bool(is_clear.any() and mask[is_clear].mean() >= 0.5)


class JackknifeChecks(JobChecks):
    """The checks of a jackknife."""

    def checks(self) -> list[Check]:
        return [
            # These concern the setting, and may explain everything after them.
            self.small_strata,
            self.replicate_weights,
            self.rank,
            self.learned_from_y,
            self.frozen_model,
            self.training_score,
            # These concern the standard error.
            self.swapped,
            self.zero_se,
            self.rounding,
            self.few_values,
            self.hidden_extreme,
            self.quantile,
            self.not_smooth,
            self.learned_range,
            self.dominant_unit,
            # These concern the bias alone.
            self.grows_with_n,
            self.noisy_bias,
            self.bias_at_kinks,
            # These are reported even for a component that has a finding already.
            self.not_converged,
            self.sorted_blocks,
        ]

    def findings_of_extremes(self) -> list[JackknifeWarning]:
        """Run only the checks for a minimum or a maximum, on the components that move at all."""
        self.unexplained &= self.moments.se > 0
        with np.errstate(all="ignore"):
            return [*self.few_values(), *self.hidden_extreme()]

    def small_strata(self) -> Findings:
        """Small strata, for a statistic that has no weights to make up for a deleted unit."""
        if not isinstance(self.scheme, StratifiedScheme) or self.scheme.reweighs:
            return
        smallest = min(map(len, self.scheme.members))
        if smallest < _MIN_STRATUM_UNITS:
            message = (
                "The statistic takes no weights, so a stratum cannot make up for its deleted unit. "
                "Unless it treats each stratum apart, the standard error is too small, by up to "
                f"{1 / smallest:.0%}. Give it a `sample_weight` or `weights` keyword, as "
                "np.average has."
            )
            yield new_finding(message, "small_strata")

    def replicate_weights(self) -> Findings:
        """Replicate weights that do not fit the sample's own, or their scale."""
        if isinstance(self.scheme, ReplicateWeightsScheme):
            yield from replicate_weights_findings(self.scheme)

    def hidden_extreme(self) -> Findings:
        """A maximum inside a statistic that other rows move too.

        Along a column, the shifts then break off at its last row. Copies of that row settle it:
        a smooth statistic bends as much from one copy to three as from none to two.
        """
        n_rows = self.sample.n_rows
        applies = (
            isinstance(self.statistic, FunctionStatistic) and type(self.scheme) is DeleteOneRow
        )
        if self.is_known_smooth or not applies or n_rows < _MIN_ROWS_FOR_EXTREMES:
            return
        is_unknown = self.unexplained_of(Roughness.UNKNOWN)
        if not is_unknown.any():
            return
        sharpest_break, row = max(self._breaks_at_ends(is_unknown), default=(0, 0))
        if sharpest_break < _MIN_BREAK:
            return

        with_two, with_three = (
            measured_on(self.job, np.append(np.arange(n_rows), [row] * n_extra))
            - self.statistic.estimate
            for n_extra in (1, 2)
        )
        first_bend = np.abs(self.shifts[row] + with_two)
        second_bend = np.abs(with_three - 2 * with_two)
        is_noticeable = first_bend > 0.01 * self.moments.se / np.sqrt(n_rows)
        is_extreme = is_unknown & is_noticeable & (first_bend > 5 * second_bend)
        yield from self.explain("few_values", is_extreme, FEW_VALUES, [row])

    def _breaks_at_ends(self, mask: Array) -> Iterator[tuple[float, int]]:
        """For each end of each column: how much steeper the shifts get there, and its row."""
        ends = slice(_N_END_VALUES), slice(None, -_N_END_VALUES - 1, -1)
        for values in numeric_columns(self.sample):
            distinct, rows = np.unique(values, return_index=True)
            if len(rows) <= _N_END_VALUES:
                continue
            for end in ends:
                rises = np.diff(self.shifts[rows[end]], axis=0).T
                slopes = np.abs(rises / np.diff(distinct[end]))
                ratios = np.nan_to_num(slopes[:, 0] / slopes[:, 1:].max(axis=1))
                yield ratios[mask].max(), rows[end][0]

    def learned_range(self) -> Findings:
        """A step learns a minimum or a maximum, and two such units give most of the variance."""
        moments = self.moments
        linear = self.outcome.linear
        if linear is None or not linear.range_steps:
            return
        if not moments.weighting.is_separate or moments.n_kept < _MIN_REPLICATES_FOR_RANGE:
            return

        replicates = np.array(list(linear.range_steps))
        shares = np.nan_to_num(self.shifts[replicates] / moments.se) ** 2
        shares *= moments.factor / moments.n_kept
        share_of_two = np.sort(shares, axis=0)[-2:].sum(axis=0)
        rests_on_range = self.unexplained & (moments.se > 0) & (share_of_two > 0.5)
        if rests_on_range.any():
            movers = np.unique(replicates[shares[:, rests_on_range].argmax(axis=0)])
            message = (
                "The value of {} rests on the least and greatest values that the "
                f"{linear.range_steps[movers[0]]} learns, and no resampling gives a sound interval "
                "for that. Hold the step still in a FrozenEstimator, or scale with a "
                "StandardScaler."
            )
            yield from self.explain("few_values", rests_on_range, message, movers)

    def not_smooth(self) -> Findings:
        """Components whose smoothness is unknown, and that fail the probe."""
        if self.is_known_smooth:
            return
        is_unknown = self.unexplained_of(Roughness.UNKNOWN)
        if not is_unknown.any():
            return
        if not isinstance(self.scheme, ReplicateWeightsScheme):
            mismatch, is_rough = self._joint_mismatch(is_unknown)
        elif self.scheme.is_jackknife:
            mismatch = halfway_mismatch(self.job, self.outcome, self.engine)
            is_rough = is_unknown & (mismatch > MAX_HALFWAY_MISMATCH)
        else:
            return

        message = (
            "The jackknife's standard error and bias of {} are unreliable: deletions do not add "
            f"up (mismatch {np.max(mismatch[is_rough], initial=0):.2f}), so the statistic is not "
            f"smooth or the fit is noisy. {self.remedy}"
        )
        yield from self.explain("not_smooth", is_rough, message + self._remedy_in_the_model())

    def _remedy_in_the_model(self) -> str:
        """The sentences on what may make a model's fits smooth, each after a space."""
        model = self.statistic.model
        freeze = freeze_to_suggest(self.statistic)
        if self.outcome.linear is not None and (step := self.outcome.linear.jumping_step):
            holder = f"freeze={freeze!r}" if freeze else "a FrozenEstimator"
            return f" What the {step} learns moves in jumps: {holder} holds it still."
        if model is None:
            return ""
        remedy = " For a solver, set a tighter tol."
        if hint_for_speed(self.statistic):
            remedy += f" If a step or a tuned parameter jumps, freeze={freeze!r} holds it still."
        return remedy

    def _joint_mismatch(self, mask: Array) -> tuple[Array, Array]:
        """Each component's mismatch in larger deletions, and whether that is too much."""
        scheme = self.scheme
        moments = self.moments
        if isinstance(scheme, TwoWayScheme):  # Its first way is a jackknife of its own.
            scheme = scheme.ways[0]
            dropped = moments.dropped[moments.dropped < scheme.n_replicates]
            moments = Moments(self.shifts[: scheme.n_replicates], scheme.weighting, dropped=dropped)

        probe = Probe.of(scheme, np.delete(np.arange(scheme.n_replicates), moments.dropped))
        if probe is None:
            return np.zeros(len(mask)), np.zeros_like(mask)
        joint_shifts = shifts_of(replace(self.job, scheme=probe.scheme), self.outcome, self.engine)
        mismatch = np.where(mask, probe.mismatch(scheme, joint_shifts, moments), np.nan)
        return mismatch, is_too_large(mismatch, scheme, self._is_discrete(mask))

    def _is_discrete(self, mask: Array) -> Array:
        """Which of these components take only a few values over the replicates, unlike the data."""
        kept = np.delete(self.shifts, self.moments.dropped, axis=0)
        ordered = np.sort(kept[:_MAX_REPLICATES_SORTED], axis=0)
        is_new_value = np.diff(ordered, axis=0) > ROUNDING_MARGIN * self.subject.spacing
        n_values = 1 + is_new_value.sum(axis=0)
        is_discrete = mask & (n_values <= min(_MAX_DISCRETE_VALUES, len(ordered) // 3))
        if is_discrete.any():
            is_discrete &= 2 * n_values < n_distinct(self.sample)
        return np.asarray(is_discrete)

    def grows_with_n(self) -> Findings:
        """A statistic of degree k in the number of rows, which has a "bias" of -k times itself.

        If each replicate deletes the share s, its standard error is also (1 - s)**k times the true
        one. Where the shifts suggest a degree, the statistic of every row twice over confirms it.
        """
        if self.scheme.reweighs or not self.moments.has_bias:
            return
        estimate = self.statistic.estimate
        bias = self.moments.bias
        has_clear_bias = np.abs(bias) > self.moments.se / 4
        if not np.count_nonzero(has_clear_bias):
            return
        kept_share = 1 - self.scheme.sizes.mean() / len(self.scheme.units)
        mean_shift = bias * (1 - kept_share) / kept_share
        se_factor = 1 + mean_shift / estimate
        implied_degree = np.log(se_factor) / np.log(kept_share)

        spoils_se = np.abs(np.log(se_factor)) > -np.log(MIN_SE_FACTOR)
        is_suspect = self.unexplained & has_clear_bias & (np.abs(implied_degree) > 0.3)
        # A penalty's pull on a model is a true bias, so only the standard error matters.
        if not isinstance(self.statistic, FunctionStatistic):
            is_suspect &= spoils_se & (np.abs(bias) > self.moments.se)
            is_suspect &= holds_for_most(is_suspect, estimate, self.moments.se)
        if not np.count_nonzero(is_suspect):
            return

        doubled = measured_on(self.job, np.tile(np.arange(self.sample.n_rows), 2))
        degree = np.log2(doubled / estimate)
        grows = np.abs(degree) > 0.4  # A root of the number of rows has the degree 0.5.
        is_suspect &= grows & (np.abs(degree - implied_degree) < 0.5 * np.abs(degree))

        message = (
            "The value of {} grows or shrinks with the number of rows, as a total does. The "
            "jackknife takes that for bias, so the bias, the corrected estimate and the "
            "pseudovalues are wrong."
        )
        if np.any(is_suspect & spoils_se):
            factor = np.median(se_factor[is_suspect & spoils_se])
            message += (
                f" Each replicate keeps {kept_share:.0%} of the units, which also makes the "
                f"standard error {factor:.2g} times what it should be: delete fewer, as "
                f"cv=DeleteD({max(self.n_units // 10, 1)}) does."
            )
        if isinstance(self.statistic, FunctionStatistic):
            message += (
                " Use a mean instead. For a survey's total, give the function weights and pass "
                "strata, which may be a single number."
            )
        else:
            message += " For importances that are totals, measure their shares with `statistic`."
        yield from self.explain("grows_with_n", is_suspect, message)

    def noisy_bias(self) -> Findings:
        """Random subsets that delete some units more often than others, which spoils the bias."""
        if self.moments.weighting.kind != "subsets":
            return
        noise = (self.moments.factor / self.moments.n_kept) ** 0.5
        if noise <= _MAX_BIAS_NOISE:
            return
        if self.scheme.is_listed:
            times_deleted = np.bincount(self.scheme.rows, minlength=self.sample.n_rows)
            if np.ptp(times_deleted) == 0:  # The first-order terms then cancel exactly.
                return

        message = (
            f"The bias of {{}} is Monte Carlo noise, of about {noise:.1f} standard errors: the "
            "replicates delete too small a part of the units between them. Do not correct by "
            "it. Delete more units in each replicate, use more replicates, or use cv=None."
        )
        yield from self.explain("noisy_bias", self.unexplained, message)

    def bias_at_kinks(self) -> Findings:
        """A note on the bias of a model that holds coefficients at 0, as a lasso does.

        Its fit bends where a coefficient leaves 0, and the jackknife multiplies each bend by n.
        """
        if isinstance(self.statistic, ModelStatistic) and self.moments.has_bias:
            is_large = np.abs(self.moments.bias) > _MAX_BIAS_NOISE * self.moments.se
            if is_large.any() and selects_columns(self.statistic.model):
                message = (
                    "The bias of {} is mostly noise, since columns enter and leave this model as "
                    "rows do. Do not correct by it: use estimate_, and not bias_corrected_."
                )
                self.remark(is_large, message)
        yield from ()

    def sorted_blocks(self) -> Findings:
        """Contiguous blocks that are sorted by y, or differ far more than shuffled ones."""
        if not has_contiguous_blocks(self.scheme):
            return
        if by_y := list(sorted_by_y(self.sample, self.scheme)):
            yield from by_y
        elif a_column_separates_blocks(self.sample, self.scheme):
            is_wider = wider_than_shuffled(self.job, self.outcome, self.moments.se, self.engine)
            cause = "For {}, the blocks differ far more than their rows explain, as in sorted data"
            yield from self.report("sorted_blocks", is_wider, SORTED_BLOCKS.format(cause))

"""The checks that need only the shifts, and so run wherever a standard error is made."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np

from .._exceptions import JackknifeWarning, format_items, new_finding
from .._inference.compact_shifts import count_beyond
from .._job import Roughness
from .._shifts import Shifts
from .._typing import Array, FindingCode, FloatOrArray

Findings: TypeAlias = Iterator[JackknifeWarning]
Check: TypeAlias = Callable[[], Findings]

# The thresholds of the checks were set by simulation, so that sound cases seldom get a finding.
# benchmarks/coverage/README.md gives the rates that they lead to.
ROUNDING_MARGIN = 8  # A shift of fewer spacings than this may be rounding alone.
MAX_ROUNDING_IN_SE = 0.1  # This is how far rounding may move the bias without a finding.
_MAX_FEW_MOVERS = 3
_MAX_ROWS_NAMED = 10
_MAX_SWAPS_NAMED = 100
_MAX_VALUES_SEARCHED = 2**20  # Only the first replicates of a huge result are searched for swaps.
_MIN_REPLICATES_TO_DOMINATE = 10
_MANY_REPLICATES = 30
_DOMINANT_SHARE = 0.8
_DOMINANT_SHARE_OF_FEW = 0.9  # Among few replicates, a large share is more often chance.

FEW_VALUES = (
    "The value of {} rests on one or a few rows, as a maximum does, and no resampling gives a "
    "sound interval for that. Use a quantile that is not so extreme, or a model of the tail."
)


class ShiftChecks:
    """The checks that need only the shifts.

    They run in the order of `checks`, and a component gets the first finding that explains it.
    A fit can take a millisecond, so each check starts with its cheapest way to rule itself out.
    """

    def __init__(self, subject: Shifts) -> None:
        self.subject = subject
        self.moments = subject.moments
        self.shifts = subject.moments.shifts
        self.roughness = np.asarray(subject.roughness)
        self.is_known_smooth = not np.count_nonzero(self.roughness)
        self.unexplained = ~(np.isnan(self.moments.se) | subject.is_explained)
        self.notes: list[str] = []  # What is worth knowing, and is no reason to doubt an interval.

    @property
    def n_units(self) -> int:
        return sum(part.n_units for part in self.moments.weighting.parts)

    @property
    def remedy(self) -> str:
        """The sentence that says what to do about a statistic that is not smooth."""
        return self.subject.remedy

    def checks(self) -> list[Check]:
        """The checks in the order in which they run, from causes to their symptoms."""
        return [
            self.swapped,
            self.zero_se,
            self.rounding,
            self.few_values,
            self.quantile,
            self.dominant_unit,
        ]

    def findings(self) -> list[JackknifeWarning]:
        """Run the checks."""
        with np.errstate(all="ignore"):
            return [finding for check in self.checks() for finding in check()]

    def unexplained_of(self, roughness: Roughness) -> Array:
        """The mask of components with this roughness that have no finding yet."""
        return np.asarray(self.unexplained & (self.roughness == roughness))

    def explain(
        self, code: FindingCode, mask: Array, message: str, replicates: Any = ()
    ) -> Findings:
        """Report those of these components that have no finding yet, and count them explained."""
        mask = mask & self.unexplained
        self.unexplained &= ~mask
        return self.report(code, mask, message, replicates)

    def note(self, mask: Array, message: str) -> None:
        """As `explain`, for a remark that goes under the table and is not warned."""
        mask = mask & self.unexplained
        self.unexplained &= ~mask
        self.remark(mask, message)

    def remark(self, mask: Array, message: str) -> None:
        """Put a remark on these components under the table, even if they have a finding."""
        if mask.any():
            names = [self.subject.layout.names[j] for j in np.flatnonzero(mask)]
            self.notes.append(message.replace("{}", format_items(names), 1))

    def report(
        self, code: FindingCode, mask: Array, message: str, replicates: Any = ()
    ) -> Findings:
        """A finding on these components, if there are any. Their names fill the "{}"."""
        if not np.count_nonzero(mask):
            return
        layout = self.subject.layout
        names = [layout.names[j] for j in np.flatnonzero(mask)]
        named = format_items(names) if layout.shape else "the statistic"
        rows = self.subject.labels[replicates].tolist() if len(replicates) else ()
        yield new_finding(message.replace("{}", named, 1), code, names, rows)

    def swapped(self) -> Findings:
        """Replicates that come far closer to the estimate with a sign or the order changed."""
        if not self.subject.subtracted:
            return
        estimate = self.subject.estimate
        shifts = np.nan_to_num(self.shifts[: _MAX_VALUES_SEARCHED // len(estimate) + 20])
        is_swapped = _sign_changes(shifts, estimate)
        if len(estimate) > 1:
            is_swapped |= _order_changes(shifts, estimate, self.subject.spacing)

        replicates = np.flatnonzero(is_swapped.any(axis=1))
        message = (
            f"The values of {{}} change sign or order in {len(replicates):,} replicates, so the "
            "standard error measures those jumps. Make the statistic fix its order and signs: "
            "sort its result by a key, return a dict or a labelled Series, or flip each axis so "
            "that a chosen entry is positive."
        )
        mask = np.any(is_swapped, axis=0)
        yield from self.explain("swapped", mask, message, replicates[:_MAX_SWAPS_NAMED])

    def zero_se(self) -> Findings:
        """A standard error that is 0 but for rounding, and so only looks like certainty."""
        subject = self.subject
        rounding = np.spacing(np.abs(self.shifts[0]))
        if subject.subtracted:
            rounding += np.minimum(subject.spacing, np.spacing(np.abs(subject.estimate)))
        is_zero = self.moments.se <= np.fmax(rounding, 0.0) * self.moments.factor**0.5
        if not np.count_nonzero(is_zero):
            return

        if np.any(self.roughness == Roughness.EXTREME) and subject.data_vary():
            is_zero &= self.roughness != Roughness.EXTREME  # `few_values` has the right remedy.
        shape = subject.layout.shape
        if len(shape) == 2 and shape[0] == shape[1]:  # A correlation matrix has a fixed diagonal.
            is_diagonal = np.eye(shape[0], dtype=bool).ravel()
            self.unexplained &= ~(is_zero & is_diagonal & np.isclose(subject.estimate, 1))

        yield from self._unanimous_proportion(is_zero)
        if (is_zero & self.unexplained).any() and not subject.data_vary():
            self.unexplained &= ~is_zero  # For constant data, 0 is the right answer.

        message = (
            "The standard error of {} is 0 although the data vary. That is the method failing, "
            "not certainty: no replicate moves it, as with a quantile among ties or a value at "
            f"a bound. {self.remedy}"
        )
        if np.any(subject.spacing > 2 * np.spacing(np.abs(subject.estimate))):
            message += " float32 can also round every shift away: convert the data to float64."
        yield from self.explain("zero_se", is_zero, message)

    def _unanimous_proportion(self, is_zero: Array) -> Findings:
        """A value of 0 or 1 without error, for which Clopper and Pearson (1934) give a bound."""
        subject = self.subject
        is_unanimous = is_zero & np.isin(subject.estimate, (0, 1)) & subject.may_be_proportion()
        bound = 0.025 ** (1 / self.n_units)
        message = (
            f"The standard error of {{}} is 0, since all {self.n_units:,} units agree. That is not "
            f"certainty. If it is a proportion of them all, use the exact 95% bound: {bound:.3f} "
            f"for a value of 1, and {1 - bound:.3f} for 0. For a score of scikit-learn's, such as "
            "a precision, the default interval has such a bound. Otherwise it takes more data."
        )
        if np.any(is_unanimous & self.unexplained_of(Roughness.UNKNOWN)):
            message += f" Or it is a quantile among ties, which no replicate moves. {self.remedy}"
        return self.explain(
            "zero_se", is_unanimous & (self.roughness <= Roughness.UNKNOWN), message
        )

    def rounding(self) -> Findings:
        """Shifts so small that the estimate's rounding, which the bias magnifies, spoils them."""
        if not self.subject.subtracted:
            return
        error_of_bias = self.subject.spacing * self.moments.factor
        is_lost = error_of_bias > MAX_ROUNDING_IN_SE * self.moments.se
        message = (
            "The shifts of {} are lost in rounding, which spoils the bias and can spoil the "
            "standard error. Convert float32 data to float64, or subtract a large offset from them."
        )
        yield from self.explain(
            "rounding", is_lost & (self.roughness <= Roughness.UNKNOWN), message
        )

    def few_values(self) -> Findings:
        """A component that is known to be an extreme, or that only a few deletions move."""
        if self.is_known_smooth:
            return
        rests_on_few = self.unexplained_of(Roughness.EXTREME)
        is_unknown = self.unexplained_of(Roughness.UNKNOWN)
        is_separate = self.moments.weighting.is_separate
        rounding = np.broadcast_to(ROUNDING_MARGIN * self.subject.spacing, len(is_unknown))
        if is_separate and is_unknown.any():
            max_movers = min(_MAX_FEW_MOVERS, len(self.shifts) // 5)
            rests_on_few |= is_unknown & (count_beyond(self.shifts, rounding) <= max_movers)

        if rests_on_few.any():
            is_moved = np.abs(self.shifts[:, rests_on_few]) > rounding[rests_on_few]
            movers = np.flatnonzero(is_moved.any(axis=1))
            named = movers if is_separate and len(movers) <= _MAX_ROWS_NAMED else ()
            yield from self.explain("few_values", rests_on_few, FEW_VALUES, named)

    def quantile(self) -> Findings:
        """A known quantile, unless each replicate deletes many more than sqrt(n) units.

        That is the condition of Shao and Wu (1989).
        """
        if self.is_known_smooth:
            return
        enough_units = min(2 * np.sqrt(self.n_units), self.n_units / 4)
        if self.moments.has_bias and self.moments.weighting.sizes.mean() >= enough_units:
            return
        message = (
            "The jackknife's standard error of {} is unreliable: a quantile is not smooth, and "
            f"its intervals cover too rarely. {self.remedy}"
        )
        yield from self.explain("not_smooth", self.unexplained_of(Roughness.QUANTILE), message)

    def dominant_unit(self) -> Findings:
        """A component whose variance comes almost wholly from one replicate."""
        moments = self.moments
        n_kept = moments.n_kept
        if not moments.weighting.is_separate or n_kept < _MIN_REPLICATES_TO_DOMINATE:
            return
        share = _DOMINANT_SHARE if n_kept >= _MANY_REPLICATES else _DOMINANT_SHARE_OF_FEW
        # The largest share that one replicate can have of a centred sum of squares is 1 - 1/R.
        threshold = moments.se * (share * (n_kept - 1) / n_kept) ** 0.5
        large_deviations = moments.beyond(np.where(self.unexplained, threshold, np.inf))
        if not large_deviations:
            return

        replicates, components = np.transpose(large_deviations)
        is_dominated = np.isin(np.arange(len(threshold)), components)
        dominant, n_dominated = np.unique(replicates, return_counts=True)
        cause = (
            f"Nearly all the variance of {{}} comes from {self.subject.noun} "
            f"{format_items(self.subject.labels[dominant])}"
        )
        # On real tables, some rare level or other always has an extreme row. Its interval is wide,
        # and covers. A unit that dominates most of the result is more likely a mistake in the data.
        if 2 * n_dominated.max() < len(threshold):
            self.note(is_dominated, f"{cause}, which makes the interval wide. See influence().")
            return
        message = (
            f"{cause}, so the standard error is itself very uncertain. Look at influence(), check "
            "those data, and consider a transform or a robust statistic."
        )
        yield from self.explain("dominant_unit", is_dominated, message, dominant)


# Makes the checks that suit some shifts. None stands for no checks at all.
Checker: TypeAlias = Callable[[Shifts], ShiftChecks] | None


def _sign_changes(shifts: Array, estimate: Array) -> Array:
    """Which (replicate, component) values look like the estimate with its sign flipped."""
    values = shifts + estimate
    size = np.abs(estimate)
    size_changes = np.abs(np.abs(values) - size)
    is_flipped = (values * estimate < 0) & (size_changes < size / 3)

    # Mere noise would also leave values between the two signs, or change the size much.
    n_flipped = is_flipped.sum(axis=0)
    n_between = (np.abs(values) <= size / 2).sum(axis=0)
    keeps_size = size_changes.max(axis=0) < size / 10
    skips_between = (n_flipped > 2) & (5 * n_between < n_flipped)
    is_flipped &= keeps_size | skips_between

    if is_flipped.any():  # A quantile near 0 can also skip the values between, but its size varies.
        usual_change, large_change = np.quantile(size_changes, (0.5, 0.9), axis=0)
        is_flipped &= (usual_change > 0) & (large_change < size / 2)
    return np.asarray(is_flipped)


def _order_changes(shifts: Array, estimate: Array, spacing: FloatOrArray) -> Array:
    """Which (replicate, component) values are far off, though near once both are sorted."""
    sorted_shifts = np.sort(shifts + estimate, axis=1) - np.sort(estimate)
    distance = np.abs(sorted_shifts).max(axis=1)
    threshold = np.maximum(10 * distance, 5 * np.quantile(distance, 0.9))[:, None]
    is_far = (np.abs(shifts) > threshold) & (np.abs(shifts) > ROUNDING_MARGIN * spacing)
    # An exchange moves at least two components.
    return np.asarray(is_far & (is_far.sum(axis=1, keepdims=True) > 1))

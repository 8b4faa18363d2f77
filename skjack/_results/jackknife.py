"""A jackknife's result, and the one function that makes it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._exceptions import JackknifeWarning, format_items
from .._findings import warn_findings
from .._findings.ordered_rows import ordered_rows
from .._findings.shift_checks import Checker, ShiftChecks
from .._inference.compact_shifts import difference
from .._inference.default_interval import DefaultInterval
from .._jackknife.default_intervals import IntervalFacts, default_interval
from .._shifts import Shifts
from .._typing import Array
from .captions import derived_caption, notes_on_ratios
from .derivation import derived_estimate, derived_replicates, related_shifts
from .derived_intervals import facts_of_derived, facts_of_gaps
from .estimates import check_has_results, estimate_attributes, examined, shaped
from .jackknife_methods import JackknifeMethods
from .named_values import taking_names
from .records import Caption, Deletions, JackknifeRecord
from .stored import PickleMixin

_NO_FACTS = IntervalFacts()


def jackknife_result(
    shifts: Shifts,
    deletions: Deletions,
    caption: Caption,
    facts: IntervalFacts = _NO_FACTS,
    *,
    checker: Checker = ShiftChecks,
    findings: Iterable[JackknifeWarning] = (),
    inherited: Sequence[JackknifeWarning] = (),
    last_notes: Iterable[str] = (),
) -> "JackknifeResult":
    """Make a result, with its default interval and the findings on its shifts. It warns of nothing.

    `findings` are those that the caller has made itself. `inherited` are those of the results that
    this one is made from, and no check repeats their kinds. `last_notes` follow the checks' notes.
    """
    moments = shifts.moments
    interval = default_interval(moments, shifts.estimate, facts)
    if facts.score_parts is not None:
        shifts = replace(
            shifts, is_explained=shifts.is_explained | facts.score_parts.at_bound(moments)
        )
    if facts.subgroups is not None:  # These intervals hold however few units move the score.
        is_allowed_for = interval.is_score | (interval.reasons == "small subgroup")
        shifts = replace(shifts, is_explained=shifts.is_explained | is_allowed_for)
    diagnostics = [*inherited, *findings]
    found, notes = examined(shifts, checker, inherited)
    is_told = any(finding.code == "ordered_rows" for finding in inherited)
    if facts.over_time is None and not (is_told or facts.is_settled):
        found += ordered_rows(moments.shifts, deletions.time_order, shifts.layout)

    result = JackknifeResult()
    vars(result).update(estimate_attributes(shifts, moments.bias))
    result.replicate_labels_ = shifts.labels
    has_own_dfs = isinstance(moments.df, np.ndarray)
    result.df_ = shaped(np.asarray(moments.df), shifts.layout.shape) if has_own_dfs else moments.df
    result.diagnostics_ = diagnostics + found
    result._record = JackknifeRecord(
        moments,
        shifts.measured_at,
        shifts.measured,
        deletions,
        caption.with_notes(*notes, *last_notes),
        interval,
        facts.between_repeats,
        facts.over_time,
    )
    return result


def gaps_behind(
    result: "JackknifeResult", top: int, direction: int
) -> tuple[Array, DefaultInterval]:
    """The se and the default interval of how far each component is behind the `top` one."""
    shifts = result._moments().shifts
    ahead, behind = (shifts[:, [top]], shifts)[::direction]
    moments = result._moments(shifts=difference(ahead, behind))
    estimate = np.ravel(result.estimate_)
    facts = facts_of_gaps(result._record, estimate, top, direction, moments)
    with np.errstate(invalid="ignore"):  # Two scores may both be infinite.
        gaps = direction * (estimate[top] - estimate)
        return moments.se, default_interval(moments, gaps, facts)


class JackknifeMixin(JackknifeMethods):
    """The attributes and methods of a jackknife's result."""

    def _adopt(self, result: "JackknifeResult") -> None:
        """Take a result's attributes for this object's own, as an estimator does in `fit`."""
        vars(self).update(vars(result))

    def derive(self, func: Callable[[Any], Any]) -> "JackknifeResult":
        """Compute the jackknife of `func(statistic)` from the stored replicates, with no refit.

        Parameters
        ----------
        func : callable
            A smooth function. It gets a float or an array like `estimate_`, and returns what a
            statistic may. The array can also be indexed by a component's name, as in
            ``lambda means: means["women"] / means["men"]``. An integer is always a position in
            `statistic_names_`, so a component named 1 is ``means["1"]``. If the function acts
            element by element, the components keep their names.

        Returns
        -------
        JackknifeResult
            It keeps this result's findings.

        See Also
        --------
        skjack.compare : The difference of two results.

        Examples
        --------
        >>> import numpy as np
        >>> from skjack import JackknifeEstimator
        >>> variance = JackknifeEstimator(np.var).fit([2, 4, 4, 4, 5, 5, 7, 9])
        >>> sd = variance.derive(np.sqrt)
        >>> print(f"{sd.estimate_:.2f} ± {sd.se_:.2f}")
        2.00 ± 0.65
        """
        check_has_results(self)
        original = np.array(self.estimate_)
        func = taking_names(func, original, self.statistic_names_)
        layout, estimate = derived_estimate(func, original, self.statistic_names_)
        replicates = derived_replicates(
            func, layout, self.replicates_, self._moments().dropped, self._describe_replicate
        )
        moments = self._moments(shifts=replicates - estimate)

        spacing = np.spacing(np.abs(estimate))
        if self._is_lost_in_rounding().any():
            # The rounding of the replicates that func was given passes into its own.
            spacing += moments.se / moments.factor
        labels = self.replicate_labels_
        noun = self._record.deletions.noun
        shifts = related_shifts(self, layout, estimate, moments, replicates, labels, noun)
        caption = derived_caption(self, func, layout)
        result = jackknife_result(
            replace(shifts, subtracted=True, spacing=spacing),
            self._record.deletions,
            caption.with_notes(*notes_on_ratios(func)),
            facts_of_derived(self._record, moments, func, original, estimate),
            inherited=self.diagnostics_,
        )
        warn_findings(result.diagnostics_[len(self.diagnostics_) :])
        return result

    def _describe_replicate(self, replicate: int) -> str:
        return f"{self._record.deletions.noun} {format_items(self.replicate_labels_[[replicate]])}"


class JackknifeResult(JackknifeMixin, PickleMixin):
    """The jackknife of a derived statistic, or of a score or an effect.

    `derive`, `compare`, `cross_val_jackknife` and the functions of `skjack.inspection` return
    one. You need not make one yourself.

    Attributes
    ----------
    estimate_ : float or ndarray
        The statistic of the full data.
    bias_ : float or ndarray
        The estimate's bias: how far it is thought to lie from the truth, on average.
    bias_corrected_ : float or ndarray
        The estimate less that bias.
    se_ : float or ndarray
        The estimate's standard error.
    replicates_ : ndarray of shape (n_replicates, ...)
        The statistic of each replicate, in the splitter's order. Groups come in sorted order.
    pseudovalues_ : ndarray of shape (n_replicates, ...)
        What the rows that each replicate deletes contribute to the estimate. For a mean, these
        are the data themselves.
    n_replicates_ : int
        The number of replicates.
    df_ : int, float or ndarray
        The degrees of freedom of t intervals.
    effective_df_ : float or ndarray
        Those of each component's default interval, which are fewer where few units inform it.
    statistic_names_ : ndarray of str
        One name for each flattened component.
    replicate_labels_ : ndarray
        The row or group that each replicate deletes, or its number if it deletes several.
    algorithm_ : {"refit", "exact", "approximate"}
        How the replicates were found.
    diagnostics_ : list of JackknifeWarning
        The findings, each with a `code` and a `message`.

    See Also
    --------
    JackknifeEstimator : Has the same attributes and methods, and a model besides.
    JackknifeCurves : A result whose components lie on curves.

    Examples
    --------
    >>> import numpy as np
    >>> from skjack import JackknifeEstimator
    >>> variance = JackknifeEstimator(np.var).fit([2, 4, 4, 4, 5, 5, 7, 9])
    >>> variance.derive(np.sqrt).estimate_
    2.0
    """

    def __repr__(self) -> str:
        return repr(self.summary()) if hasattr(self, "estimate_") else "JackknifeResult()"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

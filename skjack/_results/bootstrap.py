"""A bootstrap's result, and the one function that makes it."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .._bootstrap.side_jackknife import SideJackknife
from .._exceptions import JackknifeWarning
from .._findings import warn_findings
from .._findings.bootstrap_checks import DerivedBootstrapChecks
from .._findings.shift_checks import Checker
from .._inference.bootstrap import weighting
from .._inference.moments import Moments
from .._shifts import Shifts
from .._statistics.layout import Layout, as_named
from .._typing import Array
from .bootstrap_methods import BootstrapMethods
from .captions import derived_caption
from .derivation import derived_estimate, derived_replicates, related_shifts
from .estimates import check_has_results, estimate_attributes, examined
from .named_values import taking_names
from .records import BootstrapRecord, Caption
from .stored import PickleMixin
from .summary import Summary


def bootstrap_result(
    shifts: Shifts,
    record: BootstrapRecord,
    checker: Checker,
    *,
    findings: Iterable[JackknifeWarning] = (),
    inherited: Sequence[JackknifeWarning] = (),
    last_notes: Iterable[str] = (),
) -> "_BootstrapResult":
    """Make a result, with the findings on its shifts. The keywords are as in `jackknife_result`."""
    moments = shifts.moments
    bias = np.delete(moments.shifts, moments.dropped, axis=0).mean(axis=0)
    replicates = moments.shifts + shifts.estimate
    if len(shifts.measured):
        replicates[shifts.measured_at] = shifts.measured
    diagnostics = [*inherited, *findings]
    found, notes = examined(shifts, checker, inherited)

    result = _BootstrapResult()
    vars(result).update(estimate_attributes(shifts, bias))
    result.replicates_ = replicates.reshape(-1, *shifts.layout.shape)
    result.diagnostics_ = diagnostics + found
    result._record = replace(record, caption=record.caption.with_notes(*notes, *last_notes))
    return result


class BootstrapMixin(BootstrapMethods):
    """The attributes and methods of a bootstrap's result."""

    def _adopt(self, result: "_BootstrapResult") -> None:
        """Take a result's attributes for this object's own, as an estimator does in `fit`."""
        vars(self).update(vars(result))

    def derive(self, func: Callable[[Any], Any]) -> "_BootstrapResult":
        """Compute the bootstrap of `func(statistic)` from the stored replicates, with no refit.

        Parameters
        ----------
        func : callable
            It gets a float or an array like `estimate_`, and returns what a statistic may. The
            array can also be indexed by a component's name. If the function acts element by
            element, the components keep their names.

        Returns
        -------
        result
            An object with this one's `estimate_`, `bias_`, `bias_corrected_`, `se_`,
            `replicates_`, `n_replicates_`, `statistic_names_`, `algorithm_` and `diagnostics_`,
            and its methods `confidence_interval`, `hypothesis_test`, `summary`, `covariance` and
            `derive`. It keeps this result's findings.

        See Also
        --------
        skjack.compare : The difference of two bootstraps with the same resamples.

        Examples
        --------
        >>> import numpy as np
        >>> from skjack import BootstrapEstimator
        >>> mean = BootstrapEstimator(np.mean, n_resamples="all").fit([1, 3])
        >>> mean.derive(np.square).replicates_
        array([1., 4., 4., 9.])
        """
        check_has_results(self)
        record = self._record
        original = np.array(self.estimate_)
        func = taking_names(func, original, self.statistic_names_)
        layout, estimate = derived_estimate(func, original, self.statistic_names_)
        replicates = derived_replicates(
            func, layout, self.replicates_, record.dropped, "bootstrap resample {}".format
        )
        shifts = self._related_shifts(layout, estimate, replicates, record.dropped)

        side = record.side
        if side is not None:
            values = _values_or_nan(func, layout, original, side.shifts)
            side = replace(side, shifts=values - estimate)
        return self._related_result(
            replace(shifts, subtracted=True, spacing=np.spacing(np.abs(estimate))),
            derived_caption(self, func, layout),
            side,
            self.diagnostics_,
        )

    def _related_shifts(
        self, layout: Layout, estimate: Array, replicates: Array, dropped: Array
    ) -> Shifts:
        """The shifts of another statistic of the same resamples."""
        of_resamples = weighting(self.n_replicates_, len(dropped), self._record.ddof)
        moments = Moments(replicates - estimate, of_resamples, dropped=dropped)
        labels = np.arange(self.n_replicates_)
        return related_shifts(self, layout, estimate, moments, replicates, labels, "resample")

    def _related_result(
        self,
        shifts: Shifts,
        caption: Caption,
        side: SideJackknife | None,
        inherited: Sequence[JackknifeWarning],
        record: BootstrapRecord | None = None,
    ) -> "_BootstrapResult":
        """The result of those shifts. This warns of its findings, but for the inherited ones.

        A `record` describes the resamples, if they are not this result's own.
        """
        if side is not None:
            acceleration = side.acceleration()
        else:
            acceleration = np.full(len(shifts.estimate), np.nan if self._record.lacks_side else 0.0)
        record = replace(
            record or self._record,
            dropped=shifts.moments.dropped,
            acceleration=acceleration,
            caption=caption,
            side=side,
        )
        result = bootstrap_result(shifts, record, DerivedBootstrapChecks, inherited=inherited)
        warn_findings(result.diagnostics_[len(inherited) :])
        return result


class _BootstrapResult(BootstrapMixin, PickleMixin):
    """The bootstrap of a derived statistic, or of a difference.

    Pickles know this class as `skjack._BootstrapResult`, so its name must never change.
    """

    _is_derived = True

    def __repr__(self) -> str:
        return repr(self._quiet_summary())

    def _repr_html_(self) -> str:
        return self._quiet_summary()._repr_html_()

    def _quiet_summary(self) -> Summary:
        """The summary, with any doubt about its intervals written under it and not warned."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", JackknifeWarning)
            summary = self.summary()
        summary.findings += [
            each.message for each in caught if isinstance(each.message, JackknifeWarning)
        ]
        return summary


def _values_or_nan(
    func: Callable[[Any], Any], layout: Layout, estimate: Array, shifts: Array
) -> Array:
    """The flat value of `func` after each of these flat shifts, or NaN where it has none."""
    values = np.full((len(shifts), len(layout.names)), np.nan)
    with np.errstate(all="ignore"):
        for replicate, shift in enumerate(shifts):
            with suppress(Exception):
                moved = estimate + shift.reshape(estimate.shape)
                values[replicate] = as_named(func(moved[()])).values.ravel()
    return np.where(np.isfinite(values), values, np.nan)

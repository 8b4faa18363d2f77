"""A result whose components lie on curves."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._typing import Array
from .jackknife import JackknifeResult
from .records import Curve


class JackknifeCurves(JackknifeResult):
    """A `JackknifeResult` whose components are points on one or more curves.

    `skjack.inspection.partial_dependence` and the curves of `skjack.metrics` return one, and so
    does `compare` of two that have the same grid. With `simultaneous=True`, intervals
    hold together within each curve.

    Attributes
    ----------
    grid_ : ndarray of shape (n_components,)
        Each component's position along its curve: a number, or a category's level.
    curves_ : ndarray of str, of shape (n_components,)
        The name of each component's curve.
    areas_ : JackknifeResult
        Only for ROC and precision-recall curves: the AUC or the average precision, with a
        component for each curve. For a difference of such curves, that of their areas.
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
    plot_curves : Draw the curves with their bands.
    JackknifeResult : The other attributes and the methods.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.linear_model import Ridge
    >>> from skjack.inspection import partial_dependence
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
    >>> curves = partial_dependence(Ridge(), X, y, "bmi", custom_values={"bmi": [20, 30]})
    >>> curves.grid_, curves.curves_
    (array([20., 30.]), array(['bmi', 'bmi'], dtype=object))
    >>> curves.estimate_.round()
    array([116., 173.])
    """

    grid_: Array
    curves_: Array
    _curves: list[Curve]
    _areas: JackknifeResult | None = None

    @property
    def areas_(self) -> JackknifeResult:
        """The areas under ROC or precision-recall curves, with a component for each curve."""
        if self._areas is None:
            raise AttributeError(
                "Only ROC and precision-recall curves, and their differences, have areas_. If "
                "skjack 1.2 stored such a curve, make it again."
            )
        return self._areas

    def derive(self, func: Callable[[Any], Any]) -> JackknifeResult:
        """Compute the jackknife of `func(statistic)` from the stored replicates, with no refit.

        Parameters
        ----------
        func : callable
            A smooth function of an array like `estimate_`, which can also be indexed by name.

        Returns
        -------
        JackknifeResult
            If the function acts on each point alone, it is a `JackknifeCurves` on the same grid.

        See Also
        --------
        skjack.compare : The difference of two sets of curves.

        Examples
        --------
        >>> import numpy as np
        >>> from sklearn.datasets import load_diabetes
        >>> from sklearn.linear_model import Ridge
        >>> from skjack.inspection import partial_dependence
        >>> X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
        >>> curves = partial_dependence(Ridge(), X, y, "bmi", custom_values={"bmi": [20, 30]})
        >>> curves.derive(np.log).grid_
        array([20., 30.])
        """
        result = super().derive(func)
        if not np.array_equal(result.statistic_names_, self.statistic_names_):
            return result
        curves = [replace(curve, kind="", area=None) for curve in self._curves]
        return on_curves(result, self.grid_, self.curves_, curves)

    def _further_notes(self, confidence_level: float) -> list[str]:
        return [
            f"{curve.legend_label}{': ' if curve.legend_label else ''}"
            f"{describe_area(curve, confidence_level)}."
            for curve in self._curves
            if curve.area is not None
        ]

    def _families(self) -> list[Array]:
        return [np.flatnonzero(self.curves_ == curve.name) for curve in self._curves]


def describe_area(curve: Curve, confidence_level: float) -> str:
    """The area under a curve with its interval, as in "AUC 0.797 (0.740 to 0.844)"."""
    area = curve.area
    low, high = area.confidence_interval(confidence_level)
    name = area.statistic_names_[0] + ("" if curve.kind else " difference")
    return f"{name} {area.estimate_:.3f} ({low:.3f} to {high:.3f})"


def on_curves(
    result: JackknifeResult,
    grid: Array,
    curve_names: Array,
    curves: list[Curve],
    areas: JackknifeResult | None = None,
) -> JackknifeCurves:
    """The same result, with each component given a position and the name of a curve."""
    placed = JackknifeCurves()
    vars(placed).update(vars(result))
    placed.grid_ = grid.copy()
    placed.curves_ = curve_names.copy()
    placed._curves = curves
    placed._areas = areas
    return placed

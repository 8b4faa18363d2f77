"""A jackknife's intervals, tests and tables, which several public classes share."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import check_choice, check_count
from .._exceptions import JackknifeWarning, format_items, new_finding
from .._findings import warn_findings
from .._findings.shift_checks import MAX_ROUNDING_IN_SE
from .._inference.compact_shifts import column_batches
from .._inference.default_interval import DefaultInterval
from .._inference.intervals import (
    TRANSFORMS,
    ConfidenceInterval,
    HypothesisTest,
    tail_levels,
)
from .._inference.moments import Moments
from .._inference.simultaneous import simultaneous_levels, subset
from .._models.roughness import selects_columns
from .._typing import AlgorithmUsed, Alternative, Array, Distribution, FloatOrArray
from .components import Components, positions_of_components, wald_test
from .distributions import (
    advice_on_adjusted,
    interval_ends,
    marks_and_notes,
    name_of_intervals,
    plain_pivot,
    rescaled,
    t_test,
    widening,
)
from .estimates import check_has_results, flat_tested_values, formatted, shaped, summary_table
from .presentation import NOTE_ON_EACH_PVALUE, NOTE_ON_EXPONENTIALS
from .records import JackknifeRecord
from .summary import Summary
from .visible_bias import noise_of_jackknife


def _interval_center(estimate: Array, moments: Moments, bias_corrected: bool) -> Array:
    check_choice("bias_corrected", bias_corrected, (False, True))
    if bias_corrected and not moments.has_bias:
        raise ValueError("This design defines no bias. Leave out bias_corrected.")
    return estimate - moments.bias if bias_corrected else estimate


class JackknifeMethods:
    """The attributes of a jackknife's result, and the methods that make no further result.

    A large fit is bound by memory, so the two tables that follow from the shifts in one pass,
    `replicates_` and `pseudovalues_`, are made at their first use.
    """

    estimate_: FloatOrArray
    bias_: FloatOrArray
    bias_corrected_: FloatOrArray
    se_: FloatOrArray
    df_: FloatOrArray
    n_replicates_: int
    statistic_names_: Array
    replicate_labels_: Array
    algorithm_: AlgorithmUsed
    diagnostics_: list[JackknifeWarning]
    _record: JackknifeRecord

    def __format__(self, spec: str) -> str:
        """A single number with its 95% interval, such as "0.735 (0.704 to 0.766)" for ".3f"."""
        return formatted(self, spec, self.confidence_interval)

    def _shaped(self, flat: Array) -> FloatOrArray:
        return shaped(flat, np.shape(self.estimate_))

    def _moments(self, **changes: Any) -> Moments:
        """This result's moments, or those of the same deletions with some fields changed."""
        check_has_results(self)
        moments = self._record.moments
        return replace(moments, **changes) if changes else moments

    def _default_interval(self) -> DefaultInterval:
        check_has_results(self)
        return self._record.interval()

    @property
    def effective_df_(self) -> FloatOrArray:
        """The degrees of freedom of each component's default interval."""
        df = self._default_interval().df
        return self._shaped(df.copy())

    @cached_property
    def replicates_(self) -> Array:
        """The statistic of each replicate."""
        values = self._moments().shifts + np.ravel(self.estimate_)
        # Where a value is known, use it: adding its shift back would lose one that is tiny.
        if len(self._record.measured):
            values[self._record.measured_at] = self._record.measured
        return np.asarray(values.reshape(-1, *np.shape(self.estimate_)))

    @cached_property
    def pseudovalues_(self) -> Array:
        """The estimate less h - 1 times each shift, where h is units over deleted units."""
        values = self._moments().pseudovalues(np.ravel(self.estimate_))
        return values.reshape(-1, *np.shape(self.estimate_))

    def confidence_interval(
        self,
        confidence_level: float = 0.95,
        *,
        distribution: Distribution = "auto",
        bias_corrected: bool = False,
        transform: Literal["log", "fisher", "logit"] | None = None,
        alternative: Alternative = "two-sided",
        simultaneous: bool = False,
    ) -> ConfidenceInterval:
        """Compute the estimate plus and minus a quantile times the standard error.

        Parameters
        ----------
        confidence_level : float, default=0.95
            Strictly between 0 and 1.
        distribution : {"auto", "t", "adjusted", "normal"}, default="auto"
            "t" is Student's t with `df_` degrees of freedom. "auto" is the same, except where
            that is known to be wrong, as `summary` then notes. "adjusted" widens "auto" for the
            pseudovalues' tails and skew, and covers better in small or skewed samples.
        bias_corrected : bool, default=False
            Centre on `bias_corrected_`. With `distribution="normal"`, that is the textbook
            interval; it covers less well, since the correction multiplies noise by n.
        transform : {"log", "fisher", "logit"}, default=None
            Build the interval on this scale and map it back: "log" for a variance or ratio,
            "fisher" for a correlation, "logit" for a proportion or an AUC.
        alternative : {"two-sided", "less", "greater"}, default="two-sided"
            "less" gives only an upper bound, and "greater" only a lower one.
        simultaneous : bool, default=False
            Widen the intervals so that all of them hold their true values together, at this
            level, and not only each by itself. For curves, that holds within each curve.

        Returns
        -------
        ConfidenceInterval
            A named tuple of `low` and `high`, each in the statistic's shape.

        See Also
        --------
        hypothesis_test : The test that agrees with this interval.
        summary : The same intervals in a table.

        References
        ----------
        Tukey (1958), "Bias and confidence in not-quite large samples", Annals of Mathematical
        Statistics 29, 614.

        Examples
        --------
        >>> import numpy as np
        >>> from skjack import JackknifeEstimator
        >>> mean = JackknifeEstimator(np.mean).fit([2, 4, 4, 4, 5, 5, 7, 9])
        >>> low, high = mean.confidence_interval(0.9)
        >>> print(f"{low:.2f} to {high:.2f}")
        3.57 to 6.43
        """
        moments = self._moments()
        estimate = np.ravel(self.estimate_)
        levels = tail_levels(confidence_level, alternative)
        check_choice("transform", transform, (None, *TRANSFORMS))
        check_choice("simultaneous", simultaneous, (False, True))

        default = self._default_interval()
        if transform is not None:
            estimate, on_scale = self._on_scale(transform)
            default = rescaled(default, moments, on_scale)
            moments = on_scale
        center = _interval_center(estimate, moments, bias_corrected)
        pivot = plain_pivot(distribution, moments)
        if simultaneous:
            families = self._families()
            levels = simultaneous_levels(moments, families, pivot, confidence_level, alternative)
        ends = interval_ends(distribution, moments, default, center, levels)
        if simultaneous and distribution in ("auto", "adjusted"):
            ends = default.for_band(ends, center, levels)

        if transform is not None:
            with np.errstate(over="ignore"):
                ends = TRANSFORMS[transform].back(ends)
        return ConfidenceInterval(self._shaped(ends[0]), self._shaped(ends[1]))

    def _families(self) -> list[Array]:
        """The sets of components that a simultaneous band holds together."""
        return [np.arange(len(self.statistic_names_))]

    def _on_scale(self, transform: str) -> tuple[Array, Moments]:
        """The estimate and the moments of the transformed statistic."""
        forward, _, domain = TRANSFORMS[transform]
        replicates = self.replicates_.reshape(self.n_replicates_, -1)
        with np.errstate(all="ignore"):
            estimate = forward(np.ravel(self.estimate_))
            shifts = forward(replicates) - estimate

        is_outside = (~np.isfinite(shifts) & ~np.isnan(replicates)).any(axis=0)
        # A constant on the boundary, such as the diagonal of a correlation matrix, stays there.
        is_constant = is_outside & (np.ravel(self.se_) < 1e-12) & ~np.isnan(estimate)
        is_invalid = is_outside & ~is_constant
        if is_invalid.any():
            raise ValueError(
                f"transform={transform!r} needs the estimate and every replicate to be {domain}, "
                f"and those of {format_items(self.statistic_names_[is_invalid])} are not. "
                "Leave out the transform."
            )

        is_lost = self._is_lost_in_rounding()
        if is_lost.any():
            names = self.statistic_names_[is_lost]
            message = (
                f"The shifts of {format_items(names)} are lost in rounding. Leave out the "
                "transform."
            )
            warn_findings([new_finding(message, "rounding", names)])
        return estimate, self._moments(shifts=np.where(is_constant, 0, shifts))

    def hypothesis_test(
        self,
        value: ArrayLike = 0.0,
        *,
        distribution: Distribution = "auto",
        bias_corrected: bool = False,
        alternative: Alternative = "two-sided",
    ) -> HypothesisTest:
        """Test whether the statistic's true value is `value`.

        Parameters
        ----------
        value : float or array-like, default=0.0
            One value for all components, or one for each.
        distribution : {"auto", "t", "adjusted", "normal"}, default="auto"
            The test rejects the values that lie outside `confidence_interval` with the same
            distribution.
        bias_corrected : bool, default=False
            Test `bias_corrected_` in place of `estimate_`.
        alternative : {"two-sided", "less", "greater"}, default="two-sided"
            On which side of `value` the truth lies if the hypothesis is false.

        Returns
        -------
        HypothesisTest
            A named tuple of `statistic` and `pvalue`, each in the statistic's shape. Both are
            NaN where the standard error is 0.

        See Also
        --------
        joint_test : Test several components together.
        confidence_interval : All the values that this test would not reject.

        Examples
        --------
        >>> import numpy as np
        >>> from skjack import JackknifeEstimator
        >>> mean = JackknifeEstimator(np.mean).fit([2, 4, 4, 4, 5, 5, 7, 9])
        >>> print(f"{mean.hypothesis_test(3).pvalue:.3f}")
        0.033
        """
        moments = self._moments()
        center = _interval_center(np.ravel(self.estimate_), moments, bias_corrected)
        tested = flat_tested_values(value, np.shape(self.estimate_))
        default = self._default_interval()
        t_values, pvalues = t_test(distribution, moments, default, center, tested, alternative)
        return HypothesisTest(self._shaped(t_values), self._shaped(pvalues))

    def covariance(self) -> Array:
        """Compute the covariance of the statistic's components.

        Returns
        -------
        ndarray of shape (n_components, n_components)
            The components are flattened, in the order of `statistic_names_`.

        See Also
        --------
        derive : The standard error of any function of the components.

        Examples
        --------
        >>> from skjack import JackknifeEstimator
        >>> means = JackknifeEstimator(lambda X: X.mean(axis=0)).fit([[0, 3], [3, 0], [6, 6]])
        >>> means.covariance().round(1)
        array([[3. , 1.5],
               [1.5, 3. ]])
        """
        return self._moments().covariance()

    def joint_test(self, components: Components = None, value: ArrayLike = 0.0) -> HypothesisTest:
        """Test whether several components all have their true values at `value`.

        Use it to ask one question of a set: does any level of this category matter?

        Parameters
        ----------
        components : list of str or int, default=None
            The components, by their names in `statistic_names_` or by position. None is all.
        value : float or array-like, default=0.0
            One value for all those components, or one for each.

        Returns
        -------
        HypothesisTest
            A named tuple of two floats. Its `statistic` is Wald's W over q, the rank of the
            components' covariance. Its `pvalue` has Hotelling's correction for few degrees of
            freedom.

        See Also
        --------
        hypothesis_test : Test each component by itself.

        Examples
        --------
        >>> from sklearn.datasets import load_diabetes
        >>> from sklearn.linear_model import LinearRegression
        >>> from skjack import JackknifeEstimator
        >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
        >>> jk = JackknifeEstimator(LinearRegression()).fit(X, y)
        >>> print(f"{jk.joint_test(['age', 's4', 's6']).pvalue:.2f}")
        0.51
        """
        moments = self._moments()
        chosen = positions_of_components(self.statistic_names_, components)
        if len(chosen) == 0:
            raise ValueError("components is empty. Name at least one, or pass None for all.")
        try:
            values = np.broadcast_to(np.ravel(np.asarray(value, dtype=float)), len(chosen))
        except (TypeError, ValueError):
            values = np.array(np.nan)
        if not np.isfinite(values).all():
            raise ValueError(
                f"value must be a finite number, or one for each of the {len(chosen)} components; "
                f"got {value!r}."
            )

        differences = np.ravel(self.estimate_)[chosen] - values
        below, above = widening(moments, self._default_interval())[:, chosen]
        differences /= np.where(differences < 0, above, below)
        return wald_test(self.statistic_names_[chosen], differences, subset(moments, chosen))

    def summary(
        self,
        confidence_level: float = 0.95,
        *,
        distribution: Distribution = "auto",
        value: ArrayLike | None = None,
        exponentiate: bool = False,
        simultaneous: bool = False,
    ) -> Summary:
        """Tabulate each component's estimate, bias, standard error, interval and p-value.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The level of the intervals, strictly between 0 and 1.
        distribution : {"auto", "t", "adjusted", "normal"}, default="auto"
            "t" is Student's t with `df_` degrees of freedom. "auto" is the same, except where
            that is known to be wrong, as `summary` then notes. "adjusted" widens "auto" for the
            pseudovalues' tails and skew, and covers better in small or skewed samples.
        value : float or array-like, default=None
            The true value that the p-values test, before any `exponentiate`. None is 0, or 1
            for a ratio from `derive(np.exp)`. The p-values are then displayed only where that is a
            real question: for coefficients, effects, importances and differences.
        exponentiate : bool, default=False
            Show exp of the estimate and of the interval's ends, which turns logistic coefficients
            into odds ratios and Poisson ones into rate ratios. The bias and the se stay on the log
            scale, and so are not displayed.
        simultaneous : bool, default=False
            Show intervals that hold their true values all together, and not only each by itself.

        Returns
        -------
        Summary
            It prints as a table, and reads like a dict of columns.

        See Also
        --------
        confidence_interval : The intervals alone, with more options.
        skjack.plot_intervals : Draw them.

        Examples
        --------
        >>> import numpy as np
        >>> from skjack import JackknifeEstimator
        >>> JackknifeEstimator(np.mean).fit([2, 4, 4, 4, 5, 5, 7, 9]).summary()
        Value of mean, with 95% intervals
        name  estimate    se   low  high
        mean      5.00  0.76  3.21  6.79
        Delete-one jackknife of 8 rows.
        """
        check_choice("exponentiate", exponentiate, (False, True))
        interval = self.confidence_interval(
            confidence_level, distribution=distribution, simultaneous=simultaneous
        )
        caption = self._record.caption
        null_value = caption.null_value if value is None else value
        test = self.hypothesis_test(null_value, distribution=distribution)

        levels = tail_levels(confidence_level, "two-sided")
        estimate = np.ravel(self.estimate_)
        kind = name_of_intervals(distribution, self._default_interval(), estimate, levels)
        if simultaneous:
            kind = f"simultaneous {kind}"
        title = (
            f"Jackknife: {self._record.deletions.description}; algorithm: {self.algorithm_}; "
            f"{100 * confidence_level:g}% {kind}"
        )
        if value is not None:
            caption = replace(
                caption, null_value=np.asarray(value), shows_pvalues=True, is_contrast=True
            )

        notes = [*self._further_notes(confidence_level), *caption.notes]
        if simultaneous and caption.shows_pvalues:
            notes.append(NOTE_ON_EACH_PVALUE)
        if exponentiate:
            notes.append(NOTE_ON_EXPONENTIALS)
        marks = None
        if distribution in ("auto", "adjusted"):
            is_in_time_order = self._record.over_time is not None
            marks, reasons = marks_and_notes(
                self._default_interval(), estimate, levels, is_in_time_order
            )
            notes = [*reasons, *notes]
        if distribution in ("auto", "t"):
            has_t_interval = np.ones(len(estimate), bool) if marks is None else marks == ""
            notes += advice_on_adjusted(self.statistic_names_, self._moments(), has_t_interval)
        caption = replace(caption, notes=tuple(notes))
        noise = self._noise_of_bias()
        return summary_table(
            self, interval, test.pvalue, title, caption, noise, marks, exponentiate
        )

    def _noise_of_bias(self) -> float:
        """In standard errors. A lasso bends as columns enter and leave, which swamps any bias."""
        if selects_columns(getattr(self, "estimator_", None)):
            return np.inf
        return noise_of_jackknife(self._moments(), is_exact=self.algorithm_ == "exact")

    def _further_notes(self, confidence_level: float) -> list[str]:
        """The notes of a summary that depend on its level, and that only a subclass has."""
        return []

    def influence(self, n_top: int = 10) -> Summary:
        """List the deletions that move the estimate most, in standard errors.

        Parameters
        ----------
        n_top : int, default=10
            How many to list.

        Returns
        -------
        Summary
            The columns are `name` (the deleted row or group), the `component` that moves most,
            its `shift` (the replicate less the estimate), and `influence` (that shift over its
            standard error).

        See Also
        --------
        skjack.plot_influence : Draw the influence of every row on one component.

        Examples
        --------
        >>> import numpy as np
        >>> from skjack import JackknifeEstimator
        >>> mean = JackknifeEstimator(np.mean).fit([2, 4, 4, 4, 5, 5, 7, 9])
        >>> print(mean.influence(2)["name"].astype(int))
        [7 0]
        """
        shifts = self._moments().shifts
        n_top = check_count("n_top", n_top, 1)
        se = np.ravel(self.se_)
        unit = np.where(se > 0, se, np.nan)

        largest = np.full(len(shifts), -1.0)
        for components in column_batches(shifts):
            sizes = np.abs(shifts[:, components] / unit[components])
            largest = np.fmax(largest, np.fmax.reduce(sizes, axis=1))
        top = np.argsort(-largest, kind="stable")[:n_top]
        of_top = np.asarray(shifts[top])
        most_moved = np.nan_to_num(np.abs(of_top / unit), nan=-1).argmax(axis=1)
        top_shifts = of_top[np.arange(len(top)), most_moved]
        columns = {
            "name": np.fromiter(self.replicate_labels_[top], dtype=object),
            "component": self.statistic_names_[most_moved],
            "shift": top_shifts,
            "influence": top_shifts / unit[most_moved],
        }
        noun = self._record.deletions.noun
        return Summary(columns, f"The {noun}s that move the estimate most, in standard errors")

    def _is_lost_in_rounding(self) -> Array:
        """Which components have shifts that do not survive being added to the estimate."""
        moments = self._moments()
        error = np.spacing(np.abs(np.ravel(self.estimate_))) * moments.factor
        return np.asarray((error > MAX_ROUNDING_IN_SE * moments.se) & (moments.se > 0))

"""A bootstrap's intervals, tests and tables."""

from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import ALTERNATIVES, check_choice
from .._exceptions import JackknifeWarning, format_items, new_finding, warn
from .._inference import bootstrap
from .._inference.intervals import ConfidenceInterval, HypothesisTest, Pivot, tail_levels
from .._typing import AlgorithmUsed, Alternative, Array, FloatOrArray
from .estimates import check_has_results, flat_tested_values, formatted, shaped, summary_table
from .records import BootstrapRecord
from .summary import Summary

Method: TypeAlias = Literal["bca", "percentile", "basic", "normal"]
_NAMES_OF_METHODS = {"bca": "BCa", "percentile": "percentile", "basic": "basic", "normal": "normal"}


class BootstrapMethods:
    """The attributes of a bootstrap's result, and the methods that make no further result."""

    estimate_: FloatOrArray
    bias_: FloatOrArray
    bias_corrected_: FloatOrArray
    se_: FloatOrArray
    replicates_: Array
    n_replicates_: int
    statistic_names_: Array
    algorithm_: AlgorithmUsed
    diagnostics_: list[JackknifeWarning]
    _record: BootstrapRecord
    _is_derived = False  # Whether it was made from other results, and not by `fit`.

    def __format__(self, spec: str) -> str:
        """A single number with its 95% interval, such as "0.735 (0.704 to 0.766)" for ".3f"."""
        return formatted(self, spec, self.confidence_interval)

    def _kept_replicates(self) -> Array:
        """The flat replicates, without those that failed."""
        check_has_results(self)
        flat = self.replicates_.reshape(self.n_replicates_, -1)
        return np.delete(flat, self._record.dropped, axis=0)

    def covariance(self) -> Array:
        """Compute the covariance of the statistic's components over the resamples.

        Returns
        -------
        ndarray of shape (n_components, n_components)
            The components are flattened, in the order of `statistic_names_`.

        See Also
        --------
        skjack.JackknifeEstimator.covariance : The same by the jackknife.

        Examples
        --------
        >>> import numpy as np
        >>> from skjack import BootstrapEstimator
        >>> BootstrapEstimator(np.mean, n_resamples="all").fit([1, 3]).covariance()
        array([[0.5]])
        """
        replicates = self._kept_replicates()
        return np.atleast_2d(np.cov(replicates, rowvar=False, ddof=self._record.ddof))

    def confidence_interval(
        self,
        confidence_level: float = 0.95,
        *,
        method: Method = "bca",
        alternative: Alternative = "two-sided",
    ) -> ConfidenceInterval:
        """Compute a bootstrap interval.

        Parameters
        ----------
        confidence_level : float, default=0.95
            Strictly between 0 and 1.
        method : {"bca", "percentile", "basic", "normal"}, default="bca"
            Where BCa is not defined, as on constant data, it warns and gives the percentile
            interval. It also warns where the bias is too large for it, and with `simulate` it
            then gives the basic interval. "normal" is centred on the estimate.
        alternative : {"two-sided", "less", "greater"}, default="two-sided"
            "less" gives only an upper bound, and "greater" only a lower one.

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
        Efron (1987), "Better bootstrap confidence intervals", Journal of the American
        Statistical Association 82, 171-185.

        Examples
        --------
        >>> import numpy as np
        >>> from skjack import BootstrapEstimator
        >>> mean = BootstrapEstimator(np.mean, n_resamples="all").fit([1, 2, 3, 4, 5])
        >>> low, high = mean.confidence_interval(0.9, method="percentile")
        >>> print(f"{low:.1f} to {high:.1f}")
        2.0 to 4.0
        """
        replicates = self._kept_replicates()
        estimate = np.ravel(self.estimate_)
        check_choice("method", method, tuple(_NAMES_OF_METHODS))
        levels = tail_levels(confidence_level, alternative)

        if method == "normal":
            ends = Pivot(np.inf).interval(estimate, np.ravel(self.se_), levels)
        else:
            are_too_few = self._warn_if_too_few(len(replicates), confidence_level, levels)
            is_basic = self._are_basic(replicates, method)
            read_at = self._bca_levels(replicates, levels) if method == "bca" else levels
            read_at = np.where(is_basic, 1 - levels[:, None], read_at.reshape(2, -1))
            ends = bootstrap.percentiles(replicates, read_at)
            ends = np.where(is_basic, 2 * estimate - ends, ends)
            # Too few resamples show a bias by chance. A fallback must be told even then.
            if method == "bca" and (is_basic.any() or not are_too_few):
                self._warn_of_bias(self._runs_off(replicates))

        ends[levels == 0] = -np.inf
        ends[levels == 1] = np.inf
        shape = np.shape(self.estimate_)
        return ConfidenceInterval(shaped(ends[0], shape), shaped(ends[1], shape))

    def _warn_if_too_few(self, n_resamples: int, confidence_level: float, levels: Array) -> bool:
        """Warn if not one resample is expected beyond an end of the interval, and say if so."""
        tail = np.minimum(levels, 1 - levels).max()
        is_ideal = self._record.ddof == 0
        are_too_few = not is_ideal and bool(tail * (n_resamples + 1) < 1 - 1e-9)
        if are_too_few:
            message = (
                f"{n_resamples} resamples are too few for confidence_level={confidence_level}, "
                f"so the interval is too narrow. Use n_resamples={round(50 / tail)}."
            )
            warn(new_finding(message, "too_few_resamples"))
        return are_too_few

    def _runs_off(self, replicates: Array) -> Array:
        """Which components have a bias that puts BCa's interval beyond the last resample."""
        if self._record.ddof == 0:  # The ideal bootstrap has every resample.
            return np.zeros(replicates.shape[1], dtype=bool)
        below = bootstrap.bias_share(replicates, np.ravel(self.estimate_))
        return bootstrap.runs_off_the_resamples(len(replicates), below, self._record.acceleration)

    def _are_basic(self, replicates: Array, method: Method) -> Array:
        """Which components get the basic interval, which corrects for a bias of any size.

        Simulated samples measure the true bias. That of resampled rows may come from the repeats
        alone, as a tree's does, so there BCa is kept.
        """
        if method == "bca" and self._record.is_simulated:
            return self._runs_off(replicates)
        return np.full(replicates.shape[1], method == "basic")

    def _warn_of_bias(self, runs_off: Array) -> None:
        if not runs_off.any():
            return
        names = self.statistic_names_[runs_off]
        cause = (
            f"The bias of {format_items(names)} is so large that BCa's interval reaches beyond the "
            "last resample."
        )
        if self._record.is_simulated:
            message = (
                f"{cause} The basic interval is the fallback. It takes the bias to be the same "
                "for any true value, so it may cover too rarely. Use a less biased statistic, "
                "such as one with a weaker penalty, or ask for method='basic' to accept that."
            )
            warn(new_finding(message, "bca_fallback", names))
        else:
            message = (
                f"{cause} It is cut off there, and is too narrow. Use method='basic', or "
                "JackknifeEstimator, which repeats no rows."
            )
            warn(new_finding(message, "too_few_resamples", names))

    def _bca_levels(self, replicates: Array, levels: Array) -> Array:
        """The levels of the percentiles that are each component's BCa interval."""
        share_below = bootstrap.bias_share(replicates, np.ravel(self.estimate_))
        adjusted, is_undefined = bootstrap.bca_levels(
            levels, share_below, self._record.acceleration
        )
        self._warn_of_fallback(is_undefined)
        return adjusted

    def _warn_of_fallback(self, is_undefined: Array) -> None:
        names = self.statistic_names_[is_undefined & ~np.isnan(np.ravel(self.se_))]
        if len(names) == 0:
            return
        cause = "the estimate is at an end of its replicates, or no deletion moves it"
        remedy = "Use a smoother statistic"
        if self._is_derived and self._record.lacks_side:
            cause = "it is derived from a bootstrap that skjack 1.2 or older stored"
            remedy = "Fit that again"
        message = (
            f"BCa is not defined for {format_items(names)}: {cause}. The percentile interval is "
            f"the fallback, and it may cover too rarely. {remedy}, or ask for method='percentile' "
            "to accept that."
        )
        warn(new_finding(message, "bca_fallback", names))

    def hypothesis_test(
        self,
        value: ArrayLike = 0.0,
        *,
        method: Method = "bca",
        alternative: Alternative = "two-sided",
    ) -> HypothesisTest:
        """Test whether the statistic's true value is `value`.

        The p-value is one less the highest level at which the interval leaves that value out.

        Parameters
        ----------
        value : float or array-like, default=0.0
            One value for all components, or one for each.
        method : {"bca", "percentile", "basic", "normal"}, default="bca"
            The test rejects the values that lie outside `confidence_interval` with the same
            method. Except with "normal", B resamples give no tail under 1 / (B + 1).
        alternative : {"two-sided", "less", "greater"}, default="two-sided"
            On which side of `value` the truth lies if the hypothesis is false.

        Returns
        -------
        HypothesisTest
            A named tuple of `statistic` and `pvalue`, each in the statistic's shape. The
            statistic is the estimate less `value`, in standard errors. Both are NaN where the
            standard error is 0.

        See Also
        --------
        confidence_interval : All the values that this test would not reject.
        skjack.permutation_test : An exact test of no association.

        Examples
        --------
        >>> import numpy as np
        >>> from skjack import BootstrapEstimator
        >>> mean = BootstrapEstimator(np.mean, n_resamples="all").fit([1, 2, 3, 4, 5])
        >>> print(f"{mean.hypothesis_test(2, method='percentile').pvalue:.2f}")
        0.12
        """
        test = self._test(value, method, alternative)
        if method == "bca":
            replicates = self._kept_replicates()
            below = bootstrap.bias_share(replicates, np.ravel(self.estimate_))
            has_pvalue = ~np.isnan(np.ravel(test.pvalue))
            self._warn_of_fallback(has_pvalue & np.isnan(below + self._record.acceleration))
            self._warn_of_bias(has_pvalue & self._runs_off(replicates))
        return test

    def _test(self, value: ArrayLike, method: Method, alternative: Alternative) -> HypothesisTest:
        replicates = self._kept_replicates()
        check_choice("method", method, tuple(_NAMES_OF_METHODS))
        check_choice("alternative", alternative, ALTERNATIVES)
        shape = np.shape(self.estimate_)
        estimate = np.ravel(self.estimate_)
        tested = flat_tested_values(value, shape)
        z_values, pvalues = Pivot(np.inf).test(estimate - tested, np.ravel(self.se_), alternative)

        if method != "normal":
            level = bootstrap.percentile_level(replicates, tested)
            if method == "bca":
                below = bootstrap.bias_share(replicates, estimate)
                level = bootstrap.level_before_bca(level, below, self._record.acceleration)
            is_basic = self._are_basic(replicates, method)
            if is_basic.any():
                basic_level = 1 - bootstrap.percentile_level(replicates, 2 * estimate - tested)
                level = np.where(is_basic, basic_level, level)
            pvalues = bootstrap.pvalue(level, len(replicates), alternative)

        has_test = (np.ptp(replicates, axis=0) > 0) & ~np.isnan(tested)
        z_values = np.where(has_test, z_values, np.nan)
        pvalues = np.where(has_test, pvalues, np.nan)
        return HypothesisTest(shaped(z_values, shape), shaped(pvalues, shape))

    def summary(self, confidence_level: float = 0.95, *, method: Method = "bca") -> Summary:
        """Tabulate each component's estimate, bias, standard error, interval and p-value.

        The p-value tests 0, or 1 for a ratio from `derive(np.exp)`.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The level of the intervals, strictly between 0 and 1.
        method : {"bca", "percentile", "basic", "normal"}, default="bca"
            How the intervals and the p-values are found.

        Returns
        -------
        Summary
            It prints as a table, and reads like a dict of columns.

        See Also
        --------
        confidence_interval : The intervals alone, with more options.
        hypothesis_test : Test another value.

        Examples
        --------
        >>> import numpy as np
        >>> from skjack import BootstrapEstimator
        >>> mean = BootstrapEstimator(np.mean, n_resamples="all").fit([1, 2, 3, 4, 5])
        >>> mean.summary()["se"].round(3)
        array([0.632])
        """
        interval = self.confidence_interval(confidence_level, method=method)
        caption = self._record.caption
        test = self._test(caption.null_value, method, "two-sided")
        is_ideal = self._record.ddof == 0
        noise_of_bias = 0.0 if is_ideal else self.n_replicates_**-0.5
        title = (
            f"Bootstrap: {self._record.description}; {100 * confidence_level:g}% "
            f"{_NAMES_OF_METHODS[method]} intervals"
        )
        return summary_table(self, interval, test.pvalue, title, caption, noise_of_bias)

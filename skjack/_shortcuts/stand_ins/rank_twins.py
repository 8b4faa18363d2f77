"""The rank correlations of SciPy and of pandas, with their options, p-values and matrices."""

from collections.abc import Callable
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..._typing import Array, Operand
from . import sums
from .ranks import Ranks, concordance, spearman, tau_b
from .reductions import variables
from .replicated import Replicated
from .rows import Rows

_MAX_ROWS_FOR_EXACT_PVALUE = 33  # Up to here, SciPy counts the permutations of untied rows.
_BY_METHOD: dict[str, Callable[[Ranks, Ranks], Operand]] = {"spearman": spearman, "kendall": tau_b}


class RankTest(NamedTuple):
    """The result of SciPy's tests of a rank correlation."""

    statistic: Any
    pvalue: Any

    @property
    def correlation(self) -> Any:
        """SciPy's older name for the statistic."""
        return self.statistic


def spearmanr(
    a: Operand,
    b: Operand = None,
    axis: int = 0,
    nan_policy: str = "propagate",
    alternative: str = "two-sided",
) -> RankTest:
    """Spearman's rho, with the p-value of t = rho sqrt((n - 2) / (1 - rho^2))."""
    rows, columns = variables([a] if b is None else [a, b], rowvar=False)
    if axis != 0:
        rows.trace.decline("takes a rank correlation along another axis than the rows")

    def test(x: Ranks, y: Ranks) -> RankTest:
        rho = spearman(x, y)
        n: Operand = sums.count(x.rows, None)
        df = n - 2
        t = rho * np.sqrt(df / ((1 + rho) * (1 - rho)))
        return RankTest(rho, _pvalue(t, lambda value: special.stdtr(df, value), alternative))

    tests = _of_pairs(test, rows, columns, omits_nan=nan_policy == "omit")
    if len(columns) == 2:
        return RankTest(*tests[0, 1])
    return RankTest(
        _matrix(rows, {pair: each.statistic for pair, each in tests.items()}, diagonal=1.0),
        _matrix(rows, {pair: each.pvalue for pair, each in tests.items()}, diagonal=0.0),
    )


def spearmanrho(
    x: Operand, y: Operand, *, alternative: str = "two-sided", nan_policy: str = "propagate"
) -> RankTest:
    """The same for two single columns, under its name from SciPy 1.17."""
    if x.ndim > 1 or y.ndim > 1:
        x.trace.decline("takes the rank correlations of several pairs of columns")
    return spearmanr(x, y, nan_policy=nan_policy, alternative=alternative)


def kendalltau(
    x: Operand,
    y: Operand,
    *,
    nan_policy: str = "propagate",
    method: str = "auto",
    variant: str = "b",
    alternative: str = "two-sided",
) -> RankTest:
    """Kendall's tau, with the p-value of the normal approximation to S."""
    rows, columns = variables([x, y], rowvar=False)
    if len(columns) > 2 or method == "exact":
        rows.trace.decline("takes Kendall's tau of tables, or with an exact p-value")

    def test(x: Ranks, y: Ranks) -> RankTest:
        s: Operand = concordance(x, y)
        if method == "auto":
            _leave_exact_pvalues_to_refits(x, y, s)
        tau = tau_b(x, y, s) if variant == "b" else _tau_c(x, y, s)
        return RankTest(tau, _pvalue(s / np.sqrt(_variance_of_s(x, y)), special.ndtr, alternative))

    return RankTest(*_of_pairs(test, rows, columns, omits_nan=nan_policy == "omit")[0, 1])


def pandas_corr(rows: Rows, other: Rows | None, method: str) -> Any:
    """pandas' `corr` by ranks, of two Series or within a frame. Each pair omits its own NaN."""
    given = rows
    rows, columns = variables([rows] if other is None else [rows, other], rowvar=False)
    if other is None:  # Only a frame's method leaves out infinite values too.
        columns = np.where(np.isinf(columns), np.nan, columns)
    correlations = _of_pairs(_BY_METHOD[method], rows, columns, omits_nan=True)
    if other is not None:
        return correlations[0, 1]
    labels = given.data.columns
    return _matrix(rows, correlations, diagonal=1.0).with_labels(labels, labels)


def _of_pairs(
    measure: Callable[[Ranks, Ranks], Any], rows: Rows, columns: Array, omits_nan: bool
) -> dict[tuple[int, int], Any]:
    """The measure of each two of the (columns, rows) values. A whole column is ranked only once."""
    sums.check_size(rows, 2 * len(columns) ** 2)
    is_present = ~np.isnan(columns) if omits_nan else np.ones(columns.shape, dtype=bool)
    whole = {j: Ranks(rows, values) for j, values in enumerate(columns) if is_present[j].all()}

    measured = {}
    for i, j in combinations(range(len(columns)), 2):
        if i in whole and j in whole:
            measured[i, j] = measure(whole[i], whole[j])
        else:
            is_kept = is_present[i] & is_present[j]
            kept = rows.filtered(is_kept)
            measured[i, j] = measure(*(Ranks(kept, columns[each, is_kept]) for each in (i, j)))
    return measured


def _matrix(rows: Rows, above: dict[tuple[int, int], Any], diagonal: float) -> Replicated:
    """The symmetric matrix that has these entries above its diagonal."""
    size = max(j for _, j in above) + 1
    places = np.zeros((size, size), dtype=np.intp)
    for place, (i, j) in enumerate(above, 1):
        places[i, j] = places[j, i] = place
    entries = Replicated.stack([Replicated.of(rows.trace, diagonal), *above.values()])
    return entries[places]


def _pvalue(z: Operand, cdf: Callable[[Operand], Operand], alternative: str) -> Operand:
    """The p-value of a statistic whose distribution is symmetric about 0."""
    if alternative == "two-sided":
        return 2 * cdf(-np.sqrt(z * z))
    return cdf(z if alternative == "less" else -z)


def _tau_c(x: Ranks, y: Ranks, s: Operand) -> Operand:
    """Stuart's tau-c, 2 S m / (n^2 (m - 1)), where m is the lesser number of distinct values."""
    m: Operand = np.minimum(x.over_ties(np.sign), y.over_ties(np.sign))
    n: Operand = sums.count(x.rows, None)
    return 2 * s * m / (n * n * (m - 1))


def _variance_of_s(x: Ranks, y: Ranks) -> Operand:
    """The variance of S if x and y are independent (Kendall and Gibbons, 1990, chapter 4)."""

    def spread(t: Operand) -> Operand:
        return t * (t - 1) * (2 * t + 5)

    def triples(t: Operand) -> Operand:
        return t * (t - 1) * (t - 2)

    n: Operand = sums.count(x.rows, None)
    main_term = (spread(n) - x.over_ties(spread) - y.over_ties(spread)) / 18
    of_pairs = 2 * np.multiply(x.tied_pairs, y.tied_pairs) / (n * (n - 1))
    of_triples = np.multiply(x.over_ties(triples), y.over_ties(triples)) / (9 * triples(n))
    return main_term + of_pairs + of_triples


def _leave_exact_pvalues_to_refits(x: Ranks, y: Ranks, s: Replicated) -> None:
    """SciPy's p-value is exact for untied rows that are few, or all but one pair in order."""

    def with_full_sample(value: Replicated) -> Array:
        return np.asarray(value.base + np.append(0, np.broadcast_to(value.shifts, s.shifts.shape)))

    n = with_full_sample(x.rows.count_())
    is_untied = with_full_sample(x.tied_pairs) + with_full_sample(y.tied_pairs) < 0.5
    # Each pair that is out of order takes 2 from the size of S.
    is_nearly_sorted = np.abs(with_full_sample(s)) > n * (n - 1) / 2 - 2.5
    is_exact = is_untied & ((n <= _MAX_ROWS_FOR_EXACT_PVALUE) | is_nearly_sorted)
    if is_exact[0]:
        s.trace.decline("takes Kendall's tau with an exact p-value")
    s.trace.require_refit(is_exact[1:])

"""Find columns that are made from one another, as a square, a product or a total is.

Such columns are *tied*: a row in which only one of them has changed could not exist. The search
looks at a few hundred rows, and only at exact relations, up to the rounding of a saved file.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from .._sample.named_columns import Column
from .._typing import Array

_N_ROWS = 600
_N_ROWS_SCREENED = 40
_N_SPARE_ROWS = 20  # A relation must hold in so many more rows than there are columns.
_MAX_COLUMNS = 300  # The search for sums and products grows with the cube of the columns.
_MAX_LEVELS = 12
_MIN_ROWS_OF_LEVEL = 5
_MAX_MISSING_SHARE = 0.5
# What a relation may leave unexplained, as a share of a column's typical deviation. Columns that
# are only measured alike, as a cell's radius and perimeter are, leave more.
_TOLERANCE = 0.01
_MAX_TURNS = 2  # A square has one, and a sine over its period two.
_MAX_CHANCE = 1e-3
# Over fewer values, two columns often rise together without a formula, as yearly figures do.
_MIN_VALUES_OF_ANY_CURVE = 20


class _Table(NamedTuple):
    """Some complete rows, as numbers. A category has an indicator for each level but the first."""

    values: Array  # (rows, columns)
    positions: Array  # The column of X behind each of these.
    is_number: Array  # False for an indicator, or a number with only two values.


class Tie(NamedTuple):
    """Columns of X, by position, of which one is made from the others."""

    members: frozenset[int]
    # Which one cannot be known, since a = b / c is also b = a * c. These are the likely ones: the
    # total or the product, and whichever was added to the table last.
    may_be_made: frozenset[int]


def tied_sets(columns: list[Column], varied: set[int], rows: Array) -> list[Tie]:
    """The sets of tied columns that hold any varied one. `rows` are those to use."""
    if len(columns) < 2:
        return []
    table = _table_of(columns, rows[:: len(rows) // (_N_ROWS + len(columns)) + 1])
    if not table.is_number.any():
        return []

    # Each search lists the table's columns in a tie, with any total or product last.
    found = list(_functions(table, np.isin(table.positions, list(varied))))
    n_rows, n_columns = table.values.shape
    if n_columns <= min(_MAX_COLUMNS, (n_rows - _N_SPARE_ROWS) / 2):
        found += _sums(table.values, np.arange(n_columns), table.is_number)
        # On the log scale, any product or ratio of powers is a sum.
        positive = np.flatnonzero(table.is_number & (table.values > 0).all(axis=0))
        found += _sums(np.log(table.values[:, positive]), positive, table.is_number)
        found += _products(table)

    ties = [_tie_of(table, numbers) for numbers in found]
    return [tie for tie in dict.fromkeys(ties) if len(tie.members) > 1 and tie.members & varied]


def _tie_of(table: _Table, numbers: list[int]) -> Tie:
    """The tie among these of the table's columns."""
    positions = table.positions[numbers].tolist()
    made = {max(positions)}
    if len(numbers) > 2:
        # A ratio or a difference has no fewer values than its parts, and a mere factor may.
        n_values = [len(np.unique(table.values[:, each])) for each in sorted(numbers)]
        made = {positions[-1], *(made if n_values[-1] >= min(n_values[:-1]) else ())}
    return Tie(frozenset(positions), frozenset(made))


def _table_of(columns: list[Column], rows: Array) -> _Table:
    parts = []
    for whole in columns:
        # Even to tell what a long column of objects holds takes a pass over all its rows.
        column = whole.in_rows(rows)
        if column.kind == "number":
            parts.append((column.position, column.numbers))
        elif column.kind == "category" and column.n_distinct <= _MAX_LEVELS:
            codes = column.codes
            parts += [(column.position, 1.0 * (codes == k)) for k in range(1, column.n_distinct)]
    positions = np.array([position for position, _ in parts], dtype=int)
    values = np.array([each for _, each in parts]).reshape(len(parts), len(rows)).T

    # The columns with most gaps are given up, until enough rows are complete.
    is_missing = ~np.isfinite(values)
    kept = np.argsort(is_missing.sum(axis=0), kind="stable")
    share_incomplete = np.logical_or.accumulate(is_missing[:, kept], axis=1).mean(axis=0)
    kept = np.sort(kept[share_incomplete <= _MAX_MISSING_SHARE])
    values = values[~is_missing[:, kept].any(axis=1)][:, kept]

    n_least = (values == values.min(axis=0, initial=np.inf)).sum(axis=0)
    n_greatest = (values == values.max(axis=0, initial=-np.inf)).sum(axis=0)
    is_number = n_least + n_greatest < len(values)
    varies = len(values) - np.maximum(n_least, n_greatest) >= _MIN_ROWS_OF_LEVEL
    return _Table(values[:, varies], positions[kept][varies], is_number[varies])


def _functions(table: _Table, is_varied: Array) -> Iterator[list[int]]:
    """Pairs of which one follows the other with few turns, as a log, a square or bins do."""
    few = table.values[:: len(table.values) // _N_ROWS_SCREENED + 1]
    ranges = np.ptp(few, axis=0)
    everything = np.arange(len(is_varied))
    for source in np.flatnonzero(table.is_number).tolist():
        targets = everything if is_varied[source] else everything[is_varied]
        # A function with t turns travels at most t + 1 times its range.
        travel = np.abs(np.diff(few[np.argsort(few[:, source])][:, targets], axis=0)).sum(axis=0)
        for target in targets[travel <= (_MAX_TURNS + 1) * ranges[targets]]:
            if target != source and _follows(table.values, target, source):
                yield [source, target]


def _follows(values: Array, target: int, source: int) -> bool:
    """Whether one column is a function of another, and too orderly a one for chance."""
    order = np.argsort(values[:, source])
    is_new = np.diff(values[order, source]) > 0
    rises = np.diff(values[order, target])
    if rises[~is_new].any():
        return False
    n_turns = np.count_nonzero(np.diff(np.sign(rises[rises != 0])))
    if n_turns > _MAX_TURNS:
        return False

    # The evidence is the log of the number of ways to arrange the function's values, less that of
    # the ways which have so few turns. Rows that repeat a value, as those of one town, add none.
    of_each_value = values[order, target][np.append(True, is_new)]
    n_values = len(of_each_value)
    counts = np.unique(of_each_value, return_counts=True)[1]
    if n_values < _MIN_VALUES_OF_ANY_CURVE and 2 * len(counts) > n_values:
        return _is_log_or_root(of_each_value, np.unique(values[:, source]))
    all_ways = gammaln(n_values + 1) - gammaln(counts + 1).sum()
    orderly_ways = min(n_values * np.log(n_turns + 1), n_turns * len(counts) * np.log(n_values))
    return bool(all_ways - orderly_ways > np.log(values.shape[1] ** 2 / _MAX_CHANCE))


def _is_log_or_root(target: Array, source: Array) -> bool:
    """Whether a few values are exactly such a function of some others, in any units."""
    if len(source) < _MIN_ROWS_OF_LEVEL or source[0] < 0:
        return False
    curves = [np.sqrt(source), np.log1p(source), *([np.log(source)] if source[0] else [])]
    return any(np.corrcoef(target, each)[0, 1] ** 2 > 1 - _TOLERANCE**2 for each in curves)


def _standardized(values: Array) -> Array:
    return np.asarray((values - values.mean(axis=0)) / values.std(axis=0))


def _is_negligible(residuals: Array, values: Array) -> bool:
    """Whether this little is left of a column. One far row must not make all others look small."""
    deviations = np.abs(values - np.median(values))
    return bool(residuals.std() < _TOLERANCE * np.median(deviations[deviations > 0]))


def _sums(values: Array, numbers: Array, is_number: Array) -> Iterator[list[int]]:
    """Sets in which one number is a weighted sum of other numbers, as their `numbers`."""
    if len(numbers) < 2:
        return
    scaled = _standardized(values)
    # A tiny ridge makes the correlations invertible when a relation is exact.
    inverse = np.linalg.inv(scaled.T @ scaled / len(scaled) + 1e-10 * np.eye(len(numbers)))
    for target in np.flatnonzero(is_number[numbers] & (inverse.diagonal() > _TOLERANCE**-2)):
        weights = inverse[target] / inverse[target, target]
        members = np.flatnonzero(np.abs(weights) > _TOLERANCE)
        # What all the rows of a level share, such as a town's size, is not made from the level.
        has_other_number = is_number[numbers[members]].sum() > 1
        if has_other_number and _is_negligible(scaled @ weights, scaled[:, target]):
            yield numbers[members[np.argsort(np.abs(weights[members]))]].tolist()


def _products(table: _Table) -> Iterator[list[int]]:
    """Triples in which one is the product of the others, which may have been centred or scaled."""
    scaled = _standardized(table.values)
    n_rows = len(scaled)

    # A product that some columns explain is at right angles to whatever is at right angles to
    # all of them. A few such directions screen every pair at once.
    design = np.column_stack((np.ones(n_rows), scaled))
    directions = np.random.default_rng(0).normal(size=(n_rows, 4))
    gram = design.T @ design + 1e-10 * n_rows * np.eye(design.shape[1])
    directions -= design @ np.linalg.solve(gram, design.T @ directions)
    unexplained = np.mean([(scaled.T * each @ scaled) ** 2 for each in directions.T], axis=0)
    is_suspect = unexplained < (3 * _TOLERANCE) ** 2 * (scaled.T**2 @ scaled**2)

    # Flags that never meet, or of which one implies the other, have a product that says nothing.
    flags = (table.values > table.values.min(axis=0)).astype(np.float64)
    both = flags.T @ flags
    only_first = both.diagonal()[:, None] - both
    neither = n_rows - both - only_first - only_first.T
    has_all_cells = np.min([both, only_first, only_first.T, neither], axis=0) >= _MIN_ROWS_OF_LEVEL
    is_suspect &= table.is_number[:, None] | table.is_number | has_all_cells

    for first, second in np.argwhere(np.triu(is_suspect)):
        factors = design[:, np.unique([0, first + 1, second + 1])]
        both_sides = np.column_stack((scaled[:, first] * scaled[:, second], scaled))
        product, *rests = (both_sides - factors @ np.linalg.pinv(factors) @ both_sides).T
        if np.count_nonzero(np.abs(product) > _TOLERANCE) < _MIN_ROWS_OF_LEVEL:
            continue
        for target, rest in enumerate(rests):
            left = rest - product * (rest @ product) / (product @ product)
            needs_product = rest.std() > max(10 * left.std(), 1e-6)
            if needs_product and _is_negligible(left, scaled[:, target]):
                yield [first, second, target]

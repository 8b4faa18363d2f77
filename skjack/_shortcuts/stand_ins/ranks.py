"""Spearman's and Kendall's correlations of every replicate, with ties, in O(n log n).

Both are built from the signs a[i, k] = sign(x[i] - x[k]) and b[i, k] = sign(y[i] - y[k]). Ties then
need no case of their own, as their sign is 0 (Kendall and Gibbons, 1990, chapters 2 and 3).

Kendall's S is the sum of a b over the pairs of rows. Deleting the set D takes out every pair that
has a row in D. Summing over each deleted row meets a pair inside D twice, so one is given back:

    S' - S = -sum(k) F[k, k] + sum(k, l) a[k, l] b[k, l] / 2,   F[k, l] = sum(i) a[i, k] b[i, l].

Here i runs over all the rows, and k and l over D.

Spearman's P is the sum of u v, where u[i] = sum(j) a[i, j] / 2 is the average rank less its mean,
and v is the same for y. Without D, these become u'[i] = u[i] - sum(k) a[i, k] / 2 and v'[i]. Their
product is summed over all the rows, and the deleted rows' own are taken out:

    P' - P = -sum(k) (sum(i) a[i, k] v[i] + b[i, k] u[i]) / 2 + sum(k, l) F[k, l] / 4
             - sum(k) u'[k] v'[k].

The sums over i in the first term are running sums along x and along y, and `_SignProducts` finds F.
The denominators depend only on the number of rows and on the sizes of the ties.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._typing import Array, Operand
from . import sums
from .replicated import Replicated
from .rows import Rows

# The work grows with the square of a replicate's deleted rows. A pair of them costs about as much
# as four rows of a true evaluation, so with more than this share those are the quicker.
_MAX_PAIRS_PER_ROW = 1 / 8
_MAX_PAIRS_OF_REPLICATE = 2**22
_ALWAYS_AFFORDABLE_PAIRS = 2**16


class _Deleted(NamedTuple):
    """B replicates that delete m rows each, of which a filter may have removed some already."""

    replicates: Array  # (B,)
    positions: Array  # (B, m). These are among the ranked rows, and arbitrary for a removed one.
    is_ranked: Array  # (B, m)

    @property
    def is_pair(self) -> Array:
        """(B, m, m): whether both of two deleted rows are among the ranked ones."""
        return np.asarray(self.is_ranked[:, :, None] & self.is_ranked[:, None])


class Ranks:
    """One column of finite or infinite values, by the order and the ties of its rows."""

    def __init__(self, rows: Rows, values: Array) -> None:
        if rows.trace.as_released:
            rows.trace.decline("is a rank correlation, which keeps the deletions of release 1.2")
        if np.isnan(values).any():
            rows.trace.decline("ranks values that are NaN")
        self.rows = rows
        # Equal values form a tie. `codes` numbers the ties upwards, and `sizes` counts their rows.
        self.order = np.argsort(values)
        ordered = values[self.order]
        is_first = np.append(True, ordered[1:] != ordered[:-1])
        self.codes = np.empty(len(values), dtype=np.int32)
        self.codes[self.order] = np.cumsum(is_first) - 1
        self.bounds = np.append(np.flatnonzero(is_first), len(values)).astype(np.int32)
        self.sizes = np.diff(self.bounds)

    def signed_sums(self, values: Array) -> Array:
        """For each row k, the sum over the rows i of sign(x[i] - x[k]) values[i]."""
        of_ties = np.bincount(self.codes, values)
        through_tie = np.cumsum(of_ties)
        above = through_tie[-1] - through_tie
        below = through_tie - of_ties
        return np.asarray((above - below)[self.codes])

    @cached_property
    def centred(self) -> Array:
        """Each row's average rank, less the mean rank."""
        n_below = self.bounds[:-1].astype(np.float64)
        return np.asarray((n_below + (self.sizes - len(self.codes)) / 2)[self.codes])

    def signs(self, deleted: _Deleted) -> Array:
        """(B, m, m): sign(x[k] - x[l]) for each two deleted rows, and 0 if either is not ranked."""
        codes = self.codes[deleted.positions]
        return np.asarray(np.sign(codes[:, :, None] - codes[:, None]) * deleted.is_pair)

    def over_ties(self, term: Callable[[Array], Array]) -> Replicated:
        """The sum of term(t) over the ties, where t is a tie's number of rows."""
        sizes = self.sizes.astype(np.float64)
        shifts = np.zeros(self.rows.trace.scheme.n_replicates)
        for deleted in _deletions(self.rows):
            codes = self.codes[deleted.positions]
            n_lost = ((codes[:, :, None] == codes[:, None]) & deleted.is_pair).sum(axis=2)
            # A tie that loses several rows is met once for each of them, so they share its change.
            changes = (term(sizes[codes] - n_lost) - term(sizes[codes])) / np.maximum(n_lost, 1)
            shifts[deleted.replicates] = changes.sum(axis=1)
        return Replicated(self.rows.trace, term(sizes).sum(), shifts)

    @cached_property
    def tied_pairs(self) -> Replicated:
        """The number of pairs of rows that have the same value."""
        return self.over_ties(lambda t: t * (t - 1) / 2)

    @cached_property
    def sum_of_squares(self) -> Operand:
        """That of the centred ranks, (n^3 - sum t^3) / 12."""
        n: Operand = sums.count(self.rows, None)
        return (n**3 - self.over_ties(lambda t: t**3)) / 12


def spearman(x: Ranks, y: Ranks) -> Operand:
    """Spearman's rho, which is Pearson's correlation of the average ranks."""
    rows = x.rows
    u = x.centred
    v = y.centred
    shifts = -rows.deleted(x.signed_sums(v) + y.signed_sums(u)) / 2

    sign_products = _SignProducts(x, y)
    for deleted in _deletions(rows):
        positions = deleted.positions
        f = sign_products.of(positions[:, :, None], positions[:, None]) * deleted.is_pair
        new_u = u[positions] - x.signs(deleted).sum(axis=2) / 2
        new_v = v[positions] - y.signs(deleted).sum(axis=2) / 2
        own_products = new_u * new_v * deleted.is_ranked
        shifts[deleted.replicates] += f.sum(axis=(1, 2)) / 4 - own_products.sum(axis=1)
    return Replicated(rows.trace, u @ v, shifts) / np.sqrt(x.sum_of_squares * y.sum_of_squares)


def concordance(x: Ranks, y: Ranks) -> Replicated:
    """Kendall's S: the pairs of rows that x and y put in the same order, less those reversed."""
    rows = x.rows
    of_rows = np.empty(len(x.order))
    of_rows[x.order] = _SignProducts(x, y).of(x.order, x.order)  # In this order it is the quickest.
    shifts = -rows.deleted(of_rows)
    for deleted in _deletions(rows):
        shifts[deleted.replicates] += (x.signs(deleted) * y.signs(deleted)).sum(axis=(1, 2)) / 2
    return Replicated(rows.trace, of_rows.sum() / 2, shifts)


def tau_b(x: Ranks, y: Ranks, s: Operand = None) -> Operand:
    """Kendall's tau-b, which is S over the geometric mean of the untied pairs of x and of y."""
    s = concordance(x, y) if s is None else s
    n: Operand = sums.count(x.rows, None)
    n_pairs = n * (n - 1) / 2
    return s / np.sqrt((n_pairs - x.tied_pairs) * (n_pairs - y.tied_pairs))


def _deletions(rows: Rows) -> Iterator[_Deleted]:
    """Every replicate's deleted rows, in batches whose pairs fit the processor's cache."""
    trace = rows.trace
    n_rows = trace.scheme.units.n_rows
    n_pairs = np.square(trace.scheme.counts, dtype=np.float64)
    affordable = max(_MAX_PAIRS_PER_ROW * n_rows * len(n_pairs), _ALWAYS_AFFORDABLE_PAIRS)
    if n_pairs.sum() > affordable or n_pairs.max() > _MAX_PAIRS_OF_REPLICATE:
        trace.decline("ranks rows, of which each replicate deletes too many")

    position_of = np.arange(n_rows)
    if rows.index_ is not None:
        position_of[:] = -1
        position_of[rows.index_] = np.arange(len(rows.index_))
    for batch in trace.changes.batches(per_row=8 * int(trace.scheme.counts.max())):
        positions = position_of[batch.rows]
        yield _Deleted(batch.replicates, positions, positions >= 0)


class _SignProducts:
    """F[k, l], the sum over the rows i of sign(x[i] - x[k]) sign(y[i] - y[l]).

    With the rows in the order of x, let G(p) sum the signs of y[i] - y[l] over the first p of them.
    If the tie of x[k] runs from p to q, the rows above it give G(n) - G(q), and those below -G(p).

    G is counted in a wavelet matrix (Claude, Navarro and Ordonez, 2015). That has a level for each
    bit of y's codes, from the highest down, and each level moves the rows whose bit is 0 to the
    front. A stretch of rows that agree with y[l] in the bits so far stays a stretch. Wherever y[l]
    has a 1, the rows of the stretch that have a 0 are below it, and those left at the end are ties.
    """

    def __init__(self, x: Ranks, y: Ranks) -> None:
        self.x = x
        self.y = y
        # For each bit, the number of zeros before each place in its level.
        self.levels: list[tuple[int, Array]] = []
        codes = y.codes[x.order]
        for bit in reversed(range((len(y.sizes) - 1).bit_length())):
            is_one = (codes & (1 << bit)) != 0
            is_zero = ~is_one
            zeros_before = np.zeros(len(codes) + 1, dtype=np.int32)
            np.cumsum(is_zero, out=zeros_before[1:])
            self.levels.append((bit, zeros_before))
            codes = np.concatenate((codes.compress(is_zero), codes.compress(is_one)))

    def of(self, of_x: Array, of_y: Array) -> Array:
        """F for these rows k and these rows l, whose shapes broadcast."""
        x_ties, y_ties = np.broadcast_arrays(self.x.codes[of_x], self.y.codes[of_y])
        pivots = y_ties.ravel()
        stops = np.array([self.x.bounds[x_ties.ravel()], self.x.bounds[x_ties.ravel() + 1]])
        # The first line is the start of each stretch, and the other two are its ends for p and q.
        places = np.vstack((np.zeros_like(pivots), stops))
        n_below = np.zeros_like(stops)
        for bit, zeros_before in self.levels:
            has_one = (pivots >> bit) & 1
            zeros = zeros_before.take(places)
            n_below += has_one * (zeros[1:] - zeros[0])
            places_of_ones = zeros_before[-1] + places - zeros
            places = zeros + has_one * (places_of_ones - zeros)

        n_tied = places[1:] - places[0]
        g_of_stops = stops - 2 * n_below - n_tied
        g_of_all = -2 * self.y.centred[of_y]
        return np.asarray(g_of_all - g_of_stops.sum(axis=0).reshape(x_ties.shape))

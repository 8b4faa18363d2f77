"""Stand-ins for the rows, before they are reduced."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..._batches import slice_if_consecutive
from ..._sample import take
from ..._sample.frames import dtypes_of, is_pandas
from ..._typing import Array, Data, Operand
from ..polynomials import Polynomial, multiplied
from .replicated import Replicated
from .stand_in import StandIn
from .trace import Trace

_MAX_TERMS = 64  # Each term of a `Mixed` holds a copy of the rows.


class Rows(StandIn):
    """Real `data` with one entry a row, on which only row-wise work is allowed.

    `index_` gives their positions in the sample after a filter, and is None before any.
    Data that were flattened for a reduction over all values have `width_` entries a row.
    They are `weighted_` if they are proportional to a weight that changes between replicates.
    The underscores keep these names, and `count_`, from hiding those of pandas.
    """

    def __init__(
        self,
        trace: Trace,
        data: Data,
        index: Array | None = None,
        width: int = 1,
        weighted: bool = False,
    ) -> None:
        self.trace = trace
        self.data = data
        self.index_ = index
        self.width_ = width
        self.weighted_ = weighted
        self.ndim = data.ndim
        if hasattr(data, "columns"):
            self.show_labels(data.columns)

    def weighted(self, weighted: bool = True) -> "Rows":
        """The same rows, marked as proportional to a changing weight, or as not."""
        return Rows(self.trace, self.data, self.index_, self.width_, weighted)

    def _check_unweighted(self) -> None:
        if self.weighted_:
            self.trace.decline("uses weights that the design changes, other than in a sum or mean")

    def like(self, data: Data) -> "Rows":
        """The same rows, holding other values."""
        self._check_unweighted()
        if not getattr(data, "ndim", 0) or len(data) != len(self.data):
            self.trace.decline("mixes values of different rows")
        return Rows(self.trace, data, self.index_)

    def select(self, per_row: Any) -> "Rows":
        """These rows of an array that has an entry for each row of the sample."""
        return self.like(per_row if self.index_ is None else take(per_row, self.index_))

    def filtered(self, condition: Any) -> "Rows":
        """Those of these rows for which the condition holds."""
        kept = np.flatnonzero(condition)
        index = kept if self.index_ is None else self.index_[kept]
        return Rows(self.trace, take(self.data, kept), index, weighted=self.weighted_)

    def check_aligned(self, other: "Rows") -> None:
        """Decline unless the other holds the very same rows."""
        if self.index_ is other.index_:
            return
        if (
            self.index_ is None
            or other.index_ is None
            or not np.array_equal(self.index_, other.index_)
        ):
            self.trace.decline("pairs rows that passed different filters")

    def deleted(self, values: Array) -> Array:
        """For each replicate, the sum of these rows' values (last axis) that it deletes."""
        if self.width_ > 1:
            values = values.reshape(*values.shape[:-1], -1, self.width_).sum(axis=-1)
        if self.index_ is not None:
            spread = np.zeros((*values.shape[:-1], self.trace.scheme.units.n_rows))
            spread[..., slice_if_consecutive(self.index_)] = values
            values = spread
        scheme = self.trace.scheme
        return scheme.weighted_sums(values) if self.weighted_ else scheme.sums(values)

    def count_(self) -> Replicated:
        """The number of these rows in each replicate."""
        counts = self.trace.scheme.counts
        if self.index_ is not None:
            shifts = self.deleted(np.broadcast_to(-1.0, len(self.data)))
            return Replicated(self.trace, len(self.data), shifts)
        is_broadcast = counts.strides[0] == 0
        if is_broadcast or counts.min() == counts.max():
            counts = counts[:1]
        return Replicated(self.trace, len(self.data), -1.0 * self.width_ * counts)

    def numbers(self) -> Array:
        """The values as float64, with the rows on the last axis."""
        self._check_unweighted()
        data = self.data
        if any(dtype.kind not in "biuf" for dtype in dtypes_of(data)):
            self.trace.decline("reduces values that are not real numbers")
        if is_pandas(data):
            data = data.to_numpy(dtype=np.float64, na_value=np.nan)
        return np.ascontiguousarray(np.moveaxis(data, 0, -1), dtype=np.float64)

    def __len__(self) -> int:
        return self.trace.pin(len(self.data), len(self.data) + self.count_().shifts)

    def __getitem__(self, key: Any) -> "Rows":
        if is_pandas(self.data) and not isinstance(key, Rows):
            if self.ndim == 1 or isinstance(key, slice) or np.asarray(key).dtype == bool:
                self.trace.decline("picks rows by position or label")
            return self.like(self.data[key])
        return self.pick(key, lambda data: data)

    def pick(self, key: Any, indexer: Callable[[Any], Any]) -> "Rows":
        """`indexer(data)[key]`, where the key keeps every row or filters by a condition."""
        first, *columns = key if isinstance(key, tuple) else (key,)
        keeps_all = isinstance(first, slice) and first == slice(None)
        keeps_all |= first is Ellipsis and self.ndim == 2 and len(columns) == 1
        rows = self
        if isinstance(first, Rows) and first.ndim == 1 and first.data.dtype == bool:
            self.check_aligned(first)
            rows = self.filtered(np.asarray(first.data))
        elif not keeps_all:
            self.trace.decline("picks rows by position or label")

        # NumPy pairs several index arrays up, element by element.
        is_paired = (len(columns) > 1 or isinstance(first, Rows)) and any(map(np.ndim, columns))
        if is_paired and not is_pandas(self.data):
            self.trace.decline("uses several index arrays")
        return rows.like(indexer(rows.data)[(slice(None), *columns)]) if columns else rows


class TransposedRows(StandIn):
    """`rows.T`: good for unpacking, and for np.cov and np.corrcoef."""

    def __init__(self, rows: Rows) -> None:
        self.trace = rows.trace
        self.T = rows

    def __getitem__(self, column: Any) -> Rows:
        if not isinstance(column, int | np.integer) or is_pandas(self.T.data):
            self.trace.decline("picks from transposed rows")
        return self.T[:, column]

    def __iter__(self) -> Iterator[Rows]:
        return (self[column] for column in range(self.T.data.shape[1]))


def row_wise(function: Callable[..., Any], args: Sequence[Any], **options: Any) -> Rows:
    """Call an elementwise function on the real values."""
    rows = [each for each in (*args, *options.values()) if isinstance(each, Rows)]
    first = rows[0]
    for each in (*args, *options.values()):
        if isinstance(each, Rows):
            first.check_aligned(each)
            is_lined_up = each.ndim == first.ndim and not each.weighted_
        else:
            is_lined_up = not (isinstance(each, StandIn) or is_pandas(each)) and _fits(each, first)
        if not is_lined_up:
            first.trace.decline("combines the rows with values by position")

    def real(value: Operand) -> Any:
        return value.data if isinstance(value, Rows) else value

    real_options = {name: real(value) for name, value in options.items()}
    return first.like(function(*map(real, args), **real_options))


def _fits(constant: Any, rows: Rows) -> bool:
    """Whether a constant broadcasts to every row alike."""
    shape = np.shape(constant)
    return bool(len(shape) < rows.ndim or (len(shape) == rows.ndim and shape[0] == 1))


class Mixed(StandIn):
    """Rows combined with replicated values, as `x - x.mean()` is: a polynomial in their shifts.

    `terms` maps a product of shifts (sorted keys of `factors`) to its coefficient in each row.
    The sum over the rows then splits into sums of plain rows.
    """

    def __init__(self, rows: Rows, terms: Polynomial, factors: dict[int, Replicated]) -> None:
        self.trace = rows.trace
        self.rows = rows
        self.terms = terms
        self.factors = factors
        self.ndim = rows.ndim

    @classmethod
    def of(cls, value: Operand, rows: Rows) -> "Mixed":
        """Any operand, as a polynomial over these rows."""
        if isinstance(value, Mixed | Rows):
            other = value.rows if isinstance(value, Mixed) else value
            rows.check_aligned(other.like(other.data))
            numbers = np.asarray(other.data)
            is_frame = is_pandas(other.data) and other.ndim > 1
            is_plain = numbers.dtype.kind in "bif" and np.isfinite(numbers).all() and not is_frame
            if not is_plain or other.ndim != rows.ndim:
                rows.trace.decline("mixes a replicate's value with a frame, or with NaN")
            return value if isinstance(value, Mixed) else cls(rows, {(): 1.0 * numbers}, {})

        constant = Replicated.of(rows.trace, value)
        if constant.ndim >= rows.ndim:
            rows.trace.decline("combines the rows with values by position")
        if constant is not value:
            return cls(rows, {(): constant.base}, {})
        return cls(rows, {(): value.base, (id(value),): 1.0}, {id(value): value})

    def plus(self, other: "Mixed", sign: int = 1) -> "Mixed":
        terms = defaultdict(float, self.terms)
        for key, coefficient in other.terms.items():
            terms[key] = terms[key] + sign * coefficient
        return Mixed(self.rows, terms, self.factors | other.factors)

    def times(self, other: "Mixed") -> "Mixed":
        if len(self.terms) * len(other.terms) > _MAX_TERMS:
            self.trace.decline("mixes rows with too many replicate values")
        return Mixed(self.rows, multiplied(self.terms, other.terms), self.factors | other.factors)

    def __len__(self) -> int:
        return len(self.rows)


def mix(ufunc: np.ufunc, inputs: Sequence[Any]) -> Mixed:
    """Arithmetic between rows and replicated values, as far as it is a polynomial."""
    rows = next(each for each in inputs if isinstance(each, Mixed | Rows))
    rows = rows.rows if isinstance(rows, Mixed) else rows
    first = Mixed.of(inputs[0], rows)
    last = inputs[-1]
    if ufunc in (np.add, np.subtract):
        return first.plus(Mixed.of(last, rows), 1 if ufunc is np.add else -1)
    if ufunc is np.negative:
        return first.times(Mixed.of(-1, rows))
    if ufunc in (np.multiply, np.square):
        return first.times(Mixed.of(last, rows))
    if ufunc is np.true_divide and not isinstance(last, Mixed):
        return first.times(Mixed.of(np.true_divide(1.0, last), rows))
    if ufunc is np.power and isinstance(last, int | float) and last in range(1, 7):
        power = first
        for _ in range(int(last) - 1):
            power = power.times(first)
        return power
    rows.trace.decline(f"applies np.{ufunc.__name__} to rows mixed with a replicate's value")

"""A stand-in for a value that has been reduced over the rows."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._batches import BATCH_ELEMENTS, batch_slices
from ..._job import Roughness
from ..._sample.frames import is_pandas
from ..._typing import Array, FloatOrArray, Operand
from .stand_in import StandIn
from .trace import Trace

CANCELLED = 1e-4  # A replicate this much smaller than its base has lost four digits.
_SERIES_BATCH_SIZE = 2**15
_MIN_SERIES_SIZE = 4096  # For fewer values, the series saves no time.
_MAX_SERIES_RATIO = 1e-4  # Below this, the series' next term is under the rounding of 1 + ratio.

# Each rule gives f(a + da, b + db) - f(a, b) without subtracting the two. y is f(a, b).
_RULES: dict[np.ufunc, Callable[..., Array]] = {
    np.positive: lambda y, a, da: da,
    np.negative: lambda y, a, da: -da,
    np.add: lambda y, a, da, b, db: da + db,
    np.subtract: lambda y, a, da, b, db: da - db,
    np.multiply: lambda y, a, da, b, db: da * (b + db) + a * db,
    np.true_divide: lambda y, a, da, b, db: _divided(da - y * db, b + db),
    np.reciprocal: lambda y, a, da: -y * da / (a + da),
    np.square: lambda y, a, da: da * (2 * a + da),
    np.sqrt: lambda y, a, da: da / (np.sqrt(a + da) + y),
    np.exp: lambda y, a, da: y * np.expm1(da),
    np.log: lambda y, a, da: _log1p(da, a),
    np.log2: lambda y, a, da: _log1p(da, a) / np.log(2),
    np.log10: lambda y, a, da: _log1p(da, a) / np.log(10),
    np.power: lambda y, a, da, b, db: y * np.expm1((b + db) * _log1p(da, a) + _times_log(db, a)),
}
_SMOOTH = {
    *(np.log1p, np.expm1, np.exp2, np.cbrt, np.hypot, np.logaddexp, np.float_power),
    *(np.sin, np.cos, np.tan, np.arcsin, np.arccos, np.arctan, np.arctan2),
    *(np.sinh, np.cosh, np.tanh, np.arcsinh, np.arccosh, np.arctanh),
    *(np.degrees, np.radians, np.rad2deg, np.deg2rad),
}
_SPECIAL = {"expit", "logit", "ndtr", "ndtri", "erf", "erfc", "gammaln", "psi", "xlogy", "stdtr"}
# Continuous, with a corner. A step (floor, sign, a comparison) is left out: at a tie, the last
# bit decides it, and only a true refit has the same last bit.
_KINKED = {np.absolute, np.fabs, np.maximum, np.minimum, np.fmax, np.fmin}


def largest_of(values: Array) -> Array:
    """The largest size along the last axis, without a copy."""
    return np.asarray(np.maximum(values.max(axis=-1), -values.min(axis=-1)))


def _divided(fresh: Array, by: Array) -> Array:
    """In place: at a million replicates, new memory costs more than the arithmetic."""
    return np.asarray(np.divide(fresh, by, out=fresh))


def _log1p(change: Array, base: Array) -> Array:
    """log(1 + change / base). Among many replicates it is tiny, and its series is much quicker."""
    ratios = np.asarray(change / base)
    for batch in batch_slices(ratios.shape[-1], _SERIES_BATCH_SIZE):
        ratio = ratios[..., batch]
        if ratio.size < _MIN_SERIES_SIZE or not largest_of(ratio).max() < _MAX_SERIES_RATIO:
            np.log1p(ratio, out=ratio)
        else:  # This is r - r^2 / 2 + r^3 / 3, in place.
            series = ratio * (1 / 3)
            series -= 1 / 2
            series *= ratio
            series += 1
            ratio *= series
    return ratios


def _times_log(factor: Array, value: Array) -> Any:
    return factor * np.log(value) if factor.any() else 0.0


class Replicated(StandIn):
    """A value that has been reduced over the rows, in every replicate at once.

    `base` is the value for the full sample, and `shifts` adds a last axis over the replicates. That
    axis has length 1 when all shifts are equal. `noise` bounds the rounding error of a true
    evaluation, and `labels` holds the axes of a value that pandas would have returned.
    """

    def __init__(
        self,
        trace: Trace,
        base: ArrayLike,
        shifts: Array,
        noise: FloatOrArray = 0.0,
        roughness: Array | int = Roughness.SMOOTH,
        labels: Any = None,
    ) -> None:
        self.trace = trace
        self.shifts = shifts
        self.labels = labels
        self.base = np.asarray(base, dtype=np.float64)
        self.shape = self.base.shape
        self.ndim = self.base.ndim
        self.size = self.base.size
        self.noise = noise + np.abs(self.base) * 2.0**-52
        self.roughness = roughness + np.zeros(self.shape, dtype=int)
        if shifts.shape[:-1] != self.shape:
            self.shifts = np.broadcast_to(shifts, (*self.shape, shifts.shape[-1]))
        if labels:
            self.show_labels(labels[-1])

    def checked(self, largest: Array | None = None) -> "Replicated":
        """Ask for refits of the replicates that are not finite, or that cancel against the base."""
        largest = largest_of(self.shifts) if largest is None else largest
        size = np.abs(self.base)
        if not ((largest <= (1 - CANCELLED) * size) & (size < np.inf)).all():
            if not np.isfinite(self.base).all():
                self.trace.decline("passes through a value that is not finite")
            self.trace.require_refit(self._is_cancelled(~(largest <= (1 - CANCELLED) * size)))
        return self

    def _is_cancelled(self, is_suspect: Array) -> Array:
        """The replicates in which one of these components is not finite, or has lost its digits."""
        is_cancelled = np.zeros(self.shifts.shape[-1], dtype=bool)
        suspects = np.flatnonzero(is_suspect)
        shifts = self.shifts.reshape(self.size, -1)
        for batch in batch_slices(len(suspects), BATCH_ELEMENTS // len(is_cancelled) + 1):
            base = self.base.ravel()[suspects[batch], None]
            values = np.abs(base + shifts[suspects[batch]])
            is_cancelled |= ~((values >= CANCELLED * np.abs(base)) & (values < np.inf)).all(axis=0)
        return is_cancelled

    @classmethod
    def of(cls, trace: Trace, value: Operand) -> "Replicated":
        """A constant, or nested sequences of stand-ins and constants, as one stand-in."""
        if isinstance(value, Replicated):
            return value
        if isinstance(value, StandIn):
            trace.decline("returns rows, or puts them in a list")
        if isinstance(value, np.ndarray) and value.dtype == object:
            return cls.of(trace, value.tolist())
        if isinstance(value, list | tuple) and len(value):
            return cls.stack([cls.of(trace, part) for part in value])
        if is_pandas(value) or np.ma.isMA(value) or np.asarray(value).dtype.kind not in "biuf":
            trace.decline(f"combines its result with a {type(value).__name__}")
        return cls(trace, value, np.zeros(1))

    @classmethod
    def stack(cls, parts: Sequence["Replicated"]) -> "Replicated":
        """Values of one shape, along a new first axis."""
        return cls(
            parts[0].trace,
            np.stack([part.base for part in parts]),
            np.stack(np.broadcast_arrays(*(part.shifts for part in parts))),
            np.stack([part.noise for part in parts]),
            np.stack([part.roughness for part in parts]),
        )

    def as_real(self, values: Array) -> Any:
        """These values in the container that the statistic would have had."""
        if self.labels is None:
            return values
        import pandas as pd  # Labels only come from pandas data.

        return (pd.Series if self.ndim == 1 else pd.DataFrame)(values, *self.labels)

    def with_labels(self, *labels: Any) -> "Replicated":
        """The same value with these pandas axes."""
        parts = self.base, self.shifts, self.noise, self.roughness
        return Replicated(self.trace, *parts, list(labels) or None)

    def rearranged(self, rearrange: Callable[[Any], Any]) -> "Replicated":
        """Index, reshape or transpose, by doing so to the components' positions."""
        chosen = rearrange(self.as_real(np.arange(self.size).reshape(self.shape)))
        positions = np.asarray(chosen)
        if self.trace.has_unstable_order and self.labels is not None:
            # A rotation leaves no value in its place, as a reversal leaves the middle one.
            in_order = self.as_real(np.arange(self.size).reshape(self.shape))
            rotated = in_order.iloc[np.roll(np.arange(len(in_order)), 1)]
            if not np.array_equal(rearrange(rotated), positions):
                self.trace.decline("picks by position from counts whose order changes")
        return Replicated(
            self.trace,
            self.base.ravel()[positions],
            self.shifts.reshape(self.size, -1)[positions],
            self.noise.ravel()[positions],
            self.roughness.ravel()[positions],
            chosen.axes if is_pandas(chosen) else None,
        )

    def flat(self) -> "Replicated":
        """The components as one vector, without labels."""
        shifts = self.shifts.reshape(self.size, -1)
        parts = self.base.ravel(), shifts, self.noise.ravel(), self.roughness.ravel()
        return Replicated(self.trace, *parts)

    def __getitem__(self, key: Any) -> "Replicated":
        return self.rearranged(lambda positions: positions[key])

    def __len__(self) -> int:
        return len(self.base)

    def __iter__(self) -> Iterator["Replicated"]:
        if self.labels is not None and self.ndim == 2:
            self.trace.decline("loops over a frame")
        return (self._element(position) for position in range(len(self)))

    def _element(self, position: int) -> "Replicated":
        return self.rearranged(lambda positions: np.asarray(positions)[position])

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        """An array of objects, on which NumPy does its arithmetic with Python's operators."""
        if dtype is not None and np.dtype(dtype).kind != "O":
            self.trace.decline("converts a value to a fixed dtype")
        objects = np.empty(self.size, dtype=object)
        for i, part in enumerate(self.flat() if self.ndim else [self]):
            objects[i] = part
        return objects.reshape(self.shape)

    def is_mutable(self) -> bool:
        return self.ndim > 0


def apply(trace: Trace, ufunc: np.ufunc, inputs: Sequence[Any]) -> Replicated:
    """A ufunc of replicated values and constants."""
    is_special = getattr(ufunc, "__name__", "") in _SPECIAL
    if not (ufunc in _RULES or ufunc in _SMOOTH or ufunc in _KINKED or is_special):
        trace.decline(f"applies np.{ufunc.__name__} to a replicate's value")

    parts = [Replicated.of(trace, each) for each in inputs]
    base = np.asarray(ufunc(*(part.base for part in parts)))
    pairs = [(part.base[..., None], part.shifts) for part in parts]
    rule = _RULES.get(ufunc)
    shifts: Any = rule(base[..., None], *(x for pair in pairs for x in pair)) if rule else None
    largest = None if shifts is None else largest_of(shifts)
    # A rule fails where the base is 0. There, and without a rule, the values are subtracted.
    if largest is None or not np.isfinite(largest).all():
        direct = ufunc(*(a + da for a, da in pairs)) - base[..., None]
        shifts = direct if shifts is None else np.where(np.isfinite(shifts), shifts, direct)
        trace.subtracted = trace.subtracted or rule is None
        largest = None

    # Moving each input by its rounding error shows that of the result.
    noise = 0.0
    roughness = Roughness.UNKNOWN if ufunc in _KINKED else Roughness.SMOOTH
    for i, part in enumerate(parts):
        nudged = [other.base for other in parts]
        nudged[i] = part.base + part.noise
        noise = noise + np.fmax(np.abs(ufunc(*nudged) - base), 0)
        roughness = np.maximum(roughness, part.roughness)
    labels = _labels(parts, base.shape)
    return Replicated(trace, base, shifts, noise, roughness, labels).checked(largest)


def _labels(parts: list[Replicated], shape: tuple[int, ...]) -> Any:
    """The pandas axes of a result of this shape, if its parts have any and agree on them."""
    labelled = [part for part in parts if part.labels is not None]
    if (
        labelled
        and parts[0].trace.has_unstable_order
        and any(p.ndim and p.labels is None for p in parts)
    ):
        parts[0].trace.decline("pairs counts whose order changes with values by position")
    for part in labelled:
        has_same_labels = all(a.equals(b) for a, b in zip(part.labels, labelled[0].labels))
        if part.shape != shape or not has_same_labels:
            part.trace.decline("aligns pandas results with different labels")
    return labelled[0].labels if labelled else None

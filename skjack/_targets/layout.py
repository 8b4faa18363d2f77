"""A statistic as a flat vector of named components."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._arguments import Array
from .._exceptions import Failure
from .._sample import is_pandas


class Named(NamedTuple):
    """Values, with one name for each flattened component if they have names of their own."""

    values: Array
    names: list[str] | None = None
    invented: int = 0  # so many of the names only count positions
    counted: bool = False  # it is a Series with the default index, which may still be labels


@dataclass
class Layout:
    """The shape and names of the full estimate, which every replicate must fit."""

    shape: tuple[int, ...]
    names: list[str]
    by_name: bool
    invented: int = 0
    counted: bool = False
    infinite: bool = False  # whether a replicate may be

    @classmethod
    def of(cls, estimate: Named, title: str) -> "Layout":
        shape = estimate.values.shape
        names = estimate.names or _numbered(title, shape)
        return cls(shape, names, estimate.names is not None, estimate.invented, estimate.counted)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.names)}

    def flatten(self, result: Any) -> Any:
        """A replicate's components in the estimate's order, with NaN for an absent one."""
        if isinstance(result, float) and not self.shape and math.isfinite(result):
            return result
        values, names, invented, counted = as_named(result)
        positions = list(map(str, range(values.size))) if counted or self.counted else None
        if self.counted and names and sorted(names, key=lambda n: (len(n), n)) == positions:
            values = values[np.argsort(list(map(int, names)))]
        names = positions if counted and set(positions or ()) <= set(self.names) else names
        if (np.isnan(values) if self.infinite else ~np.isfinite(values)).any():
            raise Failure("the statistic is not finite")
        if self.by_name and names is not None and names != self.names:
            if len(self._positions) < len(self.names) or len(set(names)) < len(names):
                raise Failure("its components changed, and their names are not unique")
            if invented != self.invented:
                raise Failure(
                    "the number of columns changed behind a step that does not name them, so they "
                    "cannot be matched; give that step feature_names_out"
                )
            flat = np.full(len(self.names), np.nan)
            for name, value in zip(names, values.flat):
                if name in self._positions:
                    flat[self._positions[name]] = value
            return flat
        if values.shape != self.shape:
            raise Failure(f"the statistic changed shape from {self.shape} to {values.shape}")
        return values.ravel()


def as_named(result: Any) -> Named:
    """Whatever a statistic returned, as a fresh float64 array."""
    if isinstance(result, Named):
        return result._replace(values=_as_floats(result.values))
    if isinstance(result, tuple) and hasattr(result, "_fields"):
        result = dict(zip(result._fields, result))
    if isinstance(result, Mapping):
        return _joined({str(key): as_named(value) for key, value in result.items()})
    if isinstance(result, tuple | list) and len({np.shape(part) for part in result}) > 1:
        parts = {f"statistic[{i}]": as_named(part) for i, part in enumerate(result)}
        return Named(_joined(parts).values)
    if isinstance(result, tuple | list):
        return Named(np.array([_as_floats(part) for part in result]))
    names = _labels(result)
    return Named(_as_floats(result), names, counted=names is None and is_pandas(result))


def _joined(parts: dict[str, Named]) -> Named:
    names: list[str] = []
    for key, part in parts.items():
        own = part.names and [f"{key}[{name}]" for name in part.names]
        names += own or _numbered(key, part.values.shape)
    return Named(np.concatenate([[], *(part.values.ravel() for part in parts.values())]), names)


def _numbered(title: str, shape: tuple[int, ...]) -> list[str]:
    return [f"{title}{list(index)}" for index in np.ndindex(shape)] if shape else [title]


def _labels(result: Any) -> list[str] | None:
    if hasattr(result, "columns"):
        rows = result.index if is_pandas(result) else range(len(result))
        return [f"{row}, {column}" for row in rows for column in result.columns]
    # A default index only counts positions; pandas also uses one for labels that form a range,
    # but then it has a name.
    index: Any = result.index if is_pandas(result) else None
    default = type(index).__name__ == "RangeIndex" and (index.start, index.step) == (0, 1)
    if index is not None and (not default or index.name):
        return [str(label) for label in index]
    return None


def _as_floats(result: Any) -> Array:
    if sparse.issparse(result):
        result = result.toarray()
    if isinstance(result, np.ma.MaskedArray) and result.dtype.kind in "biuf":
        result = np.ma.filled(result.astype(np.float64), np.nan)
    values = np.asarray(result)
    if values.dtype.kind == "c":
        raise Failure("the statistic is complex; return its real and imaginary parts as a tuple")
    if values.dtype == object:
        if all(hasattr(value, "__float__") or _is_na(value) for value in values.flat):
            floats = [np.nan if _is_na(value) else float(value) for value in values.flat]
            return np.reshape(floats, values.shape)
    elif values.dtype.kind in "biuf":
        return values.astype(np.float64)
    raise Failure(f"the statistic must return real numbers, and gave {result!r:.80}")


def _is_na(value: Any) -> bool:
    return type(value).__name__ == "NAType"

"""A statistic as a flat vector of named components."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._exceptions import Failure
from .._sample.frames import is_na, row_index, value_labels
from .._typing import Array


class Named(NamedTuple):
    """Values, with one name for each flattened component if they have names of their own."""

    values: Array
    names: list[str] | None = None
    n_invented: int = 0  # So many of the names only count positions.
    has_default_index: bool = False  # A Series' default index may still be meant as labels.


@dataclass(frozen=True)
class Layout:
    """The shape and names of the full estimate, which every replicate must fit."""

    shape: tuple[int, ...]
    names: list[str]
    by_name: bool  # Whether a replicate's components are matched to these by their names.
    n_invented: int = 0
    has_default_index: bool = False
    allows_infinity: bool = False

    @classmethod
    def of(cls, estimate: Named, title: str) -> "Layout":
        """The estimate's layout. Components without names are numbered after `title`."""
        shape = estimate.values.shape
        return cls(
            shape,
            names=estimate.names or _numbered(title, shape),
            by_name=estimate.names is not None,
            n_invented=estimate.n_invented,
            has_default_index=estimate.has_default_index,
        )

    @classmethod
    def of_names(cls, names: list[str]) -> "Layout":
        """The layout of a vector whose components have these names."""
        return cls((len(names),), names, by_name=True)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.names)}

    def flatten(self, result: Any) -> Any:
        """A replicate's components in the estimate's order, with NaN for an absent one."""
        if isinstance(result, float) and not self.shape and math.isfinite(result):
            return result  # A loop of quick refits would spend most of its time on the rest.

        named = as_named(result)
        if named.has_default_index or self.has_default_index:
            named = self._with_positions_as_labels(named)
        values = named.values
        if (np.isnan(values) if self.allows_infinity else ~np.isfinite(values)).any():
            raise Failure("the statistic is not finite")

        if self.by_name and named.names is not None and named.names != self.names:
            return self._matched_by_name(values, named.names, named.n_invented)
        if values.shape != self.shape:
            raise Failure(f"the statistic changed shape from {self.shape} to {values.shape}")
        return values.ravel()

    def _with_positions_as_labels(self, named: Named) -> Named:
        """Match a default index with the labels 0, 1, 2 and so on, in whatever order they are."""
        positions = [str(position) for position in range(named.values.size)]
        if self.has_default_index and named.names and sorted(named.names) == sorted(positions):
            order = np.argsort([int(name) for name in named.names])
            return named._replace(values=named.values[order])
        if named.has_default_index and set(positions) <= set(self.names):
            return named._replace(names=positions)
        return named

    def _matched_by_name(self, values: Array, names: list[str], n_invented: int) -> Array:
        if len(self._positions) < len(self.names) or len(set(names)) < len(names):
            raise Failure("its components changed, and their names are not unique")
        if n_invented != self.n_invented:
            raise Failure(
                "the number of columns changed behind a step that does not name them, so they "
                "cannot be matched; give that step feature_names_out"
            )
        flat = np.full(len(self.names), np.nan)
        for name, value in zip(names, values.flat):
            if name in self._positions:
                flat[self._positions[name]] = value
        return flat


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
    names = value_labels(result)
    has_default_index = names is None and row_index(result) is not None
    return Named(_as_floats(result), names, has_default_index=has_default_index)


def _joined(parts: dict[str, Named]) -> Named:
    """The parts end to end, with each one's key in front of its components' names."""
    names: list[str] = []
    for key, part in parts.items():
        if part.names:
            names += [f"{key}[{name}]" for name in part.names]
        else:
            names += _numbered(key, part.values.shape)
    return Named(np.concatenate([[], *(part.values.ravel() for part in parts.values())]), names)


def _numbered(title: str, shape: tuple[int, ...]) -> list[str]:
    """Names such as "title[0, 1]" for each value of an array of this shape."""
    return [f"{title}{list(index)}" for index in np.ndindex(shape)] if shape else [title]


def _as_floats(result: Any) -> Array:
    """A fresh float64 array, with NaN for what is masked or NA, or else a `Failure`."""
    if sparse.issparse(result):
        result = result.toarray()
    if isinstance(result, np.ma.MaskedArray) and result.dtype.kind in "biuf":
        result = np.ma.filled(result.astype(np.float64), np.nan)

    values = np.asarray(result)
    if values.dtype.kind == "c":
        raise Failure("the statistic is complex; return its real and imaginary parts as a tuple")
    if values.dtype == object:
        if all(hasattr(value, "__float__") or is_na(value) for value in values.flat):
            floats = [np.nan if is_na(value) else float(value) for value in values.flat]
            return np.reshape(floats, values.shape)
    elif values.dtype.kind in "biuf":
        return values.astype(np.float64)
    raise Failure(f"the statistic must return real numbers, and gave {result!r:.80}")

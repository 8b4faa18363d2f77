"""Let the function that `derive` is given pick components by their names."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

from .._exceptions import format_items
from .._typing import Array


def taking_names(func: Callable[[Any], Any], estimate: Array, names: Array) -> Callable[[Any], Any]:
    """The function itself, or if it needs that, one whose argument can be indexed by name.

    Indexing a subclass of an array is several times as slow, and a function that does not ask for
    names should get just what `estimate_` is.
    """
    try:
        with np.errstate(all="ignore"):
            func(estimate.copy()[()])
    except IndexError:
        pass
    except Exception:  # The caller meets this error again, and explains it.
        return func
    else:
        return func

    positions: dict[str, list[int]] = {}
    for position, name in enumerate(names):
        positions.setdefault(name, []).append(position)

    @wraps(func)
    def of_named_values(values: Any) -> Any:
        named = np.asarray(values).view(_NamedValues)
        named.positions = positions
        return func(named)

    return of_named_values


class _NamedValues(np.ndarray[Any, Any]):
    """An array that also takes a name or a list of names as its index.

    Whatever is made from it has no names, since its components may have moved.
    """

    positions: dict[str, list[int]] | None = None

    def __getitem__(self, key: Any) -> Any:
        plain = np.asarray(self)
        if isinstance(key, str):
            return plain.flat[self._position(key)]
        is_list = isinstance(key, list | np.ndarray) and np.ndim(key) == 1 and len(key) > 0
        if is_list and all(isinstance(each, str) for each in key):
            return plain.ravel()[[self._position(name) for name in key]]
        return plain[key]

    def _position(self, name: str) -> int:
        if self.positions is None:
            raise ValueError(
                "Only the array that func is given has names, and not one that is made from it. "
                f"Index first, as in np.exp(values[{name!r}])."
            )
        if name not in self.positions:
            raise ValueError(
                f"func asks for {str(name)!r}, and no component has that name. Choose from "
                f"{format_items(self.positions, 10)}, as in statistic_names_."
            )
        position, *others = self.positions[name]
        if others:
            raise ValueError(
                f"{len(others) + 1} components are named {str(name)!r}. Pick one by its position, "
                f"such as {position}."
            )
        return position

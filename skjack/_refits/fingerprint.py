"""A hash of data and of code, which changes whenever a result could.

Pickle names a function or class and leaves out what it does. Here the user's own code is
followed: bytecode, defaults, closures, and the globals that it names. Installed packages
count by name and version.
"""

import hashlib
import pickle
import re
import site
import sys
import sysconfig
from collections.abc import Iterator
from functools import cached_property
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
from scipy import sparse

from .._sample.frames import plain_contents

_INSTALLED = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
_EVALUATORS = {"eval", "exec", "globals", "query"}
_CLASS_BOOKKEEPING = {"__dict__", "__weakref__", "__doc__", "__firstlineno__", "__slotnames__"}


def fingerprint(value: Any) -> str:
    """A hash of the value, and of any code of the user's that it refers to."""
    digest = hashlib.sha256()
    _Hasher(SimpleNamespace(write=digest.update)).dump(value)
    return digest.hexdigest()


class _Hasher(pickle.Pickler):
    """A pickler whose bytes depend on what a value is and does, and not on how it was made."""

    def __init__(self, sink: Any) -> None:
        super().__init__(sink, protocol=5)
        self.seen: dict[int, tuple[int, Any]] = {}

    def persistent_id(self, value: Any) -> Any:
        """A substitute to pickle in the value's place, or None to pickle it as it is."""
        # Pickle's own bytes depend on which equal strings are identical.
        if type(value) is str:
            return value.encode(errors="surrogatepass")
        if isinstance(value, np.dtype):
            return repr(value)
        if isinstance(value, set | frozenset):
            return "set", sorted(map(fingerprint, value))
        if sparse.issparse(value):
            entries = value.tocoo()
            return value.format, value.shape, entries.row, entries.col, entries.data
        if (contents := plain_contents(value)) is not None:
            return contents
        if isinstance(value, CodeType):
            layout = value.co_argcount, value.co_kwonlyargcount, value.co_varnames
            return value.co_code, value.co_consts, value.co_names, layout
        if isinstance(value, property | cached_property | staticmethod | classmethod):
            return "method", [getattr(value, name, None) for name in ("fget", "func", "__func__")]
        if isinstance(value, ModuleType):
            return _release(value.__name__)
        if isinstance(value, FunctionType | type):
            return self._code(value)
        if hasattr(type(value), "cache_info"):  # This is functools.cache around a function.
            return "cached", value.__wrapped__
        return None

    def _code(self, value: FunctionType | type) -> Any:
        """A function or class by its name and release if it is installed, or else by its code."""
        if id(value) in self.seen:  # Recursion ends here.
            return "again", self.seen[id(value)][0]
        self.seen[id(value)] = len(self.seen), value

        name = value.__qualname__
        if isinstance(value, type):
            if is_installed(value.__module__):
                return _release(value.__module__), name
            body = {
                key: item for key, item in vars(value).items() if not _is_bookkeeping(key, item)
            }
            return name, value.__bases__, body

        closure = [cell.cell_contents for cell in value.__closure__ or ()]
        home = value.__globals__.get("__name__", "")
        if is_installed(home):  # A decorator's wrapper may still enclose the user's function.
            return _release(home), name, closure if "<locals>" in value.__code__.co_qualname else ()

        names = sorted({*names_in(value.__code__), *_names_in_text(value.__code__)})
        defaults = value.__defaults__, value.__kwdefaults__
        enclosed = [_named(vars(each), names) for each in closure if _is_own_module(each)]
        return value.__code__, defaults, closure, enclosed, _named(value.__globals__, names)


def _named(namespace: dict[str, Any], names: list[str], depth: int = 3) -> list[Any]:
    """What these names refer to, also inside the user's own modules."""
    found = [(name, namespace[name]) for name in names if name in namespace]
    # A module may also be imported inside the function, where no global names it.
    modules = [value for _, value in found] + [sys.modules.get(name) for name in names]
    own_modules = [module for module in modules if depth and _is_own_module(module)]
    return found + [_named(vars(module), names, depth - 1) for module in own_modules]


def names_in(code: CodeType) -> Iterator[str]:
    """The global and attribute names that some code uses, in its inner functions too."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)


def _names_in_text(code: CodeType) -> Iterator[str]:
    """The words of the strings in code that evaluates text, as `frame.query("x > @limit")` does."""
    evaluates_text = not _EVALUATORS.isdisjoint(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in_text(constant)
        elif evaluates_text and isinstance(constant, str):
            yield from re.findall(r"\w+", constant)


def _is_own_module(value: Any) -> bool:
    return isinstance(value, ModuleType) and not is_installed(value.__name__)


def is_installed(module: str) -> bool:
    """Whether a module belongs to Python or an installed package, and not to the user's code."""
    package = module.partition(".")[0]
    path = getattr(sys.modules.get(package), "__file__", None)
    if path is None:
        return package in sys.stdlib_module_names
    return package == "skjack" or (package != "__main__" and path.startswith(_INSTALLED))


def _release(module: str) -> tuple[str, str]:
    """A module's name, and the version of its package."""
    package = sys.modules.get(module.partition(".")[0])
    return module, str(getattr(package, "__dict__", {}).get("__version__"))


def _is_bookkeeping(name: str, value: Any) -> bool:
    """Whether a class attribute is Python's or scikit-learn's own, and says nothing of its work."""
    generated = name.startswith(("__dataclass_", "__annotat", "_abc_")) or name.endswith("_request")
    return generated or name in _CLASS_BOOKKEEPING or type(value).__name__.endswith("_descriptor")

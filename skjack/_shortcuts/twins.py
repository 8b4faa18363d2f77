"""A copy of a statistic in which each function that has a twin is replaced by it.

The originals convert their input to arrays at once, which a stand-in cannot survive. No module
is patched: a Python function is rebuilt with its own copy of the names that it refers to.
"""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from scipy.stats import rv_continuous

from .._refits.fingerprint import is_installed, names_in
from .._targets.frozen import RecordedScore
from .._targets.scoring import Scoring
from .metrics import METRICS
from .statistics.any_function import apply_any, stand_ins
from .statistics.functions import column_stack
from .statistics.scipy_twins import TWINS, Float

_TWINS = {id(old): new for old, new in (METRICS | TWINS).items()}
_WITH_TWINS = ("math", "numpy", "scipy", "sklearn")


def has_twin(function: Any) -> bool:
    return id(function.func if type(function) is partial else function) in _TWINS


def twin(value: Any, depth: int = 3) -> Any:
    if id(value) in _TWINS:
        return _either(value, _TWINS[id(value)])
    if type(value) is partial:
        return partial(twin(value.func, depth), *value.args, **value.keywords)
    if isinstance(value, RecordedScore):
        return replace(value, scorer=twin(value.scorer))
    if isinstance(value, Scoring):
        return replace(value, scorers={name: twin(each) for name, each in value.scorers.items()})
    if type(value).__module__.startswith("sklearn.metrics") and hasattr(value, "_score_func"):
        value = copy.copy(value)
        value._score_func = twin(value._score_func)
    elif _holds_twins(value):
        return _Module(value)
    elif value is np.c_:
        return _Columns()
    elif _is_scipys(value):
        return _either(value, lambda *args, **kw: apply_any(value, value.__name__, args, kw))
    elif type(value) is FunctionType and depth and _is_followed(value):
        return _rebuilt(value, depth - 1)
    return value


def _holds_twins(value: Any) -> bool:
    if isinstance(value, ModuleType):
        return value.__name__.partition(".")[0] in _WITH_TWINS
    return isinstance(value, rv_continuous)


def _is_scipys(value: Any) -> bool:
    is_function = isinstance(value, FunctionType | MethodType)
    return is_function and str(value.__module__).startswith("scipy.")


class _Columns:
    def __getitem__(self, parts: Any) -> Any:
        return _either(np.c_.__getitem__, column_stack)(parts)


def _is_followed(function: FunctionType) -> bool:
    """The user's own functions, and the small ones behind scikit-learn's named scorers."""
    home = function.__globals__.get("__name__", "")
    return not is_installed(home) or home == "sklearn.metrics._scorer"


def _rebuilt(function: FunctionType, depth: int) -> FunctionType:
    known = function.__globals__
    names = {
        name: twin(known[name], depth) for name in names_in(function.__code__) if name in known
    }
    names |= {} if "float" in known else {"float": Float}
    cells = []
    for cell in function.__closure__ or ():
        new = twin(cell.cell_contents, depth)
        cells.append(cell if new is cell.cell_contents else CellType(new))
    new = FunctionType(function.__code__, known | names, None, function.__defaults__, tuple(cells))
    new.__kwdefaults__ = function.__kwdefaults__
    vars(new).update(vars(function))
    return new


class _Module:
    def __init__(self, module: Any) -> None:
        self.__module = module

    def __getattr__(self, name: str) -> Any:
        return twin(getattr(self.__module, name))


def _either(original: Callable[..., Any], new: Callable[..., Any]) -> Callable[..., Any]:
    def call(*args: Any, **options: Any) -> Any:
        traced = any(True for _ in stand_ins((args, options)))
        return (new if traced else original)(*args, **options)

    call.__wrapped__ = original  # type: ignore[attr-defined]  # scorers read its signature
    return call

"""A copy of a statistic in which each function that has a twin is replaced by it.

The originals convert their input to arrays at once, which a stand-in cannot survive. No module
is patched: a Python function is rebuilt with its own copy of the names that it refers to.
"""

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from scipy.stats import rv_continuous

from .._refits.fingerprint import is_installed, names_in
from .._sample import Sample
from .._sample.data_checks import has_float32
from .._statistics import FunctionStatistic
from .._statistics.frozen import RecordedScore, Score
from .._statistics.scoring import Scoring, is_scikit_learns
from .bounded_scores import BOUNDED_METRICS, MetricCall
from .metrics import METRICS
from .stand_ins.any_function import apply_any, stand_ins
from .stand_ins.functions import column_stack
from .stand_ins.rows import Rows
from .stand_ins.scipy_twins import TWINS, Float
from .stand_ins.stand_in import StandIn

_TWINS = {id(old): new for old, new in (METRICS | TWINS).items()}
_WITH_TWINS = ("math", "numpy", "scipy", "sklearn")
_NOTED_CALLS: ContextVar[list[MetricCall] | None] = ContextVar("noted calls", default=None)


@contextmanager
def noting_metric_calls() -> Iterator[list[MetricCall]]:
    """Collect the calls of bounded metrics that twins make inside this context."""
    calls: list[MetricCall] = []
    token = _NOTED_CALLS.set(calls)
    try:
        yield calls
    finally:
        _NOTED_CALLS.reset(token)


def metric_calls_of(statistic: FunctionStatistic, sample: Sample) -> list[MetricCall]:
    """The calls of bounded metrics that a statistic makes on the real rows."""
    function = statistic.function
    if isinstance(function, FunctionType) and not _may_call_metrics(function):
        return []
    with noting_metric_calls() as calls:
        statistic.call(twin(function), sample.copy())
    return calls


def _may_call_metrics(function: FunctionType, depth: int = 3) -> bool:
    """Whether a function is such a metric, or names one. If not, an evaluation is saved."""
    if function in BOUNDED_METRICS or not _is_followed(function):
        return function in BOUNDED_METRICS
    names = set(names_in(function.__code__))
    if any(metric.__name__ in names for metric in BOUNDED_METRICS):
        return True

    values = [function.__globals__[name] for name in names & function.__globals__.keys()]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    functions = [each.func if type(each) is partial else each for each in values]
    return depth > 0 and any(
        isinstance(each, FunctionType) and _may_call_metrics(each, depth - 1) for each in functions
    )


def has_twin(function: Any) -> bool:
    """Whether this function, or the one behind a partial, is one of those with a twin."""
    return id(function.func if type(function) is partial else function) in _TWINS


def twin(value: Any, depth: int = 3) -> Any:
    """The value in a form that takes stand-ins. The user's calls are followed `depth` deep."""
    if id(value) in _TWINS:
        return _either(value, _TWINS[id(value)])
    if type(value) is partial:
        return partial(twin(value.func, depth), *value.args, **value.keywords)
    if isinstance(value, RecordedScore | Score):
        return replace(value, scorer=twin(value.scorer))
    if isinstance(value, Scoring):
        return replace(value, scorers={name: twin(each) for name, each in value.scorers.items()})
    if is_scikit_learns(value) and hasattr(value, "_score_func"):
        scorer = copy.copy(value)
        scorer._score_func = twin(value._score_func)
        return scorer

    if _holds_twins(value):
        return _Module(value)
    if value is np.c_:
        return _Columns()
    if _is_scipys(value):
        return _either(value, lambda *args, **kw: apply_any(value, value.__name__, args, kw))
    if type(value) is FunctionType and depth and _is_followed(value):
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
    """The twin of `np.c_`."""

    def __getitem__(self, parts: Any) -> Any:
        return _either(np.c_.__getitem__, column_stack)(parts)


def _is_followed(function: FunctionType) -> bool:
    """The user's own functions, and the small ones behind scikit-learn's named scorers."""
    home = function.__globals__.get("__name__", "")
    return not is_installed(home) or home == "sklearn.metrics._scorer"


def _rebuilt(function: FunctionType, depth: int) -> FunctionType:
    """A copy of the function that sees twins in place of its globals and closed-over values."""
    known = function.__globals__
    names = {
        name: twin(known[name], depth) for name in names_in(function.__code__) if name in known
    }
    if "float" not in known:
        names["float"] = Float

    closure = []
    for cell in function.__closure__ or ():
        contents = twin(cell.cell_contents, depth)
        closure.append(cell if contents is cell.cell_contents else CellType(contents))

    rebuilt = FunctionType(
        function.__code__, known | names, None, function.__defaults__, tuple(closure)
    )
    rebuilt.__kwdefaults__ = function.__kwdefaults__
    vars(rebuilt).update(vars(function))
    return rebuilt


class _Module:
    """A module, or a SciPy distribution, whose attributes are twins."""

    def __init__(self, module: Any) -> None:
        self.__module = module

    def __getattr__(self, name: str) -> Any:
        return twin(getattr(self.__module, name))


def _either(original: Callable[..., Any], replacement: Callable[..., Any]) -> Callable[..., Any]:
    """A function that calls the replacement if it is given a stand-in, and else the original."""

    def call(*args: Any, **options: Any) -> Any:
        given = list(stand_ins((args, options)))
        result = (replacement if given else original)(*args, **options)
        if original in METRICS and any(map(_holds_float32, given)):
            given[0].trace.has_float32_metric = True
        if (calls := _NOTED_CALLS.get()) is not None and original in BOUNDED_METRICS:
            calls.append(MetricCall(original, args, options, result))
        return result

    # A scorer reads its function's signature.
    call.__wrapped__ = original  # type: ignore[attr-defined]
    return call


def _holds_float32(stand_in: StandIn) -> bool:
    return isinstance(stand_in, Rows) and has_float32(stand_in.data)

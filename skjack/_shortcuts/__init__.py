"""Every replicate's shift without refits.

A shortcut takes a job and options. It raises `Declined` with a reason, or returns an `Outcome`
whose `handed_back` replicates still need a true refit.
"""

from collections.abc import Callable
from typing import Any

from .._job import Job, Options, Outcome
from .._targets import FunctionTarget, ModelTarget, Target
from .linear import linear_shortcut
from .trace import trace_shortcut

SHORTCUTS: list[tuple[type[Target], Callable[[Job[Any, Any], Options], Outcome]]] = [
    (FunctionTarget, trace_shortcut),
    (ModelTarget, linear_shortcut),
]

"""A plain function of the rows."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._sample import IndependentSamples, Sample
from .._sample.frames import with_decimals_as_floats
from .._typing import Data, Estimator
from .layout import as_named
from .statistic import Measured, Statistic, checked_estimate, estimating

WEIGHT_KEYWORDS = ("sample_weight", "weights")
_MAX_SAMPLES_CHECKED = 9  # Looking at the first few entries keeps a long list of rows quick.


@dataclass(frozen=True, eq=False)
class FunctionStatistic(Statistic):
    """A function of the rows."""

    function: Any
    title: str
    weights_keyword: str = "sample_weight"  # The function gets any weights under this name.
    model: Estimator = None  # The FrozenEstimator whose score the function is, if any.

    @classmethod
    def of(
        cls,
        function: Any,
        sample: Sample,
        *,
        title: str = "",
        weights_keyword: str = "sample_weight",
        n_replicates: int = 0,
    ) -> "FunctionStatistic":
        """Measure the full sample. Without a `title`, the function's own name is taken."""
        name = getattr(getattr(function, "func", function), "__name__", "")
        title = title or (name if name.isidentifier() else "statistic")
        with estimating(sample):
            value = as_named(_call(function, sample.copy(), weights_keyword))
        layout, estimate = checked_estimate(value, title, sample, n_replicates)
        return cls(layout, estimate, function, title, weights_keyword)

    def call(self, function: Callable[..., Any], sample: Sample) -> Any:
        """Call a shortcut's substitute for the function, just as the function is called."""
        return _call(function, sample, self.weights_keyword)

    def measure(self, sample: Sample) -> Measured:
        return Measured(self.layout.flatten(_call(self.function, sample, self.weights_keyword)))

    def identity(self) -> Any:
        # The estimate gives away state that the function reads from outside, such as a file.
        return self.function, self.estimate, self.layout.names


def _call(function: Callable[..., Any], sample: Sample, weights_keyword: str) -> Any:
    keywords = sample.params
    if sample.weights is not None:
        if is_numerical_function(function):  # A Decimal cannot be multiplied by a float.
            sample = sample.map(with_decimals_as_floats, sample.n_rows)
        keywords[weights_keyword] = sample.weights
    if isinstance(sample.X, IndependentSamples):
        return function(*sample.X.parts, **keywords)
    if sample.y is None:
        return function(sample.X, **keywords)
    return function(sample.X, sample.y, **keywords)


def is_numerical_function(function: Any) -> bool:
    """Whether it is NumPy's, SciPy's or scikit-learn's own, and so wants no more than an array."""
    module = getattr(getattr(function, "func", function), "__module__", "")
    return str(module).partition(".")[0] in ("numpy", "scipy", "sklearn")


def parameters_of(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    """The function's parameters by name. Some built-in functions do not tell theirs."""
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):
        return {}


def required_arguments(function: Callable[..., Any]) -> list[str]:
    """The positional parameters that have no default, other than those for weights."""
    return [
        name
        for name, parameter in parameters_of(function).items()
        if parameter.kind <= parameter.POSITIONAL_OR_KEYWORD
        and parameter.default is parameter.empty
        and name not in WEIGHT_KEYWORDS
    ]


def call_with_y(
    function: Callable[..., Any], leading: tuple[Any, ...], y: Data, keywords: Mapping[str, Any]
) -> Any:
    """Call a `fit` or a scorer. As in scikit-learn, a y of None is left out where it can be."""
    if y is None and len(required_arguments(function)) <= len(leading):
        return function(*leading, **keywords)
    return function(*leading, y, **keywords)


def takes_samples(function: Any, X: Data, given: Mapping[str, Any]) -> bool:
    """Whether X is several samples, for a function that cannot be called with one argument."""
    if not (isinstance(X, tuple | list) and callable(function) and len(X) > 1):
        return False
    needed = [name for name in required_arguments(function) if name not in given]
    return len(needed) > 1 and all(np.ndim(each) for each in X[:_MAX_SAMPLES_CHECKED])


def weights_keyword(function: Callable[..., Any]) -> str:
    """The name under which the function takes weights, or a ValueError."""
    for keyword in WEIGHT_KEYWORDS:
        if keyword in parameters_of(function):
            return keyword
    raise ValueError(
        "Weights are needed, but the statistic has neither a `sample_weight` nor a `weights` "
        "keyword. Add one, or use a function that has it, such as np.average."
    )

"""A plain function of the rows."""

import inspect
from collections.abc import Callable
from typing import Any

from .._sample import Sample
from .target import Measured, Target


class FunctionTarget(Target):
    def __init__(self, function: Callable[..., Any], weights_keyword: str = "sample_weight"):
        self.function = function
        self.weights_keyword = weights_keyword
        name = getattr(getattr(function, "func", function), "__name__", "")
        self.title = name if name.isidentifier() else "statistic"

    def call(self, function: Callable[..., Any], sample: Sample) -> Any:
        """Call the function, or a shortcut's substitute for it, with the sample's parts."""
        keywords = sample.params
        if sample.weights is not None:
            keywords[self.weights_keyword] = sample.weights
        if sample.y is None:
            return function(sample.X, **keywords)
        return function(sample.X, sample.y, **keywords)

    def measure_full(self, sample: Sample) -> Any:
        return self.call(self.function, sample.copy())

    def measure(self, sample: Sample) -> Measured:
        return Measured(self.layout.flatten(self.call(self.function, sample)))

    def identity(self) -> Any:
        # The estimate gives away state that the function reads from outside, such as a file.
        return self.function, self.estimate, self.layout.names


def weights_keyword(function: Callable[..., Any]) -> str:
    try:
        parameters = list(inspect.signature(function).parameters)
    except ValueError:  # some built-ins have no signature
        parameters = []
    for keyword in ("sample_weight", "weights"):
        if keyword in parameters:
            return keyword
    raise ValueError(
        "sample_weight was given, but the statistic has neither a `sample_weight` nor a "
        "`weights` keyword. Add one, or use a function that has it, such as np.average."
    )

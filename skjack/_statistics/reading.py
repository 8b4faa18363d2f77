"""What is read from each fitted model: an attribute, a function of it, or a score."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._exceptions import Failure, format_items
from .._models.offsets import offsets_among
from .._sample import Sample
from .._typing import Estimator
from .attributes import coefficients, named_attribute, owner_of, require_owner
from .frozen import score_with_offsets
from .function import WEIGHT_KEYWORDS, parameters_of, required_arguments
from .matching import matched
from .scoring import Scoring


@dataclass(frozen=True, eq=False)
class Reading:
    """Reads the score if there is a `scorer`, and otherwise the `quantity`.

    That is an attribute's path, None for nothing, "auto" for the coefficients, or a function of
    the model and perhaps of its rows.
    """

    quantity: Any
    scorer: Scoring | None = None
    is_fallback_score: bool = False  # Whether the score is read for lack of anything else.

    def __post_init__(self) -> None:
        if self.n_row_arguments > 2:
            raise ValueError(
                "statistic is called as f(model), f(model, X) or f(model, X, y), and this one "
                f"needs {format_items(required_arguments(self.quantity), 10)}. Give the other "
                "parameters a value with functools.partial."
            )

    @cached_property
    def n_row_arguments(self) -> int:
        """0 for f(model) or a name, 1 for f(model, X), and 2 for f(model, X, y)."""
        if not callable(self.quantity):
            return 0
        return max(len(required_arguments(self.quantity)) - 1, 0)

    @property
    def reads_rows(self) -> bool:
        """Whether it needs the rows as well as the model that was fitted to them."""
        return self.scorer is not None or self.n_row_arguments > 0

    @property
    def ignores_weights(self) -> bool:
        """Whether it reads the rows, and cannot be given their weights."""
        if self.scorer is not None:
            return not all(each.metadata_used for each in self.scorer.each())
        return self.reads_rows and not set(WEIGHT_KEYWORDS) & set(parameters_of(self.quantity))

    @property
    def weighs_columns(self) -> bool:
        """Whether it is the coefficients or the importances, in which a 0 leaves a column out."""
        if self.scorer is not None or not isinstance(self.quantity, str):
            return False
        return self.quantity.endswith(("auto", "coef_", "feature_importances_"))

    @property
    def title(self) -> str:
        """What components are numbered after, if they have no names of their own."""
        if self.scorer is not None:
            return self.scorer.title
        return self.quantity if isinstance(self.quantity, str) else "statistic"

    def settled_for(self, model: Estimator, sample: Sample) -> "Reading":
        """The same, unless it asks for the coefficients and this full fit has none."""
        if self.quantity != "auto" or self.scorer or owner_of(model, "coef_") is not None:
            return self
        if owner_of(model, "feature_importances_") is not None:
            return Reading("feature_importances_")
        if not hasattr(model, "score"):
            require_owner(model, "coef_")
        return Reading("auto", Scoring.of(model, None, sample.for_scorer), is_fallback_score=True)

    def of(self, model: Estimator, sample: Sample, full_fit: Estimator) -> Any:
        """The value for a model that was fitted to `sample`, with its axes as in the full fit."""
        if self.scorer is not None:
            offsets = offsets_among(model, sample.row_params)
            return score_with_offsets(model, self.scorer, sample.with_params({}), offsets)
        if self.quantity is None:
            return np.empty(0)
        if callable(self.quantity):
            return self._call_function(model, sample)
        if self.quantity == "auto":
            return coefficients(model)
        owner = require_owner(model, self.quantity)
        attribute = self.quantity.split(".")[-1]
        value = matched(owner, owner_of(full_fit, self.quantity), attribute)
        return named_attribute(model, owner, attribute, value)

    def _call_function(self, model: Estimator, sample: Sample) -> Any:
        if self.n_row_arguments == 0:
            return self.quantity(model)
        if self.n_row_arguments == 2 and sample.y is None:
            raise Failure("the statistic takes (model, X, y), and there is no y; pass y to fit")

        rows = (sample.X, sample.y)[: self.n_row_arguments]
        keywords = {}
        for name, parameter in parameters_of(self.quantity).items():
            is_required = parameter.default is parameter.empty
            if name in WEIGHT_KEYWORDS and (is_required or sample.weights is not None):
                keywords[name] = sample.weights
        return self.quantity(model, *rows, **keywords)

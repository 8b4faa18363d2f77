"""The attributes that any resampling of a statistic gives."""

from typing import Any, Generic, TypeVar

import numpy as np
from sklearn.exceptions import NotFittedError

from .._arguments import Array
from .._exceptions import JackknifeWarning
from .._targets.layout import Layout
from .stored import Stored
from .summary import Summary

Record = TypeVar("Record")


class Results(Stored, Generic[Record]):
    _record: Record
    estimate_: Any
    bias_: Any
    bias_corrected_: Any
    se_: Any
    statistic_names_: Array
    diagnostics_: list[JackknifeWarning]

    def _set_estimates(self, layout: Layout, estimate: Array, bias: Array, se: Array) -> None:
        self.statistic_names_ = np.array(layout.names, dtype=object)
        self.estimate_ = estimate.reshape(layout.shape)
        self.estimate_, self.bias_, self.bias_corrected_, self.se_ = (
            self._shaped(flat.copy()) for flat in (estimate, bias, estimate - bias, se)
        )

    def _shaped(self, flat: Array) -> Any:
        shape = np.shape(self.estimate_)
        return flat.reshape(shape) if shape else float(flat[0])

    def _require(self) -> Record:
        if "_record" not in vars(self):
            needs = "with `statistic` set" if hasattr(self, "estimator_") else "first"
            raise NotFittedError(f"This {type(self).__name__} has no results. Call fit {needs}.")
        return self._record

    def _summary(self, interval: Any, pvalue: Any, description: str) -> Summary:
        columns = {"estimate": self.estimate_, "bias": self.bias_, "se": self.se_}
        columns |= {"low": interval.low, "high": interval.high, "pvalue": pvalue}
        flat = {name: np.ravel(values) for name, values in columns.items()}
        return Summary({"name": self.statistic_names_, **flat}, description, self.diagnostics_)

"""One call of a public function or of `fit`: the one way in, and the one way out."""

from functools import cached_property
from typing import Any, Protocol, TypeVar

import numpy as np
from sklearn.base import is_classifier
from sklearn.metrics import accuracy_score

from ._exceptions import JackknifeWarning
from ._findings import warn_findings
from ._findings.given_model import settings_left_behind
from ._findings.inputs import class_findings, input_findings
from ._refits import Workers
from ._sample import IndependentSamples, Sample, Units
from ._sample.containers import as_container, check_length
from ._sample.frames import with_polars_decimals_as_floats
from ._sample.subgroups import MAX_SUBGROUPS_OF_CURVES, Subgroups, labels_for
from ._schemes.replicate_weights import ReplicateWeights
from ._statistics import is_model, is_refitted
from ._typing import CV, Array, Data, Estimator


class _Result(Protocol):
    @property
    def diagnostics_(self) -> list[JackknifeWarning]: ...


AnyResult = TypeVar("AnyResult", bound=_Result)


class Call:
    """Takes every argument that carries rows or labels, and checks them. `finish` ends the call.

    `model` is the user's model or function. Without `fits_clones`, the call is about that model as
    it was fitted, and not about clones that start afresh. `names` is what the user's function
    calls X and y. With `are_samples`, X is a tuple of several independent samples, and with
    `are_classes`, X and y are the true and the predicted classes.
    """

    def __init__(
        self,
        X: Data,
        y: Data = None,
        *,
        model: Estimator = None,
        fits_clones: bool = True,
        groups: Data = None,
        strata: Data = None,
        sample_weight: Data = None,
        params: dict[str, Any] | None = None,
        by: Data = None,
        max_subgroups: int = MAX_SUBGROUPS_OF_CURVES,
        cv: CV = None,
        workers: Workers | None = None,
        names: tuple[str, str] = ("X", "y"),
        are_samples: bool = False,
        are_classes: bool = False,
        diagnose: bool = True,
    ) -> None:
        self.X = X
        self.y = y
        self.model = model
        self.fits_clones = fits_clones and is_refitted(model)
        self.are_classes = are_classes or _is_metric_of_classes(model)
        self.groups = groups
        self.strata = strata
        self.sample_weight = sample_weight
        self.params = params or {}
        self.max_subgroups = max_subgroups
        self.cv = cv
        self.workers = workers or Workers()
        self.names = names
        self.diagnose = diagnose

        self.sample = self._checked_samples() if are_samples else self._checked_rows()
        self._by = [] if by is None else labels_for(by, self.sample.X, names[0])

    def _checked_rows(self) -> Sample:
        X_name, y_name = self.names
        X = as_container(self.X, X_name)
        if is_model(self.model):
            X = with_polars_decimals_as_floats(X)
        y = None if self.y is None else as_container(self.y, y_name)
        if y is not None:
            check_length(y_name, y, X.shape[0], X_name)
        if self.groups is not None:
            check_length("groups", as_container(self.groups, "groups"), X.shape[0], X_name)
        return Sample.of(X, y, self.sample_weight, X_name)

    def _checked_samples(self) -> Sample:
        if self.sample_weight is not None:
            raise ValueError("Several samples take no sample_weight. Make it a column of each.")
        return Sample.of(IndependentSamples(self.X))

    @cached_property
    def units(self) -> Units:
        """The groups, or the rows if there are no groups."""
        return Units.of(self.sample, self.groups)

    @cached_property
    def subgroups(self) -> Subgroups:
        """Those of `by`, or a single one of all the rows."""
        return Subgroups.of(self._by, self.sample.n_rows, self.max_subgroups)

    @cached_property
    def subgroup_of_counted_rows(self) -> Array:
        """Each row's subgroup, or -1 for a row that is in none or has no weight."""
        codes = self.subgroups.codes
        weights = self.sample.weights
        return codes if weights is None else np.where(weights > 0, codes, -1)

    def finish(self, result: AnyResult) -> AnyResult:
        """Give the result the findings on the inputs, and warn of all that the call has found."""
        if self.diagnose:
            result.diagnostics_.extend(input_findings(self._inputs()))
            result.diagnostics_.extend(class_findings(self._classes()))
            if self.fits_clones:
                result.diagnostics_.extend(settings_left_behind(self.model, self.params))
        self.workers.repeat_warnings()
        warn_findings(result.diagnostics_)
        return result

    def _inputs(self) -> list[tuple[str, Data]]:
        """Everything that may have an entry for each row, under its name in a message."""
        has_replicate_weights = isinstance(self.cv, ReplicateWeights)
        return [
            *zip(self.names, (self.X, self.y)),
            *(("by", each.data) for each in self._by),
            ("groups", self.groups),
            ("sample_weight", self.sample_weight),
            *self.params.items(),
            ("strata", self.strata),
            ("the replicate weights", self.cv.weights if has_replicate_weights else None),
        ]

    def _classes(self) -> dict[str, Data]:
        """Whatever holds labels of classes, by its name in a message. The true ones are first."""
        X_name, y_name = self.names
        if self.are_classes:
            return {X_name: self.sample.X, y_name: self.sample.y}
        if not (hasattr(self.model, "__sklearn_tags__") and is_classifier(self.model)):
            return {}
        if self.fits_clones:
            return {y_name: self.sample.y}
        return {y_name: self.sample.y, "the fitted model": getattr(self.model, "classes_", None)}


def _is_metric_of_classes(function: Any) -> bool:
    """Whether this is one of scikit-learn's metrics of labels, such as the accuracy."""
    module = getattr(getattr(function, "func", function), "__module__", None)
    return bool(module == accuracy_score.__module__)

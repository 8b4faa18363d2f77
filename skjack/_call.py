"""One call of a public function or of `fit`: the one way in, and the one way out."""

from functools import cached_property
from typing import Any, Protocol, TypeVar

from ._exceptions import JackknifeWarning
from ._findings import warn_findings
from ._findings.inputs import input_findings
from ._refits import Workers
from ._sample import IndependentSamples, Sample, Units
from ._sample.containers import as_container, check_length
from ._sample.subgroups import Subgroups, labels_for
from ._schemes.replicate_weights import ReplicateWeights
from ._typing import CV, Data


class _Result(Protocol):
    @property
    def diagnostics_(self) -> list[JackknifeWarning]: ...


AnyResult = TypeVar("AnyResult", bound=_Result)


class Call:
    """Takes every argument that carries rows or labels, and checks them. `finish` ends the call.

    `names` is what the user's function calls X and y. With `are_samples`, X is a tuple of several
    independent samples.
    """

    def __init__(
        self,
        X: Data,
        y: Data = None,
        *,
        groups: Data = None,
        strata: Data = None,
        sample_weight: Data = None,
        params: dict[str, Any] | None = None,
        by: Data = None,
        cv: CV = None,
        workers: Workers | None = None,
        names: tuple[str, str] = ("X", "y"),
        are_samples: bool = False,
        diagnose: bool = True,
    ) -> None:
        self.X = X
        self.y = y
        self.groups = groups
        self.strata = strata
        self.sample_weight = sample_weight
        self.params = params or {}
        self.cv = cv
        self.workers = workers or Workers()
        self.names = names
        self.diagnose = diagnose

        self.sample = self._checked_samples() if are_samples else self._checked_rows()
        self._by = None if by is None else labels_for(by, self.sample.X, names[0])

    def _checked_rows(self) -> Sample:
        X_name, y_name = self.names
        X = as_container(self.X, X_name)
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
        return Subgroups.of(self._by, self.sample.n_rows)

    def finish(self, result: AnyResult) -> AnyResult:
        """Give the result the findings on the inputs, and warn of all that the call has found."""
        if self.diagnose:
            result.diagnostics_.extend(input_findings(self._inputs()))
        self.workers.repeat_warnings()
        warn_findings(result.diagnostics_)
        return result

    def _inputs(self) -> list[tuple[str, Data]]:
        """Everything that may have an entry for each row, under its name in a message."""
        has_replicate_weights = isinstance(self.cv, ReplicateWeights)
        return [
            *zip(self.names, (self.X, self.y)),
            ("by", None if self._by is None else self._by.data),
            ("groups", self.groups),
            ("sample_weight", self.sample_weight),
            *self.params.items(),
            ("strata", self.strata),
            ("the replicate weights", self.cv.weights if has_replicate_weights else None),
        ]

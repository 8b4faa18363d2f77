"""What the laws know of an entry point, and how they call it."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator

from skjack import JackknifeWarning

from .tables import OPTIONAL_COLUMNS, ORDINARY

N_NEW_ROWS = 5


@dataclass(frozen=True, eq=False)
class Entry:
    """One way to use a public function or estimator.

    Attributes
    ----------
    name : str
        The last part of the names of its cases.
    target : function or class
        A class is constructed and fitted, and each argument goes to whichever of the two takes it.
    columns : dict
        For each required argument that carries rows, its column or list of columns in the tables.
        The optional ones, such as `groups`, are read from the signature.
    settings : dict
        The other arguments. A `FrozenEstimator` holds an unfitted model, which is fitted for it.
    bounds : (float, float)
        The range in which every component is known to lie.
    refuses : tuple of str
        Optional arguments of the signature that these settings rule out. A test checks that.
    wraps : dict
        For an argument that takes its rows inside an object, the class of that object.
    then : function
        For a feature that starts from results. It gets a function that runs the target, and that
        takes settings to change.
    covers : tuple
        The public objects that `then` calls.
    """

    name: str
    target: Callable
    columns: dict
    settings: dict = field(default_factory=dict)
    bounds: tuple = (-np.inf, np.inf)
    refuses: tuple = ()
    wraps: dict = field(default_factory=dict)
    then: Callable | None = None
    covers: tuple = ()

    @cached_property
    def arguments(self):
        """The names in the signature. An estimator's `**fit_params` count as `params`."""
        parameters = [*inspect.signature(self.target).parameters.values()]
        if inspect.isclass(self.target):
            parameters += inspect.signature(self.target.fit).parameters.values()
        return {"params" if each.kind is each.VAR_KEYWORD else each.name for each in parameters}

    def takes(self, argument):
        return argument in self.arguments and argument not in self.refuses

    @property
    def optional_rows(self):
        """The arguments that carry rows, and that the entry point takes without needing them."""
        return tuple(
            name for name in OPTIONAL_COLUMNS if self.takes(name) and name not in self.columns
        )

    @property
    def groups_if_taken(self):
        """A law that only needs some result passes these, since few groups mean few refits."""
        return ("groups",) if self.takes("groups") else ()

    def reads(self, candidates):
        """Those of these columns that a required argument holds."""
        held = np.hstack(list(self.columns.values()))
        return [column for column in candidates if column in held]

    @property
    def is_frozen(self):
        return isinstance(self.settings.get("estimator"), FrozenEstimator)

    @property
    def model(self):
        """The unfitted model, or None if the entry has a function or only predictions."""
        estimator = self.settings.get("estimator")
        if self.is_frozen:
            return estimator.estimator
        return estimator if hasattr(estimator, "fit") else None

    @property
    def refits_a_model(self):
        return self.model is not None and not self.is_frozen

    def with_settings(self, **settings):
        return replace(self, settings=self.settings | settings)

    def with_model(self, model):
        return self.with_settings(estimator=FrozenEstimator(model) if self.is_frozen else model)

    def with_penalty_times(self, factor):
        """The same entry, but a logistic regression's penalty is multiplied by this."""
        if not hasattr(self.model, "C"):
            return self
        C = self.model.C / factor if factor else np.inf
        return self.with_model(clone(self.model).set_params(C=C))

    def call(self, table=ORDINARY, optional=(), trained_on=None):
        """A call on this table, with these optional arguments, which has not been run yet.

        A law that spoils the table passes the sound one as `trained_on`. A frozen model is fitted
        to that, and a predictor is asked about rows like its own.
        """
        columns = self.columns | {name: OPTIONAL_COLUMNS[name] for name in optional}
        rows = {name: table[column].copy() for name, column in columns.items()}
        if self.model is None:
            return Call(self, rows, self.settings)

        training = table if trained_on is None else trained_on
        X, y = training[columns["X"]], training[columns["y"]]
        estimator = clone(self.model)
        if self.is_frozen:
            estimator = FrozenEstimator(estimator.fit(X, y))
        return Call(self, rows, self.settings | {"estimator": estimator}, _new_rows(X))


def _new_rows(X):
    """A training row would tie with its own held-out score, and rounding would decide its set."""
    first = X.columns[0]
    between_rows = (X[first] + X[first].shift(-1)) / 2
    return X.assign(**{first: between_rows}).head(N_NEW_ROWS)


@dataclass(frozen=True)
class Call:
    """An entry with all its arguments, which a law may change before it runs them."""

    entry: Entry
    rows: dict
    settings: dict
    new_rows: object = None

    def with_rows(self, **rows):
        return replace(self, rows=self.rows | rows)

    def with_settings(self, **settings):
        return replace(self, settings=self.settings | settings)

    def converted(self, convert):
        """The same call, with each argument that carries rows passed through this function."""
        rows = {name: convert(data) for name, data in self.rows.items()}
        new_rows = None if self.new_rows is None else convert(self.new_rows)
        return replace(self, rows=rows, new_rows=new_rows)

    def run(self):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            warnings.filterwarnings("error", category=RuntimeWarning, module="skjack")
            result = self.entry.then(self._run_target) if self.entry.then else self._run_target()
        warned = [each.message for each in caught if isinstance(each.message, JackknifeWarning)]
        return Answer(result, warned, self.new_rows)

    def _run_target(self, **changes):
        target = self.entry.target
        arguments = self.settings | self.rows | changes
        for name, wrap in self.entry.wraps.items():
            arguments[name] = wrap(arguments[name])
        if not inspect.isclass(target):
            return target(**arguments)

        of_constructor = inspect.signature(target).parameters
        settings = {name: arguments.pop(name) for name in of_constructor if name in arguments}
        fit_params = arguments.pop("params", {})
        return target(**settings).fit(**arguments, **fit_params)


@dataclass(frozen=True)
class Answer:
    """What a call returned, the findings that it warned of, and rows for it to predict."""

    result: object
    warned: list
    new_rows: object

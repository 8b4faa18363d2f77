"""The rows that a classifier is judged on, checked and coded."""

from typing import Any

import numpy as np

from .._call import Call
from .._exceptions import format_items
from .._sample.containers import as_container
from .._sample.data_checks import texts_that_are_numbers
from .._sample.frames import as_floats, column, is_missing, kind_of, levels_of
from .._sample.units import row_labels
from .._typing import Array, Data

_GIVE_SCORES = (
    "Pass model.predict_proba(X)[:, 1] or model.decision_function(X), and not predict(X)."
)


class JudgedRows:
    """The true labels and a model's output, with the rows' weights, units and subgroups.

    `name` is what the user's function calls that output, such as "y_score".
    """

    def __init__(
        self, y_true: Data, output: Data, name: str, by: Data, groups: Data, sample_weight: Data
    ) -> None:
        self.name = name
        self.y_true = _one_column(y_true, "y_true")
        self.output = _one_column(output, name)
        self.call = Call(
            self.y_true,
            self.output,
            groups=groups,
            sample_weight=sample_weight,
            by=by,
            names=("y_true", name),
            are_classes=True,
        )
        self.sample = self.call.sample
        self._check_complete(self.y_true, "y_true")
        self._check_complete(self.output, name)
        self.units = self.call.units
        weights = self.sample.weights
        self.weights: Array = np.ones(self.sample.n_rows) if weights is None else weights
        self.subgroups = self.call.subgroups.codes
        self.subgroup_names = self.call.subgroups.names

    def _check_complete(self, data: Data, name: str) -> None:
        is_lacking = is_missing(data)
        if is_lacking.any():
            raise ValueError(
                f"{name} is missing (NaN or None) in row "
                f"{format_items(row_labels(self.sample)[is_lacking])}. Drop those rows from every "
                "argument."
            )

    def rows_of(self, subgroup: int) -> Array:
        """The rows of a subgroup that have any weight."""
        return np.flatnonzero((self.subgroups == subgroup) & (self.weights > 0))

    def named(self, name: str, subgroup: int) -> str:
        """The name of a component or a curve in one subgroup."""
        return " | ".join(filter(None, [name, self.subgroup_names[subgroup]]))

    def positives(self, pos_label: Any) -> tuple[Array, tuple[str, ...]]:
        """Which rows are in the positive class, of exactly two, and a note if that is not 1."""
        classes, codes = levels_of(self.y_true)
        if len(classes) > 2 and has_fractions(classes):
            raise ValueError(
                f"y_true holds fractions, and must hold two classes. Pass the true classes first, "
                f"and {self.name} second."
            )
        if len(classes) > 2:
            raise ValueError(
                f"A curve is for two classes, and y_true has {len(classes):,}: "
                f"{format_items(classes)}. Set one against the rest, as y_true == {classes[0]!r} "
                "does, with that class's column of predict_proba."
            )
        if len(np.unique(codes[self.weights > 0])) < 2:
            raise ValueError(
                "A curve needs rows of both classes, and y_true has only one. Use more test rows, "
                "or split them with stratify=y."
            )

        if pos_label is None:
            # That is the class of predict_proba's second column, whatever order a dtype has.
            pos_label = max(classes, key=str if isinstance(classes[0], str) else None)
        if pos_label not in classes:
            raise ValueError(
                f"pos_label must be one of {format_items(classes)}; got {pos_label!r}."
            )
        notes = () if pos_label == 1 else (f"The positive class is {format_items([pos_label])}.",)
        return np.asarray(codes == classes.index(pos_label)), notes

    def scores(self) -> Array:
        """The model's output as finite numbers, or an error if it is a label for each row."""
        if kind_of(self.output) != "number":
            if problem := texts_that_are_numbers([(self.name, np.asarray(self.output))]):
                raise ValueError(problem)
            raise ValueError(f"{self.name} holds labels, and must hold numbers. {_GIVE_SCORES}")
        scores = as_floats(self.output)
        if not np.isfinite(scores).all():
            raise ValueError(f"{self.name} has infinite values. Clip them, or pass probabilities.")

        ends = scores.min(), scores.max()
        is_two_valued = ends[0] < ends[1] and not np.any((ends[0] < scores) & (scores < ends[1]))
        if is_two_valued and ends[0].is_integer() and ends[1].is_integer():
            raise ValueError(
                f"{self.name} has only the values {ends[0]:g} and {ends[1]:g}, as predicted labels "
                f"do. {_GIVE_SCORES} For labels, use classification_report."
            )
        return scores


def has_fractions(levels: list[Any]) -> bool:
    """Whether these values are measurements or probabilities, and so no classes."""
    return any(isinstance(level, float) and not level.is_integer() for level in levels)


def _one_column(data: Data, name: str) -> Data:
    data = as_container(data, name)
    if data.shape[1:] == (1,):
        return column(data, 0)
    if len(data.shape) == 1:
        return data
    remedy = "Pass a single column."
    if name in ("y_score", "y_prob"):
        remedy = "Pass the positive class's column, as in model.predict_proba(X)[:, 1]."
    raise ValueError(f"{name} must have one value a row; got the shape {data.shape}. {remedy}")

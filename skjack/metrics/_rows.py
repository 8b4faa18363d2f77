"""The rows that a model is judged on, checked and coded."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import sparse

from .._call import Call
from .._exceptions import format_items
from .._results.records import Curve, CurveKind
from .._sample.containers import as_container, take_columns
from .._sample.data_checks import texts_that_are_numbers
from .._sample.frames import as_floats, column, column_labels, is_missing, kind_of, levels_of
from .._sample.subgroups import MAX_SUBGROUPS_OF_CURVES
from .._sample.units import row_labels
from .._typing import Array, Data

GIVE_SCORES = "Pass model.predict_proba(X)[:, 1] or model.decision_function(X), and not predict(X)."


class OneClass(NamedTuple):
    """One class against the rest."""

    label: str  # This is empty if there are only two classes.
    is_positive: Array
    scores: Array

    def named(self, name: str) -> str:
        """The name of a curve, or of a point on it, for this class."""
        return f"{name}: {self.label}" if self.label else name


class JudgedRows:
    """The true labels and a model's output, with the rows' weights, units and subgroups.

    `name` is what the user's function calls that output, such as "y_score". `matrices` says which
    of the two may have several columns.
    """

    def __init__(
        self,
        y_true: Data,
        output: Data,
        name: str,
        by: Data,
        groups: Data,
        sample_weight: Data,
        max_subgroups: int = MAX_SUBGROUPS_OF_CURVES,
        matrices: Literal["neither", "output", "both"] = "neither",
    ) -> None:
        self.name = name
        self.y_true = _checked_columns(y_true, "y_true", may_be_matrix=matrices == "both")
        self.output = _checked_columns(output, name, may_be_matrix=matrices != "neither")
        self.has_subgroups = by is not None
        self.call = Call(
            self.y_true,
            self.output,
            groups=groups,
            sample_weight=sample_weight,
            by=by,
            max_subgroups=max_subgroups,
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
        is_lacking = is_missing(data).reshape(self.sample.n_rows, -1).any(axis=1)
        if is_lacking.any():
            raise ValueError(
                f"{name} is missing (NaN or None) in row "
                f"{format_items(row_labels(self.sample)[is_lacking])}. Drop those rows from every "
                "argument."
            )

    def rows_of(self, subgroup: int) -> Array:
        """The rows of a subgroup that have any weight."""
        return np.flatnonzero(self.call.subgroup_of_counted_rows == subgroup)

    def named(self, name: str, subgroup: int) -> str:
        """The name of a component or a curve in one subgroup."""
        return self.call.subgroups.named(name, subgroup)

    def curve_of(self, kind: CurveKind, x_label: str, one: OneClass, subgroup: int) -> Curve:
        """How to draw one class's curve in one subgroup."""
        legend_label = ", ".join(filter(None, [one.label, self.subgroup_names[subgroup]]))
        return Curve(self.named(one.named(kind), subgroup), x_label, legend_label, False, kind)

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
                "does, with that class's column of predict_proba. The ROC, precision-recall and "
                "calibration curves also take the whole matrix."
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

    def against_the_rest(
        self, pos_label: Any, labels: Sequence[Any] | None
    ) -> tuple[list[OneClass], tuple[str, ...]]:
        """The positive one of two classes, or each of a matrix's classes, and any note on that."""
        if len(self.output.shape) == 1:
            if labels is not None:
                raise ValueError(
                    f"labels names the columns of a matrix, and {self.name} has only one. Leave it "
                    "out, and name the positive class with pos_label."
                )
            is_positive, notes = self.positives(pos_label)
            return [OneClass("", is_positive, self.scores())], notes

        present, codes = levels_of(self.y_true)
        classes = self._classes_of_columns(present, labels)
        if pos_label is not None and pos_label not in classes:
            raise ValueError(
                f"pos_label must be one of {format_items(classes)}; got {pos_label!r}."
            )
        matrix = self.output if labels is not None else self.output_in_order_of(classes)
        found = []
        for position, label in enumerate(classes):
            if pos_label is None or label == pos_label:
                is_positive = codes == (present.index(label) if label in present else -1)
                scores = self._finite_numbers(column(matrix, position))
                found.append(OneClass(str(label), is_positive, scores))
        if all(np.isin(one.scores, (0, 1)).all() for one in found):
            raise ValueError(
                f"{self.name} has only the values 0 and 1, as predicted labels do. Pass "
                "model.predict_proba(X). For labels, use classification_report."
            )
        return found, ("Each class is set against the rest.",)

    def _classes_of_columns(self, present: list[Any], labels: Sequence[Any] | None) -> list[Any]:
        """The class of each column of a matrix. `present` are those of y_true."""
        n_columns = self.output.shape[1]
        if has_fractions(present):
            raise ValueError(
                f"y_true holds fractions, and must hold classes. Pass the true classes first, and "
                f"{self.name} second."
            )
        if n_columns == 2 and len(present) <= 2:
            raise ValueError(_wrong_shape(self.name, self.output.shape))
        by_default = sorted(present, key=str if isinstance(present[-1], str) else None)
        classes = by_default if labels is None else np.ravel(labels).tolist()
        if len(set(classes)) != n_columns or len(classes) != n_columns:
            raise ValueError(
                f"{self.name} has {n_columns:,} columns, and must have one for each of the "
                f"{len(set(classes)):,} classes, {format_items(classes)}. Pass all of "
                "model.predict_proba(X), and labels=model.classes_."
            )
        if unknown := [label for label in present if label not in classes]:
            raise ValueError(
                f"y_true has the class {format_items(unknown)}, which is not among the labels "
                f"{format_items(classes)}. Code both in the same way, or drop those rows."
            )
        return classes

    def output_in_order_of(self, classes: Sequence[Any] | Array | None) -> Data:
        """The output. If it is a frame whose columns are named as these classes, in their order."""
        names = list(map(str, column_labels(self.output)))
        wanted = [] if classes is None or len(classes) != len(names) else list(map(str, classes))
        if not names or names == wanted or sorted(names) != sorted(wanted):
            return self.output
        return take_columns(self.output, [names.index(name) for name in wanted])

    def scores(self) -> Array:
        """The model's output as finite numbers, or an error if it is a label for each row."""
        scores = self._finite_numbers(self.output)
        if are_predicted_labels(scores):
            raise ValueError(
                f"{self.name} has only the values {scores.min():g} and {scores.max():g}, as "
                f"predicted labels do. {GIVE_SCORES} For labels, use classification_report."
            )
        return scores

    def _finite_numbers(self, output: Data) -> Array:
        if kind_of(output) != "number":
            if problem := texts_that_are_numbers([(self.name, np.asarray(output))]):
                raise ValueError(problem)
            raise ValueError(f"{self.name} holds labels, and must hold numbers. {GIVE_SCORES}")
        scores = as_floats(output)
        if not np.isfinite(scores).all():
            raise ValueError(f"{self.name} has infinite values. Clip them, or pass probabilities.")
        return scores


def are_predicted_labels(scores: Array) -> bool:
    """Whether some numbers have only two values, both of them whole."""
    low, high = float(scores.min()), float(scores.max())
    is_two_valued = low < high and not np.any((low < scores) & (scores < high))
    return is_two_valued and low.is_integer() and high.is_integer()


def plain_values(data: Data, name: str) -> Array:
    """Any container without missing values as an array of booleans, integers, float64 or text."""
    values = np.asarray(data)
    if values.dtype.kind in "OT" and values.ndim == 2:
        return np.column_stack([plain_values(each, name) for each in values.T])
    if values.dtype.kind in "OT":
        if kind_of(values) == "other":
            raise ValueError(f"Each row of {name} holds a list. Make a matrix, with np.stack.")
        levels, codes = levels_of(values)
        values = np.array(levels)[codes]
    if values.dtype.kind not in "fO":
        return values

    if kind_of(values.ravel()) != "number":
        raise ValueError(f"{name} must hold classes or numbers; got {values.flat[0]!r:.40}.")
    values = values.astype(np.float64, copy=False)
    if not np.isfinite(values).all():
        raise ValueError(f"{name} has infinite values. Clip them, or drop those rows.")
    return values


def has_fractions(levels: list[Any]) -> bool:
    """Whether these values are measurements or probabilities, and so no classes."""
    return any(isinstance(level, float) and not level.is_integer() for level in levels)


def _checked_columns(data: Data, name: str, may_be_matrix: bool) -> Data:
    data = as_container(data, name)
    if sparse.issparse(data):
        data = data.toarray()
    if data.shape[1:] == (1,):
        return column(data, 0)
    if len(data.shape) == 1 or (len(data.shape) == 2 and data.shape[1] and may_be_matrix):
        return data
    raise ValueError(_wrong_shape(name, data.shape))


def _wrong_shape(name: str, shape: tuple[int, ...]) -> str:
    remedy = "Pass a single column."
    if name in ("y_score", "y_prob"):
        remedy = "Pass the positive class's column, as in model.predict_proba(X)[:, 1]."
    return f"{name} must have one value a row; got the shape {shape}. {remedy}"

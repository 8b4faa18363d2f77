"""A table as people see it. Its cells are texts already, and only its layout is still open."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._typing import Array
from .digits import (
    Precision,
    aligned_at_points,
    plain_text,
    precisions_of_ranking,
    pvalue_text,
    without_rounding,
)

_ON_THE_SCALE = ("estimate", "bias")
_ENDS = ("low", "high")
_ERRORS = ("se", "gap", "se_gap")


class Column(NamedTuple):
    """A heading, and a text for each row."""

    heading: str
    texts: list[str]
    is_numeric: bool = False
    is_parameter: bool = False  # Whether it is a setting of a search's candidates.


@dataclass(frozen=True)
class Table:
    """All that is displayed, from the top down."""

    heading: str
    columns: list[Column]
    row_numbers: list[str]  # Each row's place in the whole table, from 1.
    footer: list[str]  # Its sentences.
    notes: list[str]


def one_line(value: object) -> str:
    """A user's name or label, in which no character breaks the line or steers a terminal."""
    text = " ".join(str(value).split())
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def columns_of(values: Mapping[str, Array], are_ratios: bool) -> list[Column]:
    """The columns as texts. If they hold estimates, the errors of those set the digits."""
    has_errors = all(_holds_floats(values, name) for name in ("estimate", "se"))
    precisions = _precisions(values, are_ratios) if has_errors else []

    columns = []
    for name, column in values.items():
        if name == "name" or column.dtype.kind not in "fiu":
            columns.append(Column(one_line(name), list(map(one_line, column))))
            continue

        if name in ("pvalue", "adjusted_pvalue"):
            texts = list(map(pvalue_text, column.tolist()))
        elif has_errors and name in _ON_THE_SCALE:
            texts = list(map(Precision.text, precisions, column.tolist()))
        elif has_errors and name in _ENDS:
            texts = list(map(Precision.text_of_end, precisions, column.tolist()))
        elif has_errors and name in _ERRORS:
            errors = without_rounding(column, values["estimate"])
            texts = list(map(Precision.text_of_error, precisions, errors.tolist()))
        else:
            texts = list(map(plain_text, column.tolist()))
        columns.append(Column(one_line(name), aligned_at_points(texts), is_numeric=True))
    return columns


def _holds_floats(values: Mapping[str, Array], name: str) -> bool:
    return name in values and values[name].dtype.kind == "f"


def _precisions(values: Mapping[str, Array], are_ratios: bool) -> list[Precision]:
    estimates = values["estimate"]
    errors = values["se"]
    if _holds_floats(values, "low") and _holds_floats(values, "high"):
        if are_ratios:  # The se is that of the logarithm, so the interval sets the digits.
            numbers = (values[name].tolist() for name in ("estimate", *_ENDS))
            return list(map(Precision.of_ratio, *numbers))

        # A recall of 4 in 4 has an se of 0, and still a wide interval.
        is_certain = without_rounding(errors, estimates) == 0
        with np.errstate(invalid="ignore"):  # Both ends may be infinite.
            errors = np.where(is_certain, (values["high"] - values["low"]) / 4, errors)

    errors = without_rounding(errors, estimates)
    if _holds_floats(values, "se_gap"):
        errors_of_gaps = without_rounding(values["se_gap"], estimates)
        return precisions_of_ranking(estimates, errors, errors_of_gaps)
    return list(map(Precision.of, estimates, errors))

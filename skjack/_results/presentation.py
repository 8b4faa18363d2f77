"""Choose what a summary displays: which rows, columns and notes, and in which order."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._tables.digits import aligned_at_points
from .._tables.table import Column, Table, columns_of, one_line
from .._tables.wording import Title, asks_about_zero
from .._typing import Array
from .parameter_columns import parameter_texts
from .visible_bias import is_worth_showing, with_spoilt_components

if TYPE_CHECKING:
    from .summary import Summary

_MAX_ROWS_SHOWN = 40
_N_ROWS_AT_EACH_END = 10  # A longer table shows only so many at its top and its bottom.
_MAX_LENGTH_OF_CANDIDATE = 30  # If any name is longer, the notes call candidates by their rows.
_ON_THE_LOG_SCALE = ("bias", "se", "gap", "se_gap")

# A summary's `notes` keep these, and its display does not always need them.
NOTE_ON_EACH_PVALUE = "Each p-value is for its own component. For one test, see joint_test."
NOTE_ON_EXPONENTIALS = (
    "The estimate, low and high are exponentiated. The bias, se and p-value belong to the original "
    "scale, on which 0 means a ratio of 1."
)
NOTE_ON_SINGLE_FOLDS = (
    "Trees, neighbours and networks change much with their training rows, and one round of folds "
    "does not show that. Their differences are then found too often. To allow for it, repeat the "
    "folds, as cv=RepeatedKFold(n_splits=5, n_repeats=2, random_state=0) does."
)


@dataclass(frozen=True)
class Presentation:
    """What a result knows of how its table should read, and the table's numbers do not tell."""

    hidden_columns: tuple[str, ...] = ()  # These can be read, but are not displayed.
    subject: str = ""  # What heads the table, if that is not the quantity in its title.
    is_sorted: bool = False  # Whether the greatest estimate is displayed first.
    are_ratios: bool = False  # Whether the estimates and their intervals are exponentiated.
    measures: Array | None = None  # Each row's score, if the rows are sorted score by score.

    @classmethod
    def guessed(cls, summary: "Summary") -> "Presentation":
        """That of a table which release 1.2 or an earlier one stored, or which a user made."""
        hidden = summary._hidden_columns
        title = Title.read(summary.title)
        if title is None or not {"bias", "se"} <= summary.keys():
            return cls(hidden)

        # Such a table does not say whether a derived value is a difference, so its p-value stays.
        is_tested = title.nulls not in ("", "0") or ", derived from " in title.quantity
        if not (is_tested or asks_about_zero(title.quantity)):
            hidden += ("pvalue",)
        noise = with_spoilt_components(_guessed_noise(title), summary["name"], summary.findings)
        if not is_worth_showing(summary["bias"], summary["se"], noise):
            hidden += ("bias",)
        are_ratios = NOTE_ON_EXPONENTIALS in summary.notes
        subject = _guessed_name_of_ratios(title, summary["name"]) if are_ratios else ""

        is_sorted = title.quantity.startswith("Fall in ")
        scores, _, features = np.array([str(name).partition(": ") for name in summary["name"]]).T
        has_scores = title.quantity == "Fall in score when shuffled" and all(features)
        return cls(hidden, subject, is_sorted, are_ratios, scores if has_scores else None)


def _guessed_noise(title: Title) -> float:
    """The noise of a bias, in standard errors, as far as a title tells it."""
    if resamples := re.match(r"([\d,]+) resamples", title.description):
        return 1 / math.sqrt(int(resamples[1].replace(",", "")))
    is_smooth = "delete-one," in title.description or title.algorithm == "exact"
    return 0.0 if is_smooth else np.inf


def _guessed_name_of_ratios(title: Title, names: Array) -> str:
    has_two_classes = not any(": " in name for name in names)
    if title.quantity == "Coefficient of LogisticRegression" and has_two_classes:
        return "Odds ratios of LogisticRegression"
    return name_of_exponentials(title.quantity)


def name_of_exponentials(quantity: str) -> str:
    """The heading of exponentials that are not known to be ratios of odds or of rates."""
    if quantity and not asks_about_zero(quantity):
        return f"Exponential of the {in_lower_case(quantity)}"
    return f"Ratios (exp of the {in_lower_case(quantity) or 'estimates'})"


def ranked_rows(estimates: Array, measures: Array | None) -> Array:
    """The rows from the greatest estimate down. Those of different scores do not compete."""
    if measures is None:
        return np.argsort(-estimates, kind="stable")
    _, first_rows, score_of_row = np.unique(measures, return_index=True, return_inverse=True)
    return np.lexsort((-estimates, first_rows[score_of_row]))


def in_lower_case(quantity: str) -> str:
    return quantity[:1].lower() + quantity[1:]


def presented(summary: "Summary", may_cut: bool = True) -> Table:
    """The table that people see. If `may_cut`, a long one has only its first and last rows."""
    presentation = summary._presentation or Presentation.guessed(summary)
    n_rows = len(summary["name"])
    places = np.arange(n_rows)
    is_cut = may_cut and n_rows > _MAX_ROWS_SHOWN
    if is_cut:
        places = np.append(places[:_N_ROWS_AT_EACH_END], places[-_N_ROWS_AT_EACH_END:])
    rows = places
    if presentation.is_sorted:
        rows = ranked_rows(summary["estimate"], presentation.measures)[places]

    columns = _columns(summary, presentation, rows)
    shows_pvalues = any(column.heading == "pvalue" for column in columns)
    marks = [] if summary._marks is None else summary._marks.tolist()
    shared_marks = _shared_marks(marks)
    own_marks = [_without(marks[row], shared_marks) for row in rows] if marks else []
    if any(own_marks):
        columns.append(Column("", own_marks))

    heading, footer = _heading_and_footer(summary, presentation, shows_pvalues)
    row_numbers = [str(place + 1) for place in places]
    if is_cut:
        footer.append(f"{len(rows)} of {n_rows:,} rows are shown; to_pandas() has all.")
        row_numbers.insert(_N_ROWS_AT_EACH_END, "...")
        for column in columns:
            column.texts.insert(_N_ROWS_AT_EACH_END, "..." if column.heading else "")

    return Table(
        one_line(heading),
        columns,
        row_numbers,
        footer,
        _notes(summary, shared_marks, shows_pvalues),
    )


def _notes(summary: "Summary", shared_marks: list[str], shows_pvalues: bool) -> list[str]:
    """The findings and then the notes, as they are displayed."""
    notes = [f"Warning ({finding.code}): {finding.message}" for finding in summary.findings]
    for note in _notes_that_apply(summary, shows_pvalues):
        is_of_every_row = len(summary["name"]) > 1 and note.startswith(tuple(shared_marks))
        notes.append(f"Note on every row: {note}" if is_of_every_row else f"Note: {note}")

    names = list(map(str, summary["name"]))
    if summary._parameters and max(map(len, names)) > _MAX_LENGTH_OF_CANDIDATE:
        for number, name in enumerate(names, 1):
            notes = [note.replace(repr(name), f"the candidate in row {number}") for note in notes]
    return list(map(one_line, notes))


def _notes_that_apply(summary: "Summary", shows_pvalues: bool) -> list[str]:
    has_differences = shows_pvalues or "gap" in summary or bool(summary._parameters)
    applies = {
        NOTE_ON_EACH_PVALUE: shows_pvalues,
        NOTE_ON_EXPONENTIALS: False,  # The display has one scale, which its heading names.
        NOTE_ON_SINGLE_FOLDS: has_differences,
    }
    return [note for note in summary.notes if applies.get(note, True)]


def _columns(summary: "Summary", presentation: Presentation, rows: Array) -> list[Column]:
    parameters = _parameter_columns(summary._parameters or {}, rows)
    hidden = set(presentation.hidden_columns)
    if parameters:
        hidden.add("name")
    if presentation.are_ratios:
        hidden.update(_ON_THE_LOG_SCALE)

    # A hidden column, such as the se of a ratio, still has a say in the digits of the others.
    values = {name: column[rows] for name, column in summary.items()}
    columns = columns_of(values, presentation.are_ratios)
    return parameters + [column for name, column in zip(values, columns) if name not in hidden]


def _parameter_columns(parameters: Mapping[str, Array], rows: Array) -> list[Column]:
    parameters = {name: values[rows] for name, values in parameters.items()}
    columns = []
    for name, texts in parameter_texts(parameters).items():
        texts = list(map(one_line, texts))
        is_numeric = not all(isinstance(value, str) for value in parameters[name])
        texts = aligned_at_points(texts) if is_numeric else texts
        columns.append(Column(one_line(name), texts, is_numeric, is_parameter=True))
    return columns


def _heading_and_footer(
    summary: "Summary", presentation: Presentation, shows_pvalues: bool
) -> tuple[str, list[str]]:
    title = Title.read(str(summary.title))
    if title is None:
        return str(summary.title), []
    nulls = title.nulls if shows_pvalues else ""
    if presentation.are_ratios and nulls:
        nulls = ", ".join(map(_exponentiated, nulls.split(", ")))
    return title.heading(presentation.subject, len(summary["name"])), title.footer(nulls)


def _exponentiated(number: str) -> str:
    with np.errstate(over="ignore"):
        return number if number == "..." else f"{np.exp(float(number)):.4g}"


def _shared_marks(marks: Sequence[str]) -> list[str]:
    """The marks that every row has. A row's own are written one after another, as in "[t][b]"."""
    of_first = [f"{each}]" for each in marks[0].split("]")[:-1]] if marks else []
    return [mark for mark in of_first if all(mark in each for each in marks)]


def _without(marks: str, shared_marks: list[str]) -> str:
    for mark in shared_marks:
        marks = marks.replace(mark, "")
    return marks

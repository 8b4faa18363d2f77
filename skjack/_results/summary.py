"""A small table that prints, shows in a notebook, and reads like a dict."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._exceptions import JackknifeWarning
from .._sample.frames import make_frame
from .._typing import Array, Data
from .number_format import FIGURE_SPACE, aligned_at_points, aligned_numbers
from .parameter_columns import parameter_texts
from .short_names import distinct_short_names
from .stored import PickleMixin

_MAX_ROWS_SHOWN = 40
_N_ROWS_AT_EACH_END = 10  # A longer table shows only so many at its top and its bottom.
# A number shows as 0 if it is this share of the estimate, and a bias if it is this share of its
# standard error. Either is then the rounding of float64.
_ROUNDING = 1e-15
_NEGLIGIBLE_IN_SE = 1e-6


class Summary(PickleMixin, Mapping[str, Array]):
    """A table of results, made by `summary` or `influence`.

    It prints as aligned text, shows as HTML in a notebook, and reads like a dict of columns.
    Only the display cuts long tables and names. A search's table displays its candidates'
    parameters in place of "name". They can be read by their headings, but are not among its keys.

    Parameters
    ----------
    columns : dict of str to array-like
        The columns, which are copied. The first is "name".
    title : str
        The scheme, the algorithm and the kind of interval. It is kept as an attribute.
    findings : list of JackknifeWarning, default=()
        The reasons to doubt the numbers. They are kept as an attribute.

    Attributes
    ----------
    notes : tuple of str
        Advice that is not a warning.

    See Also
    --------
    JackknifeEstimator.summary : Makes the table of a result.

    Examples
    --------
    >>> import numpy as np
    >>> from skjack import JackknifeEstimator
    >>> summary = JackknifeEstimator(np.mean).fit([1, 2, 3, 4]).summary()
    >>> list(summary)
    ['name', 'estimate', 'bias', 'se', 'low', 'high', 'pvalue']
    >>> summary["estimate"]
    array([2.5])
    """

    notes: tuple[str, ...] = ()
    _hidden_columns: tuple[str, ...] = ()  # These can be read, but are not displayed.
    _marks: Array | None = None  # Each row's mark, which is displayed and points to a note.
    _parameters: dict[str, Array] | None = None  # These columns are displayed in place of "name".

    def __init__(
        self,
        columns: Mapping[str, ArrayLike],
        title: str,
        findings: Sequence[JackknifeWarning] = (),
    ) -> None:
        self._columns = {name: np.array(values) for name, values in columns.items()}
        self.title = title
        self.findings = list(findings)

    @classmethod
    def _annotated(
        cls,
        columns: Mapping[str, ArrayLike],
        title: str,
        findings: Sequence[JackknifeWarning],
        notes: Sequence[str],
        hidden_columns: tuple[str, ...] = (),
        marks: Array | None = None,
        parameters: dict[str, Array] | None = None,
    ) -> "Summary":
        """A table with all that only skjack's own results add to one."""
        table = cls(columns, title, findings)
        table.notes = tuple(notes)
        table._hidden_columns = hidden_columns
        table._marks = marks
        table._parameters = parameters
        return table

    def _rearranged(
        self, columns: Mapping[str, Array], order: Array, first_notes: Sequence[str]
    ) -> "Summary":
        """The same title and notes over other columns of these rows, which come in this order."""
        in_order = {name: values[order] for name, values in columns.items()}
        marks = None if self._marks is None else self._marks[order]
        notes = [*first_notes, *self.notes]
        parameters = {name: values[order] for name, values in (self._parameters or {}).items()}
        return self._annotated(in_order, self.title, self.findings, notes, (), marks, parameters)

    def _of_candidates(self, parameters: dict[str, Array] | None) -> "Summary":
        """The same table, in which each row is displayed as these parameters."""
        annotations = self.notes, self._hidden_columns, self._marks, parameters
        return self._annotated(self._columns, self.title, self.findings, *annotations)

    def __getitem__(self, column: str) -> Array:
        if self._parameters and column in self._parameters:
            return self._parameters[column]
        return self._columns[column]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mapping) or list(other) != list(self):
            return False
        return all(
            np.array_equal(values, other[name], equal_nan=values.dtype.kind == "f")
            for name, values in self.items()
        )

    def to_pandas(self) -> Data:
        """Convert the whole table to pandas.

        Returns
        -------
        pandas.DataFrame
            Every row and column, with no name cut short.

        See Also
        --------
        to_polars : The same for polars.

        Examples
        --------
        >>> from skjack import Summary
        >>> Summary({"name": ["a", "b"], "se": [0.1, 0.2]}, "A title").to_pandas().shape
        (2, 2)
        """
        return make_frame("pandas", self)

    def to_polars(self) -> Data:
        """Convert the whole table to polars.

        Returns
        -------
        polars.DataFrame
            Every row and column, with no name cut short.

        See Also
        --------
        to_pandas : The same for pandas.

        Examples
        --------
        >>> from skjack import Summary
        >>> Summary({"name": ["a", "b"], "se": [0.1, 0.2]}, "A title").to_polars().columns
        ['name', 'se']
        """
        return make_frame("polars", self)

    @property
    def _is_cut(self) -> bool:
        return len(self["name"]) > _MAX_ROWS_SHOWN

    def _shown_columns(self) -> list["_ShownColumn"]:
        rows = np.arange(len(self["name"]))
        if self._is_cut:
            rows = np.append(rows[:_N_ROWS_AT_EACH_END], rows[-_N_ROWS_AT_EACH_END:])

        shown = self._shown_parameters(rows)
        hidden = {*self._hidden_columns, "name"} if shown else self._hidden_columns
        shown += [
            _ShownColumn([name, *self._texts(name, rows)], is_numeric=values.dtype.kind == "f")
            for name, values in self.items()
            if name not in hidden
        ]
        if self._marks is not None:
            shown.append(_ShownColumn(["", *self._marks[rows]], is_numeric=False))
        if self._is_cut:
            for column in shown:
                column.texts.insert(1 + _N_ROWS_AT_EACH_END, "..." if column.texts[0] else "")
        return shown

    def _shown_parameters(self, rows: Array) -> list["_ShownColumn"]:
        parameters = {name: values[rows] for name, values in (self._parameters or {}).items()}
        shown = []
        for name, texts in parameter_texts(parameters).items():
            is_numeric = not all(isinstance(value, str) for value in parameters[name])
            texts = aligned_at_points(texts) if is_numeric else texts
            shown.append(_ShownColumn([name, *texts], is_numeric, is_short=True))
        return shown

    def _texts(self, name: str, rows: Array) -> list[str]:
        """These rows of a column, as they are displayed."""
        values = self[name][rows]
        if values.dtype.kind != "f":
            return [" ".join(str(value).split()) for value in values]
        if not {"estimate", "se"} <= self.keys():
            return aligned_numbers(values)

        se = self["se"][rows]
        if name in ("bias", "se", "gap", "se_gap"):
            values = np.where(
                np.abs(values) < _ROUNDING * np.abs(self["estimate"][rows]), 0, values
            )
        if name == "bias":
            values = np.where(np.abs(values) < _NEGLIGIBLE_IN_SE * se, 0, values)
        return aligned_numbers(values, se if name in ("estimate", "low", "high") else None)

    def _footnotes(self) -> list[str]:
        notes = []
        if self._is_cut:
            n_shown = 2 * _N_ROWS_AT_EACH_END
            notes.append(f"{n_shown} of {len(self['name']):,} rows are shown; to_pandas() has all.")
        notes += [f"Warning ({finding.code}): {finding.message}" for finding in self.findings]
        notes += [f"Note: {note}" for note in self.notes]
        return notes

    def __repr__(self) -> str:
        columns = [column.padded() for column in self._shown_columns()]
        lines = ["  ".join(row) for row in zip(*columns)]
        notes = [textwrap.fill(note, 88, subsequent_indent="  ") for note in self._footnotes()]
        return "\n".join([self.title, *lines, *notes])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))

    def _repr_html_(self) -> str:
        columns = [column.html_cells() for column in self._shown_columns()]
        header, *rows = (f"<tr>{''.join(row)}</tr>" for row in zip(*columns))

        # No colour is set for text or background, so the table follows a light or dark theme.
        # The classes keep a notebook from reading $ in a name as mathematics.
        bar = "max-width:50em;margin:.5em 0;padding-left:.6em;border-left:3px solid #d98500"
        title = escape(self.title)
        notes = [f'<p style="{bar}">{escape(note)}</p>' for note in self._footnotes()]
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{title}</b></p>'
            '<table style="color:inherit;border-collapse:collapse;'
            'font-variant-numeric:tabular-nums">'
            f'<thead style="border-bottom:1px solid">{header}</thead>'
            f"<tbody>{''.join(rows)}</tbody></table>{''.join(notes)}</div>"
        )


class _ShownColumn(NamedTuple):
    """A column as it is displayed: its name, and then its values."""

    texts: list[str]
    is_numeric: bool
    is_short: bool = False  # Whether the texts have been cut already, as far as they should be.

    def padded(self) -> list[str]:
        """The texts at one width. Numbers are aligned to the right."""
        if self.is_numeric:
            width = max(map(len, self.texts))
            return [text.replace(FIGURE_SPACE, " ").rjust(width) for text in self.texts]
        texts = self.texts if self.is_short else distinct_short_names(self.texts)
        width = max(map(len, texts))
        return [text.ljust(width) for text in texts]

    def html_cells(self) -> list[str]:
        side = "right;white-space:nowrap" if self.is_numeric else "left;overflow-wrap:anywhere"
        style = f'style="padding:.2em .6em;text-align:{side}"'
        name, *values = map(escape, self.texts)
        return [f"<th {style}>{name}</th>", *(f"<td {style}>{value}</td>" for value in values)]

"""A small table that prints, shows in a notebook, and reads like a dict."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._exceptions import JackknifeWarning
from .._sample.frames import make_frame
from .._tables.html import as_html
from .._tables.markdown import as_markdown
from .._tables.text import as_text
from .._typing import Array, Data
from .presentation import Presentation, presented
from .stored import PickleMixin


class Summary(PickleMixin, Mapping[str, Array]):
    """A table of results, made by `summary` or `influence`.

    It prints as aligned text, shows as HTML in a notebook, and reads like a dict of columns. The
    columns keep every digit. The display rounds each row to two digits of its standard error,
    leaves out a bias or a p-value that tells nothing, and cuts long tables and names.

    A search's table displays its candidates' parameters in place of "name". They can be read by
    their headings, but are not among its keys.

    Parameters
    ----------
    columns : dict of str to array-like
        The columns, which are copied. The first is "name".
    title : str
        The quantity, the scheme, the algorithm and the kind of interval, on one line. It is kept as
        an attribute, and the display words its heading and its footer from it.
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
    _presentation: Presentation | None = None
    _hidden_columns: tuple[str, ...] = ()  # Release 1.2 stored these in place of a presentation.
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
        presentation: Presentation | None,
        marks: Array | None = None,
        parameters: dict[str, Array] | None = None,
    ) -> "Summary":
        """A table with all that only skjack's own results add to one."""
        table = cls(columns, title, findings)
        table.notes = tuple(notes)
        table._presentation = presentation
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
        presentation = replace(
            self._presentation or Presentation(), hidden_columns=(), is_sorted=False
        )
        annotations = notes, presentation, marks, parameters
        return self._annotated(in_order, self.title, self.findings, *annotations)

    def _of_candidates(self, parameters: dict[str, Array] | None) -> "Summary":
        """The same table, in which each row is displayed as these parameters."""
        annotations = self.notes, self._presentation, self._marks, parameters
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

    def to_markdown(self) -> str:
        """Write the displayed table as Markdown, to paste into a report.

        Returns
        -------
        str
            The heading, the table, its footer and its notes. Unlike the printed table, it has
            every row, and no name is cut short.

        See Also
        --------
        to_pandas : The numbers with all their digits.

        Examples
        --------
        >>> import numpy as np
        >>> from skjack import JackknifeEstimator
        >>> print(JackknifeEstimator(np.mean).fit([1, 2, 3, 4]).summary().to_markdown())
        **Value of mean, with 95% intervals**
        <BLANKLINE>
        | name | estimate |   se |  low | high |
        | :--- | -------: | ---: | ---: | ---: |
        | mean |     2.50 | 0.65 | 0.45 | 4.55 |
        <BLANKLINE>
        Delete-one jackknife of 4 rows.
        """
        return as_markdown(presented(self, may_cut=False))

    def __repr__(self) -> str:
        return as_text(presented(self))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))

    def _repr_html_(self) -> str:
        return as_html(presented(self))

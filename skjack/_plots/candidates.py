"""Label the lines of a plot with the parameters of a search's candidates."""

from typing import TYPE_CHECKING, NamedTuple

from .._results.parameter_columns import assignments, parameter_texts
from .._results.summary import Summary
from .._tables.short_names import numbered_repeats
from .canvas import plot_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_LENGTH_WITH_NAMES = 45  # Longer labels leave the parameters' names to a line of headings.
_SPACE = "  "
_WIDTH_OF_CHARACTER = 0.602  # That of matplotlib's monospace font, as a share of its size.
_INCHES_PER_CHARACTER = 0.075
_MAX_INDENT_OF_HEADING = 4  # A wide column has its heading so many characters from its right.
_POINTS_FROM_AXIS = 7  # There a label ends, after its tick and the padding.


class CandidateLabels(NamedTuple):
    """A label for each line. If they form a table, its headings and the width of each column."""

    lines: list[str]
    widths: dict[str, int]

    @classmethod
    def of(cls, tables: list[Summary], shown: list[str]) -> "CandidateLabels | None":
        """Those of the shown names, or None unless every table has the same parameters."""
        headings = {tuple(table._parameters or ()) for table in tables}
        if len(headings) > 1 or headings == {()}:
            return None

        by_name: dict[str, dict[str, str]] = {}
        for table in tables:
            texts = parameter_texts(table._parameters or {})
            rows = (dict(zip(texts, row)) for row in zip(*texts.values()))
            by_name |= dict(zip(numbered_repeats(list(table["name"])), rows))
        candidates = [by_name[name] for name in shown]

        lines = list(map(assignments, candidates))
        if max(map(len, lines)) <= _MAX_LENGTH_WITH_NAMES:
            return cls([line or "default" for line in lines], {})
        widths = {name: max(len(each[name]) for each in candidates) for name in candidates[0]}
        widths = {name: width for name, width in widths.items() if width}
        lines = [
            _SPACE.join(each[name].rjust(width) for name, width in widths.items())
            for each in candidates
        ]
        return cls(lines, widths)

    @property
    def width_in_inches(self) -> float:
        """About how much room these labels take beside the plot."""
        return _INCHES_PER_CHARACTER * len(self.lines[0])

    def set_as_table(self, ax: "Axes") -> None:
        """Line up the columns of labels that have been drawn, and slant a heading above each."""
        if not self.widths:
            return
        for label in ax.get_yticklabels():
            label.set_fontfamily("monospace")
        size = float(label.get_fontsize())

        n_characters_after = 0.0
        for heading, width in reversed(self.widths.items()):
            middle = n_characters_after + min(width / 2, _MAX_INDENT_OF_HEADING)
            ax.annotate(
                plot_text(heading),
                xy=(0, 1),
                xycoords="axes fraction",
                xytext=(-_POINTS_FROM_AXIS - middle * _WIDTH_OF_CHARACTER * size, 3),
                textcoords="offset points",
                size=size,
                rotation=-45,
                rotation_mode="anchor",
                ha="right",
            )
            n_characters_after += width + len(_SPACE)

"""Set a table as Markdown, for a report."""

import re

from .digits import FIGURE_SPACE
from .table import Column, Table
from .text import WIDTH, width_of, wrapped

# An underscore inside a word is no markup, and nor is a mark such as [u]. Both stay as they are.
_HARMLESS = r"(?<=[^\W_])_+(?=[^\W_])|\[[a-z]\](?![(:])"
_MARKUP = re.compile(rf"(?P<harmless>{_HARMLESS})|[\\`*_\[\]|$~]")
_START_OF_BLOCK = re.compile(r"^(\d+(?=[.)](?: |$)))?([-+=#>.)])")
_MIN_WIDTH = 3  # A column's rule needs a colon and dashes.


def as_markdown(table: Table) -> str:
    rows = [f"| {' | '.join(row)} |" for row in zip(*map(_cells, table.columns))]
    heading = _paragraph(f"**{_escaped(table.heading)}**") if table.heading else ""
    below = [_paragraph(_escaped(text)) for text in (" ".join(table.footer), *table.notes)]
    return "\n\n".join(filter(None, [heading, "\n".join(rows), *below]))


def _escaped(text: str) -> str:
    """The text, in which nothing is read as emphasis, a link, a tag, mathematics or a new cell."""
    text = text.replace("&", "&amp;").replace("<", "&lt;")
    return _MARKUP.sub(lambda match: match["harmless"] or f"\\{match[0]}", text)


def _paragraph(text: str) -> str:
    """Wrapped lines, of which none starts a list, a heading or a quotation."""
    # A word is never broken, as that would show as a space. An escape may need one more column.
    lines = wrapped(text, max(WIDTH - 1, *map(width_of, text.split() or [""])))
    return "\n".join(_START_OF_BLOCK.sub(r"\1\\\2", line) for line in lines)


def _cells(column: Column) -> list[str]:
    """The heading, the rule and the texts at one width, so that the source is readable too."""
    if column.is_numeric and not column.is_parameter:
        texts = [text.replace(FIGURE_SPACE, " ") for text in column.texts]
    else:
        texts = [_escaped(text).replace(FIGURE_SPACE, " ") for text in column.texts]
    texts = [_escaped(column.heading), *texts]
    width = max(_MIN_WIDTH, *map(width_of, texts))

    paddings = [" " * (width - width_of(text)) for text in texts]
    if column.is_numeric:
        heading, *cells = map(str.__add__, paddings, texts)
        return [heading, ":".rjust(width, "-"), *cells]
    heading, *cells = map(str.__add__, texts, paddings)
    return [heading, ":".ljust(width, "-"), *cells]

"""Set a table as plain text, in which no line is wider than 88 columns."""

import unicodedata
from dataclasses import replace

from .digits import FIGURE_SPACE
from .short_names import distinct_short_names
from .table import Column, Table

WIDTH = 88
_GAP = "  "
_MIN_WIDTH_OF_NAMES = 24
_MAX_WIDTH_OF_PARAMETER = 60
_MAX_LINES_OF_NAME = 3
# To keep a candidate on one line with its parameters, these columns give way in this order.
_DISPENSABLE = ("rank", "se", "se_gap", "gap")


def as_text(table: Table) -> str:
    table = _without_dispensable_columns(_without_costly_alignment(table))
    lines = wrapped(table.heading)
    for number, block in enumerate(_blocks(table)):
        lines += [""] if number else []
        lines += _lines_of_block(block)
    lines += _sentence_by_sentence(table.footer)
    for note in table.notes:
        lines += wrapped(note, indent="  ")
    return "\n".join(lines)


def width_of(text: str) -> int:
    """The columns of a terminal that a text takes. A Chinese character takes two."""
    if text.isascii():
        return len(text)
    visible = (each for each in text if not unicodedata.combining(each))
    return sum(2 if unicodedata.east_asian_width(each) in "WF" else 1 for each in visible)


def wrapped(text: str, width: int = WIDTH, indent: str = "") -> list[str]:
    """The lines of a paragraph. Unlike `textwrap`, this knows how wide each character is."""
    lines: list[str] = []
    for word in text.split():
        if lines and width_of(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
            continue
        lines.append(indent if lines else "")
        for character in word:  # A word that is longer than a line is broken.
            if width_of(lines[-1] + character) > width:
                lines.append(indent)
            lines[-1] += character
    return lines


def _sentence_by_sentence(sentences: list[str]) -> list[str]:
    """Lines that break between sentences, unless a sentence is too long for one line."""
    lines: list[str] = []
    for sentence in sentences:
        if lines and width_of(f"{lines[-1]} {sentence}") <= WIDTH:
            lines[-1] += f" {sentence}"
        else:
            lines += wrapped(sentence)
    return lines


def _natural_width(column: Column) -> int:
    return max(map(width_of, [column.heading, *column.texts]))


def _least_width(column: Column) -> int:
    """Names can be folded or cut to save room, and numbers cannot."""
    if column.is_parameter:
        return min(_natural_width(column), _MAX_WIDTH_OF_PARAMETER)
    if column.is_numeric:
        return min(_natural_width(column), WIDTH - _MIN_WIDTH_OF_NAMES - len(_GAP))
    return min(_natural_width(column), _MIN_WIDTH_OF_NAMES)


def _fits(columns: list[Column]) -> bool:
    return sum(_least_width(each) + len(_GAP) for each in columns) - len(_GAP) <= WIDTH


def _without_costly_alignment(table: Table) -> Table:
    """The table with its numbers flush right, if only their aligned points make it too wide."""
    flush = [
        column._replace(texts=[text.rstrip(FIGURE_SPACE) for text in column.texts])
        for column in table.columns
    ]
    is_costly = _fits(flush) and not _fits(table.columns)
    return replace(table, columns=flush) if is_costly else table


def _without_dispensable_columns(table: Table) -> Table:
    """A search's table with fewer columns, if that and only that puts each row on one line."""
    if _fits(table.columns) or not any(each.is_parameter for each in table.columns):
        return table
    for count in range(1, len(_DISPENSABLE) + 1):
        left_out = [each.heading for each in table.columns if each.heading in _DISPENSABLE[:count]]
        columns = [each for each in table.columns if each.heading not in left_out]
        if _fits(columns):
            footer = [*table.footer, f"to_pandas() also has {', '.join(left_out)}."]
            return replace(table, columns=columns, footer=footer)
    return table


def _blocks(table: Table) -> list[list[Column]]:
    """The columns in groups that fit, to be set one below another. Each starts with a key."""
    columns = table.columns
    if _fits(columns):
        return [columns]
    parameters = [each for each in columns if each.is_parameter]
    others = [each for each in columns if not each.is_parameter]
    # Ranks may repeat, so candidates get a number that matches their lines in the blocks.
    key = Column("#", table.row_numbers, is_numeric=True) if parameters else others.pop(0)

    blocks = []
    for group in filter(None, (others, parameters)):
        blocks.append([key, group[0]])
        for column in group[1:]:
            if not _fits([*blocks[-1], column]):
                blocks.append([key])
                if column.heading == "high" and len(blocks[-2]) > 2:  # The ends stay together.
                    blocks[-1].append(blocks[-2].pop())
            blocks[-1].append(column)
    return blocks


def _lines_of_block(columns: list[Column]) -> list[str]:
    widths = list(map(_least_width, columns))
    for number, column in enumerate(columns):  # Any room that is left goes to the names.
        room = WIDTH - sum(widths) - len(_GAP) * (len(columns) - 1)
        widths[number] = min(widths[number] + room, _natural_width(column))

    lines = []
    for row in zip(*map(_cells, columns, widths)):
        for line in range(max(map(len, row))):
            texts = [cell[line] if line < len(cell) else "" for cell in row]
            lines.append(_GAP.join(map(_padded, texts, columns, widths)).rstrip())
    return lines


def _cells(column: Column, width: int) -> list[list[str]]:
    """The lines of the heading, and those of each text. Words are folded, and codes are cut."""

    def lines_of(text: str) -> list[str]:
        return [text] if width_of(text) <= width else wrapped(text, width, indent="  ")

    def folds_well(text: str) -> bool:
        return " " in text and len(lines_of(text)) <= _MAX_LINES_OF_NAME

    texts = column.texts
    if not all(width_of(text) <= width or folds_well(text) for text in texts):
        texts = distinct_short_names(texts, width)
    return list(map(lines_of, [column.heading, *texts]))


def _padded(text: str, column: Column, width: int) -> str:
    padding = " " * (width - width_of(text))
    return padding + text.replace(FIGURE_SPACE, " ") if column.is_numeric else text + padding

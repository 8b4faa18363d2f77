"""Set a table as HTML, for a notebook."""

from html import escape

from .table import Column, Table

# No colour is set for text or background, so the table follows a light or a dark theme.
_TABLE = "color:inherit;border-collapse:collapse;font-variant-numeric:tabular-nums"
_FOOTER = "max-width:50em;margin:.5em 0;opacity:.75"
_NOTE = "max-width:50em;margin:.5em 0;padding-left:.6em;border-left:3px solid #d98500"


def as_html(table: Table) -> str:
    header, *rows = (f"<tr>{''.join(row)}</tr>" for row in zip(*map(_cells, table.columns)))
    below = [f'<p style="{_FOOTER}">{escape(" ".join(table.footer))}</p>'] if table.footer else []
    below += [f'<p style="{_NOTE}">{escape(note)}</p>' for note in table.notes]
    # The classes keep a notebook from reading $ in a name as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(table.heading)}</b></p>'
        f'<table style="{_TABLE}"><thead style="border-bottom:1px solid">{header}</thead>'
        f"<tbody>{''.join(rows)}</tbody></table>{''.join(below)}</div>"
    )


def _cells(column: Column) -> list[str]:
    side = "right;white-space:nowrap" if column.is_numeric else "left;overflow-wrap:anywhere"
    style = f'style="padding:.2em .6em;text-align:{side}"'
    cells = [f"<td {style}>{escape(text)}</td>" for text in column.texts]
    return [f"<th {style}>{escape(column.heading)}</th>", *cells]

"""A summary as HTML. Every piece of text is escaped here."""

from html import escape

import pandas as pd

from kermack.api.summaries import MOST_COLUMNS, MOST_ROWS, Rows, Summary


def as_html(summary: Summary, warnings: list[str]) -> str:
    title, *parts = [part for part in summary if not isinstance(part, str) or part]
    blocks = [f"<p><b>{escape(str(title))}</b></p>", *map(_block, parts)]
    blocks += [f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in warnings]
    return f"<div>{''.join(blocks)}</div>"


def _block(part: str | Rows | pd.DataFrame) -> str:
    if isinstance(part, str):
        return f"<p>{escape(part.strip())}</p>"
    if isinstance(part, pd.DataFrame):
        return str(part.to_html(index=False, max_rows=MOST_ROWS, max_cols=MOST_COLUMNS, border=0))
    rows = [
        "".join(f'<{tag} style="text-align: left">{escape(cell)}</{tag}>' for cell in row)
        for number, row in enumerate(part.cells)
        for tag in ["th" if part.header and not number else "td"]
    ]
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"

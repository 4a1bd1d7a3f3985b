"""Text and HTML for people. Whatever came from the user is escaped."""

from __future__ import annotations

import html
from collections.abc import Mapping

import pandas as pd

_LEFT = 'style="text-align:left"'
_NUMBER = "{:,.6g}".format
_MOST_ROWS = 20


class Summary(str):
    """Text that shows as itself at a prompt and in a notebook."""

    def __repr__(self) -> str:
        return str(self)


def table_text(table: pd.DataFrame, max_rows: int | None = _MOST_ROWS) -> str:
    return table.to_string(max_rows=max_rows, float_format=_NUMBER)


def as_text(title: str, facts: Mapping[str, str], *tables: pd.DataFrame) -> Summary:
    width = max(map(len, facts))
    lines = [title, *(f"{name:<{width}}  {value}" for name, value in facts.items())]
    shown = (table_text(table) for table in tables if len(table))
    return Summary("\n\n".join(["\n".join(lines), *shown]))


def as_html(title: str, facts: Mapping[str, str], table: pd.DataFrame | None = None) -> str:
    rows = "".join(
        f"<tr><th {_LEFT}>{html.escape(name)}</th><td {_LEFT}>{html.escape(value)}</td></tr>"
        for name, value in facts.items()
    )
    body = "" if table is None else table.to_html(max_rows=_MOST_ROWS, escape=True, border=0, float_format=_NUMBER)
    # Notebooks typeset what stands between dollar signs, unless it is marked, or the signs are in separate elements.
    content = f"<strong>{html.escape(title)}</strong><table>{rows}</table>{body}".replace("$", "<span>$</span>")
    return f'<div class="tex2jax_ignore mathjax_ignore">{content}</div>'

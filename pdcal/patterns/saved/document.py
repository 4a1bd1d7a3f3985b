"""The JSON text around a saved pattern, with the format's name and version."""

from __future__ import annotations

import json
from typing import Any

from pdcal.core.errors import CalendarizeError
from pdcal.patterns.saved.node import Node, Saved

FORMAT = "pdcal pattern"
VERSION = 1


def to_text(pattern: Saved) -> str:
    text = _laid_out({"format": FORMAT, "version": VERSION, "pattern": pattern}, indent="") + "\n"
    return text.encode("utf-8", "backslashreplace").decode("utf-8")  # UTF-8 cannot hold a lone surrogate


def _laid_out(value: Any, indent: str) -> str:
    """JSON in which each innermost list or object takes one line."""
    items = list(value.values()) if isinstance(value, dict) else value if isinstance(value, list) else []
    if not any(isinstance(item, dict | list) for item in items):
        return json.dumps(value, ensure_ascii=False, allow_nan=False)
    inner = indent + "  "
    lines, brackets = [_laid_out(item, inner) for item in items], "[]"
    if isinstance(value, dict):
        lines, brackets = [f"{json.dumps(name)}: {line}" for name, line in zip(value, lines, strict=True)], "{}"
    return f"{brackets[0]}\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}{brackets[1]}"


def from_text(text: str, source: str) -> Node:
    """The pattern in a text of a version that can be read."""
    try:
        value = json.loads(text.removeprefix("\ufeff"), object_pairs_hook=_distinct, parse_constant=_refuse)
    except ValueError as error:
        raise CalendarizeError(
            f"{source} is not JSON, or is cut short ({error}). Pass all that a pattern's to_json() wrote."
        ) from error
    if not isinstance(value, dict) or value.get("format") != FORMAT:
        raise CalendarizeError(
            f'{source} is JSON but no saved pattern, since it lacks "format": "{FORMAT}". '
            "Pass what a pattern's to_json() wrote."
        )
    document = Node(value, source)
    version = document.field("version")
    if type(version.value) is int and version.value > VERSION:
        raise CalendarizeError(
            f"{source} is a saved pattern of version {version.value}, and this pdcal reads up to version {VERSION}. "
            "Upgrade pdcal."
        )
    version.integer(1, VERSION)
    *_, pattern = document.fields("format", "version", "pattern")
    return pattern


def _distinct(pairs: list[tuple[str, Any]]) -> Saved:
    fields: Saved = {}
    for name, value in pairs:
        if name in fields:
            raise ValueError(f"the field {name!r} is given twice")
        fields[name] = value
    return fields


def _refuse(constant: str) -> None:
    raise ValueError(f"JSON has no {constant}")

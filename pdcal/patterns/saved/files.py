"""Where a saved pattern's text is written to, and where it is read from."""

from __future__ import annotations

import os
import reprlib
from pathlib import Path

from pdcal.core.errors import CalendarizeError


def read_text(path_or_text: object) -> tuple[str, str]:
    """The text, and what errors call it."""
    if not isinstance(path_or_text, str | os.PathLike):
        raise CalendarizeError(
            f"path_or_text is a {type(path_or_text).__name__}. Pass a file's name, or the text that to_json() gave."
        )
    if isinstance(path_or_text, str) and _is_text(path_or_text):
        return path_or_text, "the text"
    name = os.fspath(path_or_text)
    try:
        return Path(os.path.expanduser(name)).read_text(encoding="utf-8"), f"the file {name!r}"
    except UnicodeDecodeError as error:
        raise CalendarizeError(
            f"the file {name!r} is not text in UTF-8. Pass a file that to_json() wrote, or save it again as UTF-8."
        ) from error
    except (OSError, ValueError) as error:
        shown = repr(name) if len(name) < 300 else reprlib.repr(name)
        raise CalendarizeError(
            f"the file {shown} cannot be opened ({_reason(error)}). Check its name, or pass to_json()'s text."
        ) from error


def _is_text(given: str) -> bool:
    start = given.lstrip("\ufeff \t\r\n")[:1]
    return (start in ("", "{", "[") or "\n" in given) and not os.path.isfile(given)


def _reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)

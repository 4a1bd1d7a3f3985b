"""Where a saved pattern's text is written to, and where it is read from."""

from __future__ import annotations

import os
import reprlib
import shutil
import uuid
from pathlib import Path

from pdcal.core.errors import CalendarizeError


def write_whole(path: object, text: str) -> None:
    """Write beside the file and then take its place, so that a failure leaves the old one whole."""
    if not isinstance(path, str | os.PathLike):
        raise CalendarizeError(f"path is a {type(path).__name__}. Pass a file's name, or nothing to get the text.")
    try:
        target = Path(os.path.realpath(os.path.expanduser(path)))
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise OSError("it is read-only, or not a file")
        draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
        try:
            with draft.open("xb") as file:
                file.write(text.encode("utf-8"))
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except (OSError, ValueError) as error:
        raise CalendarizeError(
            f"path={os.fspath(path)!r} cannot be written ({_reason(error)}). "
            "Name a file in a folder that exists, and that you may write to."
        ) from error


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

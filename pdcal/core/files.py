"""Writing a user's file. It is replaced only once the whole of the new one is on disk."""

from __future__ import annotations

import os
import shutil
import uuid
from pathlib import Path

from pdcal.core.errors import CalendarizeError


def writable(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise CalendarizeError(f"path={path!r} must be the name of a file.")
    name = os.fsdecode(path)
    file = Path(name).expanduser().resolve() if "\0" not in name else Path()  # through a link, so that the link stays
    if not file.parent.is_dir() or (file.exists() and not (file.is_file() and os.access(file, os.W_OK))):
        raise CalendarizeError(
            f"path={name!r} cannot be written. Name a file that is not read-only, in a folder that exists."
        )
    return file


def write_whole(file: Path, content: bytes) -> None:
    draft = file.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as opened:
            if file.exists():
                shutil.copymode(file, draft)
            opened.write(content)
            opened.flush()
            os.fsync(opened.fileno())
        draft.replace(file)
    except OSError as cause:  # name the user's file, and not the draft
        raise OSError(cause.errno, cause.strerror, str(file)) from cause
    finally:
        draft.unlink(missing_ok=True)

"""Where a workbook goes. A file is replaced only once the whole of the new one is on disk."""

from __future__ import annotations

import io
import os
import shutil
import uuid
from pathlib import Path
from typing import IO

from pdcal.core.errors import CalendarizeError


def read_destination(path: object) -> Path | IO[bytes]:
    if not isinstance(path, str | os.PathLike):
        is_open = hasattr(path, "write") and not getattr(path, "closed", False)
        if not is_open or isinstance(path, io.TextIOBase) or (isinstance(path, io.IOBase) and not path.writable()):
            raise CalendarizeError(
                f"path={path!r} must be a file's name, such as 'comps.xlsx', or a file that is open to write bytes."
            )
        return path  # type: ignore[return-value]
    name = os.fsdecode(path)
    if Path(name).suffix.lower() != ".xlsx":
        raise CalendarizeError(f"path={name!r} must end in '.xlsx', which is the only format that to_excel writes.")
    file = Path(name).expanduser().resolve()  # through a link, so that the link stays
    if not file.parent.is_dir():
        raise CalendarizeError(f"path={name!r} is in a folder that does not exist. Make {str(file.parent)!r} first.")
    if file.is_dir():
        raise CalendarizeError(f"path={name!r} is a folder. Name a file in it.")
    if file.exists() and not os.access(file, os.W_OK):
        raise CalendarizeError(f"path={name!r} is read-only. Choose another name.")
    return file


def save(content: bytes, destination: Path | IO[bytes]) -> None:
    if not isinstance(destination, Path):
        destination.write(content)
        return
    draft = destination.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            if destination.exists():
                shutil.copymode(destination, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(destination)
    except OSError as error:  # name the user's file, and not the draft
        raise OSError(error.errno, error.strerror, str(destination)) from error
    finally:
        draft.unlink(missing_ok=True)

"""Collecting what was dropped, changed or skipped, and saying so once."""

from __future__ import annotations

import inspect
import warnings
from pathlib import Path

from pdcal.errors import CalendarizeError, CalendarizeWarning, Note
from pdcal.reading.names import Names

_PACKAGE = str(Path(__file__).parent.parent / "_")[:-1]
_SHOWN = 5


def warn(message: str) -> None:
    """Warn at the line of the user's code that called pdcal."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, CalendarizeWarning, stacklevel=level)


class Log:
    def __init__(self, names: Names) -> None:
        self._names = names
        self.notes: list[Note] = []
        self.remarks: list[str] = []
        """Warnings that concern no row or series in particular."""

    def add(self, note: Note) -> None:
        if len(note):
            self.notes.append(note)

    def fail(self, note: Note) -> None:
        """Report series that cannot be converted."""
        if len(note):
            raise CalendarizeError(self._names.sentence(note)) from None

    def warn(self) -> None:
        """Give one warning, with an example of each kind of finding."""
        lines = list(dict.fromkeys(self.remarks))
        for note in self.notes:
            if note.warn:
                more = f" ({len(note) - 1:,} more like it.)" if len(note) > 1 else ""
                lines.append(self._names.sentence(note) + more)
        if lines:
            warn("\n".join(lines[:_SHOWN]))

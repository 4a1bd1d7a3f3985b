"""Collecting what was dropped, changed or skipped, and saying so once."""

from __future__ import annotations

from pdcal.errors import CalendarizeError, Note, warn
from pdcal.reading.names import Names

_SHOWN = 5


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

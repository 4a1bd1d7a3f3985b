"""Collecting what was dropped, changed or skipped, and saying so once."""

from __future__ import annotations

from pdcal.errors import CalendarizeError, Note, warn
from pdcal.reading.names import Names

_SHOWN = 4


class Log:
    def __init__(self, names: Names, skip: bool) -> None:
        self._names, self._skip = names, skip
        self.notes: list[Note] = []
        self.remarks: list[str] = []
        """Warnings that concern no row or series in particular."""

    def add(self, note: Note) -> None:
        if len(note):
            self.notes.append(note)

    def fail(self, note: Note) -> None:
        """Report series that cannot be converted."""
        if len(note) and not self._skip:
            others = self._names.keys is not None and len(self._names.keys) > 1
            hint = " To convert the other series regardless, pass errors='skip'." if others else ""
            raise CalendarizeError(self._names.sentence(note) + hint) from None
        self.add(note)

    def warn(self) -> None:
        """Give one warning, with a count and an example of each kind of finding."""
        kinds: dict[tuple[str, object], list[Note]] = {}
        for note in sorted((note for note in self.notes if note.warn), key=lambda note: note.action != "skipped"):
            kinds.setdefault((note.action, getattr(note.reason, "__code__", note.reason)), []).append(note)
        lines = list(dict.fromkeys(self.remarks))
        for (action, _), notes in list(kinds.items())[:_SHOWN]:
            more = sum(map(len, notes)) - 1
            lead = "skipped a series. " * (action == "skipped")
            lines.append(lead + self._names.sentence(notes[0]) + (f" ({more:,} more like it.)" if more else ""))
        if sum(len(note) for notes in kinds.values() for note in notes) > len(lines):
            lines.append("fit(...).problems lists them all.")
        if lines:
            warn("\n".join(lines))

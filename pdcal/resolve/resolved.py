"""`Resolved`: all that the rest of a conversion knows of the rows."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from pdcal.core.kinds import Kind
from pdcal.core.spans import Spans
from pdcal.resolve.ledgers import Amounts
from pdcal.resolve.overlaps import History


class Resolved(NamedTuple):
    """The series of one kind, in days and in the user's units. A level covers just its own day."""

    kind: Kind
    spans: Spans
    """Those that must be met are independent, and disjoint unless they cross."""
    reported: Spans
    """The rows that stand, before any was subtracted from another or added to it."""
    stretches: Spans
    """The time that the rows answer for: for a level, that since the one before. `active` has not cut it."""
    amounts: Amounts | None = None
    history: History | None = None
    """For the checks, where rows overlap."""

    def changed(self, change: Callable[[Spans], Spans]) -> Resolved:
        """With a change to each set of spans. Those that are one and the same are changed once."""
        sets = self.spans, self.reported, self.stretches, *(self.amounts or ())
        changed = {key: change(own) for key, own in {id(own): own for own in sets}.items()}
        spans, reported, stretches, *amounts = (changed[id(own)] for own in sets)
        return Resolved(self.kind, spans, reported, stretches, Amounts(*amounts) if amounts else None)

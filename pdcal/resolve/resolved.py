"""`Resolved`: all that the rest of a conversion knows of the rows."""

from __future__ import annotations

from typing import NamedTuple

from pdcal.core.arrays import Bools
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

    def of_series(self, chosen: Bools) -> Resolved:
        """The series keep their numbers."""
        spans, reported, stretches = (own.take(chosen[own.series]) for own in self[1:4])  # type: ignore[union-attr]
        amounts = self.amounts and Amounts(*(own.take(chosen[own.series]) for own in self.amounts))
        return Resolved(self.kind, spans, reported, stretches, amounts)  # type: ignore[arg-type]

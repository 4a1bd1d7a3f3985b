"""Subtracting figures that were filed together.

A year was filed as 460 and its first nine months as 330, so the last quarter is 130. If only the year is later
restated to 400, the newest figures would put the whole restatement into that quarter. So it stays 130.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, expand, group_sums, mark, offsets
from pdcal.core.spans import Spans
from pdcal.resolve.forest import Forest
from pdcal.resolve.repeats import History


@dataclass(frozen=True)
class LikeForLike:
    """Pieces that are sums and differences of reported rows, the terms, some of them from before a restatement."""

    pieces: Spans
    rolled_back: Bools
    """Which pieces have such an earlier term."""
    terms: Spans
    piece: Ints
    """The piece that each term belongs to."""
    sign: Floats

    def _summed(self) -> Spans:
        values = group_sums(self.terms.values * self.sign[:, np.newaxis], self.piece, len(self.pieces))
        return replace(self.pieces, values=values)

    def put_in(self, forest: Forest) -> None:
        """Give the forest the rolled-back values."""
        forest.overrule(self._summed().take(self.rolled_back))

    def evidence(self) -> Spans:
        """What a reconciliation weighs beside the rows: the pieces of each series that has one rolled back."""
        series = self.pieces.series
        return self._summed().take(mark(series[self.rolled_back], int(series[-1]) + 1)[series])

    def revalued(self, revalue: Callable[[Spans], Spans]) -> LikeForLike:
        return replace(self, terms=revalue(self.terms))

    def of_series(self, chosen: Bools) -> LikeForLike | None:
        kept, kept_terms = chosen[self.pieces.series], chosen[self.terms.series]
        if not self.rolled_back[kept].any():
            return None
        piece = (kept.cumsum() - 1)[self.piece[kept_terms]]
        pieces, terms = self.pieces.of_series(chosen), self.terms.of_series(chosen)
        return LikeForLike(pieces, self.rolled_back[kept], terms, piece, self.sign[kept_terms])


def like_for_like(forest: Forest, entry: Ints, history: History, reconcile: bool) -> LikeForLike | None:
    """The pieces that are rolled back, or None if the newest figures will do for them all.

    `entry` is each row's place in the history. To `reconcile`, the other pieces that have several terms come too.
    """
    found = forest.differences_using(history.restates[entry] | reconcile)
    if found is None:
        return None
    pieces, (piece, term, sign) = found
    newest = entry[term]
    in_step = _in_step(newest, *_overlapping_terms(forest.spans, piece, term, history.restates[newest]), history)
    rolled_back = mark(piece[(in_step != newest).nonzero()[0]], len(pieces))
    if not rolled_back.any():
        return None
    kept = np.bincount(piece) > 1 if reconcile else rolled_back
    kept_terms = kept[piece].nonzero()[0]
    renumbered = (kept.cumsum() - 1)[piece[kept_terms]]
    terms = history.spans(in_step[kept_terms])
    return LikeForLike(pieces.take(kept), rolled_back[kept], terms, renumbered, sign[kept_terms])


def _overlapping_terms(rows: Spans, piece: Ints, term: Ints, restated: Bools) -> tuple[Ints, Ints]:
    """Pair each restated term with the other terms of its piece that overlap it. Both go by their places in `term`."""
    count, own = np.bincount(piece), restated.nonzero()[0]
    pair, other = expand(offsets(count)[piece[own]], count[piece[own]])
    own = own[pair]
    start, stop = rows.start[term], rows.stop[term]
    overlap = ((own != other) & (start[own] < stop[other]) & (start[other] < stop[own])).nonzero()[0]
    return own[overlap], other[overlap]


def _in_step(entry: Ints, own: Ints, other: Ints, history: History) -> Ints:
    """The terms' entries in the history, after each restated term has gone back as far as it must.

    It goes back to its earlier value as long as a term that it is paired with is out of step: that one has not been
    published since the restatement, and was not restated with it.
    """
    entry = entry.copy()
    while True:
        mine, theirs = entry[own], entry[other]
        published_since = history.until[theirs] >= history.since[mine]
        restated_together = history.restates[theirs] & (history.since[theirs] > history.until[mine - 1])
        too_new = history.restates[mine] & ~published_since & ~restated_together
        if not too_new.any():
            return entry
        entry -= mark(own.compress(too_new), len(entry))
        can_go_back = history.restates[entry[own]].nonzero()[0]
        own, other = own[can_go_back], other[can_go_back]


def evidence_to_reconcile(forest: Forest, rolled_back: LikeForLike | None, estimated: Bools | None) -> Spans:
    """The forest's spans without the estimates that others imply, and the pieces of rolled-back series.

    The remaining estimates close no cycle of rows, so they can neither move an actual nor be moved.
    """
    rows = forest.spans if estimated is None else forest.spans.take(forest.kept | ~estimated[forest.spans.row])
    return rows if rolled_back is None else rows.join(rolled_back.evidence())

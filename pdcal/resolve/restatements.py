"""Subtracting figures that were filed together.

A year was filed as 460 and its first nine months as 330, so the last quarter is 130. If only the year is later
restated to 400, the newest figures would put the whole restatement into that quarter. So it stays 130.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, expand, group_sums, mark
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

    def put_in(self, forest: Forest) -> Spans:
        """Give the forest the rolled-back values, and return all the spans that a reconciliation would weigh."""
        values = group_sums(self.terms.values * self.sign[:, np.newaxis], self.piece, len(self.pieces))
        pieces = replace(self.pieces, values=values)
        forest.overrule(pieces.take(self.rolled_back))
        affected = mark(pieces.series[self.rolled_back], int(pieces.series[-1]) + 1)
        return forest.spans.join(pieces.take(affected[pieces.series]))

    def revalued(self, revalue: Callable[[Spans], Spans]) -> LikeForLike:
        return replace(self, terms=revalue(self.terms))

    def of_series(self, chosen: Bools) -> LikeForLike | None:
        kept, kept_terms = chosen[self.pieces.series], chosen[self.terms.series]
        if not self.rolled_back[kept].any():
            return None
        piece = (kept.cumsum() - 1)[self.piece[kept_terms]]
        pieces, terms = self.pieces.of_series(chosen), self.terms.of_series(chosen)
        return LikeForLike(pieces, self.rolled_back[kept], terms, piece, self.sign[kept_terms])


def like_for_like(forest: Forest, entry: Ints, history: History) -> LikeForLike | None:
    """The pieces that are derived from several rows, or None if the newest figures will do for them all.

    `entry` is each row's place in the history. A restated term goes back to its earlier value as long as a term that
    overlaps it is out of step: it has not been published since the restatement, and was not restated with it.
    """
    rows, pieces = forest.spans, forest.differences()
    piece, term, sign = forest.terms(pieces)
    entry = entry[term]
    count = np.bincount(piece, minlength=len(pieces))

    # Pair each restated term with the terms of its piece that overlap it.
    restated = (history.restates[entry] & (count[piece] > 1)).nonzero()[0]
    owner, other = expand(piece.searchsorted(piece[restated]), count[piece[restated]])
    own = restated[owner]
    overlap = (rows.start[term[own]] < rows.stop[term[other]]) & (rows.start[term[other]] < rows.stop[term[own]])
    own, other = own[overlap], other[overlap]

    rolled_back = np.zeros(len(pieces), dtype=bool)
    while True:
        mine, theirs = entry[own], entry[other]
        published_since = history.until[theirs] >= history.since[mine]
        restated_together = history.restates[theirs] & (history.since[theirs] > history.until[mine - 1])
        too_new = np.unique(own[history.restates[mine] & ~published_since & ~restated_together])
        if not len(too_new):
            break
        entry[too_new] -= 1
        rolled_back[piece[too_new]] = True
    if not rolled_back.any():
        return None
    several = count > 1
    kept = several[piece]
    renumbered = (several.cumsum() - 1)[piece[kept]]
    return LikeForLike(
        pieces.take(several), rolled_back[several], history.spans.take(entry[kept]), renumbered, sign[kept]
    )

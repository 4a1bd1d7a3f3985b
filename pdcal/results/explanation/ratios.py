"""Pro rata's figure for a ratio has pro rata's denominator too, which is another column or series."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdcal.core.arrays import Floats, find, stable_order
from pdcal.engine.conversion import Conversion
from pdcal.engine.solution import Solution
from pdcal.engine.totals.links import members_of
from pdcal.results.explanation.amounts import pro_rata


def pro_rata_denominators(solution: Solution, conversion: Conversion) -> Floats:
    """For each period of a solution that holds ratios. NaN for its other series, and for a denominator of 0."""
    ratios, pieces = conversion.table.ratios, solution.periods.pieces
    assert ratios is not None
    at, is_ratio = find(ratios.series, members_of(solution.block)[pieces.series, 0])
    wanted, totals = ratios.denominator[at], np.full((len(pieces), 1), np.nan)
    for other in conversion.solutions(np.unique(wanted[is_ratio] // solution.block.table_width)):
        members, known = members_of(other.block)[:, 0], other.data.solved_range
        order = members.argsort()
        place, is_there = find(members[order], wanted)
        theirs = replace(pieces, series=order[place])
        is_there &= is_ratio & (theirs.start >= known.start[theirs.series]) & (theirs.stop <= known.stop[theirs.series])
        if is_there.any():
            own = is_there.nonzero()[0][stable_order(theirs.series[is_there])]
            totals[own] = pro_rata(other, conversion.settings.nonnegative_of(other.block)).totals(theirs.take(own))
    denominators = solution.periods.gather(totals)
    return np.where(denominators == 0, np.nan, denominators)

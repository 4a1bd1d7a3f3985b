"""Keeping the sums that were found, where the model or the bound at 0 has broken them. It refuses nothing.

Time is cut at every span, period and month, and those pieces are raked. A piece moves in proportion to its span's rate,
so further cuts change nothing, and neither does the target. Days that no span covers give way to those that one does.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pdcal.calendars.frequency import MONTH
from pdcal.core.arrays import (
    Bools,
    Floats,
    Ints,
    concatenated_ranges,
    group_sums,
    is_run_end,
    is_run_start,
    locate,
    mask_of,
    occurrences,
    offsets,
    previous_of,
)
from pdcal.core.problems import Log, Problem
from pdcal.core.ranges import Ranges, covered_length, panel_key
from pdcal.core.totals import Totals
from pdcal.engine.options import Settings
from pdcal.engine.solution import Solution
from pdcal.engine.totals.breaches import between
from pdcal.engine.totals.find_links import find_links
from pdcal.engine.totals.find_sums import by_row, row_misses
from pdcal.engine.totals.links import Links, members_of
from pdcal.reading.rows import Rows
from pdcal.solver.conditions import Conditions
from pdcal.solver.raking.values import rake_values

_VALUES_AT_ONCE = 15_000
_TIMES_THE_ROUNDING = 3
"""A smooth path may miss by so many times as much as its rows do, and is then left as it is."""


class _Pieces(NamedTuple):
    """An entry for each piece of each member."""

    member: Ints
    piece: Ints
    value: Floats
    variance: Floats
    sign: Floats
    days: Floats
    """What turns a total into the units of the rows: 0 for a flow, and otherwise the number of cells."""
    is_covered: Bools
    opens_a_span: Bools
    closes_a_span: Bools


def note_not_kept(links: Links, cause: str, table: Rows, log: Log) -> None:
    column = links.member % table.width
    names, is_total = np.array([repr(name) for name in table.names.columns])[column], links.factor > 0
    parts = np.split(names[~is_total], offsets(links.term_count - 1)[1:-1])
    log.add(
        Problem("sum_not_kept", links.member[is_total], parts=np.array([" + ".join(own) for own in parts]), cause=cause)
    )


def with_sums_kept(
    solutions: Iterable[Solution], sums: Links, table: Rows, settings: Settings, log: Log
) -> Iterator[Solution]:
    """The same solutions. Those that may have to move come last."""
    width, held = table.width, []
    is_member = mask_of(sums.member, table.key_count * width)
    for solution in solutions:
        chunk = solution.chunk
        is_linear = solution.posterior.linear and not chunk.bound.changed.any() and not chunk.is_moved
        if (is_linear and solution.block.width == width) or not is_member[members_of(solution.block)].any():
            yield solution
        else:
            held.append(solution)
    if not held:
        return

    figures = by_row(table)
    misses, *_, equation = row_misses(sums, figures, len(figures))
    links = sums.join(find_links(settings.linking, table))  # `totals` hold by now, and must go on doing so
    rounding = np.where(links.origin < 0, 0.0, np.inf)
    np.maximum.at(rounding, equation, np.abs(misses))

    # Series that `totals` link share their cuts, as do a series' columns, if they have the same grid.
    family = replace(links, member=links.member // width).groups(table.key_count)
    grids = list(dict.fromkeys(solution.block.grid for solution in held))
    keys = [family[each.block.table_series] * len(grids) + grids.index(each.block.grid) for each in held]
    key_of_member = np.full(len(is_member), -1)
    for solution, key in zip(held, keys, strict=True):
        key_of_member[members_of(solution.block)] = key[:, np.newaxis]
    is_held = ~links.any_member(key_of_member < 0)
    is_missed = (
        np.bincount(links.equation, key_of_member[links.member] != key_of_member[links.head][links.equation]) > 0
    )

    batch = np.bincount(family[figures.series], minlength=len(family)).cumsum() * width // _VALUES_AT_ONCE
    batch_of_equation = np.where(is_held & ~is_missed, batch[family[links.head // width]], -1)
    moves: list[Totals | None] = [None] * len(held)
    for number in np.unique(batch_of_equation[batch_of_equation >= 0]):
        chosen = batch_of_equation == number
        is_wanted = mask_of(key_of_member[links.head[chosen]], table.key_count * len(grids))
        own_keys = {at: np.where(is_wanted[key], key, -1) for at, key in enumerate(keys) if is_wanted[key].any()}
        solutions = [held[at] for at in own_keys]
        found, is_missed[chosen] = _rake_batch(solutions, list(own_keys.values()), links.take(chosen), rounding[chosen])
        for at, own in zip(own_keys, found, strict=True):
            moves[at] = (own if (earlier := moves[at]) is None else earlier.join(own).sorted()) or None
    note_not_kept(links.take(is_held & is_missed), "their other rows, grids or signs rule it out", table, log)
    for solution, own_moves in zip(held, moves, strict=True):
        yield replace(solution, chunk=replace(solution.chunk, moves=own_moves))


def _cuts(solution: Solution, key: Ints) -> Ints:
    """On the keys' line. A key of -1 leaves a series out."""
    grid, solved = solution.block.grid, solution.data.solved_range.take(key >= 0)
    first, last = (MONTH.period_of(grid.first_day(side)) for side in (solved.start, solved.stop - 1))
    series, month = concatenated_ranges(first + 1, last - first)
    cuts = [panel_key(key[solved.series[series]], grid.period_of(MONTH.first_day(month)))]
    for ranges in (solved, solution.data.spans, solution.periods.pieces):
        own = ranges.take(key[ranges.series] >= 0)
        cuts += [panel_key(key[own.series], own.start), panel_key(key[own.series], own.stop)]
    return np.concatenate(cuts)


def _pieces_of(solution: Solution, key: Ints, all_pieces: Ranges) -> tuple[Ranges, _Pieces, sparse.csr_array]:
    """Their cells; their entries, column by column; and the sums of those that make each span."""
    data, kind, solved = solution.data, solution.block.kind, solution.data.solved_range
    spans = data.spans
    series, piece, cells = replace(solved, series=key).intersect(all_pieces)
    cells = replace(cells, series=series)
    span = np.maximum(locate(spans.start_key, cells.start_key), spans.series.searchsorted(series))
    scale = data.weights.to_power(1)
    rates = np.abs(spans.values) / scale.total(spans).clip(1e-300)[:, np.newaxis]
    least = 1e-3 * group_sums(rates, spans.series, len(data)) / np.bincount(spans.series)[:, np.newaxis]
    is_covered = covered_length(spans.observed_range() if kind.day else spans.union(), cells) > 0
    entries = np.broadcast_arrays(
        members_of(solution.block)[series].T,
        piece,
        solution.totals(cells).T,
        (rates[span] + least[series]).T * scale.total(cells),
        solution.chunk.bound.sign[series].T,
        cells.length * (not kind.adds_up),
        is_covered,
        cells.start == spans.start[span],
        cells.stop == spans.stop[span],
    )
    row, column, _ = spans.take(key[spans.series] >= 0).intersect(cells)
    over_time = sparse.csr_array((np.ones(len(row)), (row, column)), shape=(row[-1] + 1, len(cells)))
    return cells, _Pieces(*map(np.ravel, entries)), sparse.block_diag([over_time] * data.width)


def _rake_batch(
    solutions: list[Solution], keys: list[Ints], links: Links, rounding: Floats
) -> tuple[list[Totals], Bools]:
    """How far each solution's pieces move, and which equations are still missed."""
    all_pieces = between(np.unique(np.concatenate(list(map(_cuts, solutions, keys)))))
    cells, entries, over_time = zip(
        *(_pieces_of(*each, all_pieces) for each in zip(solutions, keys, strict=True)), strict=True
    )
    pieces = _Pieces(*map(np.concatenate, zip(*entries, strict=True)))
    own_totals = sparse.csr_array(sparse.block_diag(over_time))

    # An equation has a row for each piece that all its members have.
    order = pieces.member.argsort(kind="stable")
    term, entry = occurrences(pieces.member[order], links.member)
    entry = order[entry]
    places, row = np.unique(links.equation[term] * len(all_pieces) + pieces.piece[entry], return_inverse=True)
    matrix = sparse.csr_array((links.factor[term], (row, entry)), shape=(len(places), len(order)))
    equation = places // len(all_pieces)
    is_whole = np.bincount(row) == links.term_count[equation]
    matrix, equation = matrix[is_whole.nonzero()[0]], equation[is_whole]

    def in_all_terms(flags: Bools) -> Bools:
        return abs(matrix) @ ~flags == 0

    # Over a stretch of whole spans the miss is the rows' own, so it stays, spread evenly.
    is_covered, opens, closes = map(in_all_terms, (pieces.is_covered, pieces.opens_a_span, pieces.closes_a_span))
    is_first = opens | is_run_start(equation) | is_run_start(is_covered) | previous_of(closes)
    stretch, lengths = is_first.cumsum() - 1, all_pieces.length[places[is_whole] % len(all_pieces)]
    is_fixed = opens[is_first] & closes[is_run_end(is_first)]
    rate = is_fixed * np.bincount(stretch, matrix @ pieces.value) / np.bincount(stretch, lengths)
    per_row = np.bincount(stretch, abs(matrix) @ pieces.days / links.term_count[equation]).clip(1)
    allowed = _TIMES_THE_ROUNDING * rounding[equation[is_first]] * per_row

    def missed_beyond_rounding(values: Floats, rows: Bools) -> Bools:
        misses, sizes = (
            np.bincount(stretch, each * rows) for each in (np.abs(matrix @ values), abs(matrix) @ np.abs(values))
        )
        return mask_of(equation[is_first][misses > allowed + 1e-10 * sizes], len(links))

    values = pieces.value
    for rows, may_move in ((is_covered, pieces.is_covered), (~is_covered, ~pieces.is_covered)):
        is_missed = missed_beyond_rounding(values, rows)[equation]
        if is_missed.any():
            right = np.where(is_missed, rate[stretch] * lengths, matrix @ values)[rows]
            across = Conditions(matrix[rows.nonzero()[0]], right, *np.zeros((2, len(right)), dtype=bool))
            is_own = np.ones(own_totals.shape[0], dtype=bool)
            conditions = across.join(Conditions(own_totals, own_totals @ values, ~is_own, is_own))
            values = rake_values(values, pieces.variance * may_move, conditions, pieces.sign)

    moves, changes_left = [], values - pieces.value
    for own, solution in zip(cells, solutions, strict=True):
        moved, changes_left = np.split(changes_left, [len(own) * solution.data.width])
        moved = moved.reshape(-1, len(own)).T
        moves.append(Totals(own.series, own.start, own.stop, moved, own.series).take(np.any(moved, axis=1)))
    return moves, missed_beyond_rounding(values, np.ones(len(equation), dtype=bool))

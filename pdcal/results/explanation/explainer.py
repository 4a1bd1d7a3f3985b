"""The lines that explain one solution's periods: its rows, its uncovered days, and what was done afterwards."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdcal.core.arrays import ROUNDING_ERROR, Bools, Floats, Ints, group_sums, is_run_start, mask_of, occurrences
from pdcal.core.ranges import MISSING, Ranges
from pdcal.engine.conversion import Conversion
from pdcal.engine.solution import Solution
from pdcal.results.explanation.amounts import cut, part_totals, pro_rata, span_amounts
from pdcal.results.explanation.lines import NO_ROW, Lines
from pdcal.results.explanation.peaks import peak_lines
from pdcal.results.explanation.ratios import pro_rata_denominators
from pdcal.results.explanation.sources import describe, joined, source_spans

_UNCOVERED = "No row covers these days, so the method estimates them."
_NOT_COUNTED = "No row covers these days, and incomplete='partial' leaves them out."
_INACTIVE = "By active=, the series did not exist on these days."
_NO_LEVEL = "No row gives this day's level, so the method estimates it."
_OVERLAPPED = "Days that it shares with another row count there."
_NEAREST = "The method takes its rate for the whole period."
_NOT_KEPT = "The method does not keep the rows' totals, and this is the difference."
_RAKED = "Moved to meet identities=, totals= or a sum that the rows show."
_ROUNDED = "Rounding, by round_to=."


class Explainer:
    """Explains the periods of one solution, which has at least one. Amounts are those from before raking."""

    def __init__(self, solution: Solution, conversion: Conversion) -> None:
        self._conversion, self._raked, self._solution = conversion, solution, solution.before_raking()
        self._block, self._periods, self._spans = solution.block, solution.periods, source_spans(solution)
        self._parts = cut(self._periods.pieces, self._spans)
        self._period = self._periods.owner_of(self._parts.whole)
        self._totals, self._is_nearest = part_totals(self._parts, self._solution, solution.chunk.method.plan.sums_cells)
        self._prorata = pro_rata(solution, conversion.settings.nonnegative_of(self._block))
        self._prorata_totals = self._prorata.totals(self._parts.cells)
        self._amounts = span_amounts(self._parts, self._totals, self._spans, self._solution)
        # These turn totals into a mean's or a ratio's contributions.
        self._scale = self._prorata_scale = solution.in_units(np.ones((len(self._periods), self._block.width)))
        if (is_ratio := solution.is_ratio(self._periods.series)[:, np.newaxis]).any():
            self._prorata_scale = np.where(is_ratio, 1 / pro_rata_denominators(solution, conversion), self._scale)

    def lines(self) -> Iterator[Lines]:
        yield self._of_inactive_periods()
        yield self._of_spans()
        yield self._of_uncovered_days()
        if self._block.kind.day is not None:
            yield from self._of_nearest_levels()
        elif self._conversion.settings.incomplete == "partial":
            yield self._of_days_left_out()
        yield from self._of_adjustments()

    def _lines(self, period: Ints, days: Ranges | None, **given: Any) -> Lines:
        """A line for each column of the listed periods. A field is one value, or has one for each period or line."""
        block, series = self._block, self._periods.series[period]
        fields: dict[str, Any] = {
            "series": block.table_series[series],
            "column": block.table_columns[series],
            "period": self._periods.number[period],
            "row": NO_ROW,
            "start": MISSING if days is None else days.start,
            "stop": MISSING if days is None else days.stop,
            "value": np.nan,
            "days_inside": 0,
            "amount": 0.0,
            "prorata": 0.0,
            "estimated": False,
        } | given
        fields["note"] = np.asarray(fields["note"], dtype=object)

        def flat(field: Any) -> Any:
            field = field[:, np.newaxis] if np.ndim(field) == 1 else field
            return np.broadcast_to(field, (len(period), block.width)).ravel()

        return Lines(**{name: flat(field) for name, field in fields.items()})

    def _days(self, cells: Ranges) -> Ranges:
        grid = self._block.grid
        return self._block.kind.days(Ranges(cells.series, grid.first_day(cells.start), grid.first_day(cells.stop)))

    def _with_sources(self, period: Ints, span: Ints, **given: Any) -> Lines:
        shown, at = np.unique(span, return_inverse=True)
        sources = describe(self._spans.take(shown), self._solution, self._conversion)
        fields = {name: field[at] for name, field in sources._asdict().items()}
        for sentence, applies in given.pop("notes").items():
            fields["note"][applies] = joined(fields["note"][applies], sentence)
        return self._lines(period, self._days(self._spans.take(span)), **fields, **given)

    def _of_spans(self) -> Lines:
        parts = self._parts
        order = np.lexsort((parts.span, self._period[parts.part]))
        period, span = self._period[parts.part][order], parts.span[order]
        opens = is_run_start(period) | is_run_start(span)

        def added(values: NDArray[Any]) -> Floats:
            return group_sums(values[order], opens.cumsum() - 1, int(opens.sum()))

        def any_part(flags: Bools) -> Bools:
            return added(flags.astype(float)) > 0

        # A part's days count under its first span only, unless overlapping rows are added.
        counts = is_run_start(parts.part) | self._block.is_added
        prorata_amounts = span_amounts(parts, self._prorata_totals, self._spans, self._prorata)
        return self._with_sources(
            period[opens],
            span[opens],
            days_inside=added(self._days(parts.cells).length[parts.part] * counts).astype(np.int64),
            amount=added(self._amounts) * self._scale[period[opens]],
            prorata=added(prorata_amounts) * self._prorata_scale[period[opens]],
            notes={_OVERLAPPED: any_part(~counts), _NEAREST: any_part(self._is_nearest[parts.part] & counts)},
        )

    def _of_uncovered_days(self) -> Lines:
        gaps = ~self._parts.is_covered
        period, days = self._period[gaps], self._days(self._parts.cells.take(gaps))
        return self._lines(
            period,
            days,
            days_inside=days.length,
            amount=self._totals[gaps] * self._scale[period],
            prorata=self._prorata_totals[gaps] * self._prorata_scale[period],
            note=_UNCOVERED if self._block.kind.day is None else _NO_LEVEL,
        )

    def _of_inactive_periods(self) -> Lines:
        period = (~mask_of(self._period, len(self._periods))).nonzero()[0]
        days = Ranges(period, *self._conversion.settings.target.days(self._periods.number[period]))
        return self._lines(period, days, note=_INACTIVE)

    def _of_days_left_out(self) -> Lines:
        wanted = Ranges(self._periods.series, *self._conversion.settings.target.days(self._periods.number))
        period = np.arange(len(wanted))
        if self._block.lives is not None:
            period, _, wanted = wanted.intersect(self._block.lives.active)
        parts = cut(self._block.kind.cells(wanted, self._block.grid), self._spans)
        gaps = ~parts.is_covered
        days = self._days(parts.cells.take(gaps))
        return self._lines(period[parts.whole[gaps]], days, days_inside=days.length, note=_NOT_COUNTED)

    def _of_nearest_levels(self) -> Iterator[Lines]:
        """The rows either side of a day that has no level. The amount is on that day's own line."""
        gaps, spans = ~self._parts.is_covered, self._spans
        day, period = self._parts.cells.take(gaps), self._period[gaps]
        following = spans.start_key.searchsorted(day.start_key)
        for side, at in (("before", following - 1), ("after", following)):
            exists = (at >= 0) & (at < len(spans)) & (spans.series.take(at, mode="clip") == day.series)
            which, span = occurrences(spans.start_key, spans.start_key[at[exists]])
            notes = {f"The nearest level {side} the period's day.": np.ones(len(span), dtype=bool)}
            yield self._with_sources(period[exists][which], span, amount=np.nan, prorata=np.nan, notes=notes)

    def _of_adjustments(self) -> Iterator[Lines]:
        parts, periods, settings = self._parts, self._periods, self._conversion.settings
        gaps, count = ~parts.is_covered, len(periods)

        def by_period(of_spans: Floats, of_parts: Floats) -> Floats:
            covered = group_sums(of_spans, self._period[parts.part], count)
            return (covered + group_sums(of_parts[gaps], self._period[gaps], count)) * self._scale

        final = self._conversion.values[self._conversion.rows.places(self._block, periods.series, periods.number)]
        own = self._solution.estimates()
        raked = self._raked.estimates() if self._raked.chunk.is_moved else own
        last = _ROUNDED
        if settings.linking and not self._solution.chunk.method.plan.sums_cells:
            last = f"{_RAKED} {_ROUNDED}" if settings.rounds else _RAKED
        negligible = ROUNDING_ERROR * np.abs(by_period(np.abs(self._amounts), np.abs(self._totals)))
        steps = (
            (_NOT_KEPT, own - by_period(self._amounts, self._totals)),
            (_RAKED, raked - own),
            (last, final - raked),
        )
        by_estimates = self._raked.share_moved_by_estimates() > 0
        for note, change in steps:
            matters = np.abs(change) > negligible
            period = np.flatnonzero(matters.any(axis=1))
            estimated = by_estimates[period] & (note == _RAKED)
            lines = self._lines(period, None, amount=change[period], note=note, estimated=estimated)
            yield lines.take(matters[period].ravel())


def lines_of(conversion: Conversion, series: Ints | None, periods: Ints | None) -> Lines:
    """For the listed series and period numbers, or all. They are in the order of `table()`, and then of time."""
    found = [Lines.empty()]
    is_chosen = None if series is None else mask_of(series, conversion.table.key_count)
    for solution in conversion.solutions(series):
        wanted = np.ones(len(solution.periods), dtype=bool)
        if is_chosen is not None:
            wanted &= is_chosen[solution.block.table_series[solution.periods.series]]
        if periods is not None:
            wanted &= np.isin(solution.periods.number, periods)
        if wanted.any():
            own = replace(solution, periods=solution.periods.take(wanted))
            if own.block.kind.is_peak:
                found.append(peak_lines(own, conversion))
            else:
                found.extend(Explainer(own, conversion).lines())
    lines = Lines(*map(np.concatenate, zip(*found, strict=True)))
    return lines.take(np.lexsort((lines.start, lines.start == MISSING, lines.period, lines.column, lines.series)))

"""`explain()`: which reported rows feed each period, and by how much."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from pdcal.core.arrays import (
    ROUNDING_ERROR,
    Bools,
    Floats,
    Ints,
    divide,
    is_run_end,
    is_run_start,
    mask_of,
    occurrences,
)
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import FLOW, REGISTER
from pdcal.core.limits import EXPLAINED_ROWS
from pdcal.core.ranges import MISSING, Ranges, joined_ranges, outside, panel_key, touching
from pdcal.core.spans import Spans
from pdcal.engine.batch import Periods
from pdcal.engine.conversion import Conversion
from pdcal.engine.fit import Fit
from pdcal.engine.options import Method
from pdcal.forecasts.forecast import Forecast
from pdcal.results.labels import days_as_columns, label_text, row_labels, with_labels
from pdcal.results.trust import share_moved_by_estimates
from pdcal.solver.determined import follow_from
from pdcal.solver.sums import Sums

_UNCOVERED = "No row covers these days, so the method estimates them."

_NOT_COUNTED = "No row covers these days, and incomplete='partial' leaves them out."

_INACTIVE = "By active=, the series did not exist on these days."

_NO_LEVEL = "No row gives this day's level, so the method estimates it."

_OVERLAPPED = "Days that it shares with another row count there."

_NEAREST = "The method takes its rate for the whole period."

_NOT_KEPT = "The method does not keep the rows' totals, and this is the difference."

_RAKED = "Moved to meet identities=, totals= or a sum that the rows show."

_ROUNDED = "Rounding, by round_to=."

_LOWER = "It is lower, or as high."

_LARGEST = "The largest that touches the period."

_UNTOUCHED = "No row touches it, so it takes the nearest."

_BLANK = {
    "series": 0,
    "period": 0,
    "row": -1,
    "start": MISSING,
    "stop": MISSING,
    "value": np.nan,
    "days_inside": 0,
    "amount": 0.0,
    "prorata": 0.0,
    "estimated": False,
    "note": "",
}
"""The columns of a line, in the table's numbers and in days."""


def _require_room(rows: int) -> None:
    if rows > EXPLAINED_ROWS:
        raise CalendarizeError(
            f"explain() would have {rows:,} rows or more, and the limit is {EXPLAINED_ROWS:,}. Choose some with "
            "series= or period=.",
            "limit",
        )


def lines_of(conversion: Conversion, series: Ints | None = None, periods: Ints | None = None) -> pd.DataFrame:
    """For the listed series and period numbers, or all. They are in the order of `table()`, and then of time."""
    found = [pd.DataFrame(_BLANK, [0])[:0]]
    if series is None and periods is None:
        _require_room(max(conversion.output.values.size, len(conversion.rows.spans)))
    for fit in conversion.fits.of(series):
        wanted = fit.periods if periods is None else fit.periods.take(np.isin(fit.periods.number, periods))
        if len(wanted):
            found += filter(len, _Explainer(fit, wanted, conversion).lines())
            _require_room(sum(map(len, found)))
    lines = pd.concat(found[1:] or found, ignore_index=True)
    return lines.take(np.lexsort((lines["start"], lines["start"] == MISSING, lines["period"], lines["series"])))


def labelled(lines: pd.DataFrame, conversion: Conversion) -> pd.DataFrame:
    names = conversion.rows.names
    series, period, row, start, stop = lines.iloc[:, :5].to_numpy().T
    columns = {
        "period": conversion.settings.target.labels(period),
        "row": row_labels(names, row),
        **days_as_columns(start, stop),
    }
    return with_labels(
        names,
        *np.divmod(series, names.width),
        columns | {str(name): own.to_numpy() for name, own in lines.iloc[:, 5:].items()},
    )


def _pro_rata(fit: Fit) -> Fit:
    """The same spans on the same grid, shared out evenly. All bind, and there is no pattern or forecast."""
    nonnegative = False if fit.batch.nonnegative is False else None
    return Fit(
        replace(
            fit.batch,
            method=Method.of("prorata"),
            pattern=None,
            leaders=None,
            forecast=Forecast(),
            nonnegative=nonnegative,
        ),
        fit.fits,
    )


def _joined(notes: NDArray[Any], sentence: str, applies: Bools) -> NDArray[Any]:
    return np.where(applies, np.where(notes == "", sentence, notes + " " + sentence), notes)


def _shared(ranges: Ranges, others: Ranges) -> Ranges:
    """What each range shares with the other in its place. The length is negative where they lie apart."""
    return Ranges(ranges.series, np.maximum(ranges.start, others.start), np.minimum(ranges.stop, others.stop))


class _Parts:
    """Some ranges of cells, cut wherever one of `cuts` starts or stops.

    `part` and `span` list each part with each span that meets it, and `inside` has the cells that they share. The span
    that a part counts under comes first: a binding one if it can, and among those the shortest, and then the latest.
    """

    def __init__(self, wanted: Ranges, spans: Spans, cuts: Ranges) -> None:
        segments = joined_ranges([cuts, spans.observed_range().widened(wanted)]).sorted().segments()
        self.whole, _, self.cells = wanted.intersect(segments)
        span, part = touching(spans, self.cells)
        _require_room(len(span))
        order = np.lexsort((-span, spans.length[span], ~spans.binds[span], part))
        self.part, self.span = part[order], span[order]
        self.inside = _shared(self.cells.take(self.part), spans.take(self.span))
        self.is_gap = ~mask_of(self.part, len(self.cells))


class _Explainer:
    """For some periods of one fit. Amounts are those from before raking."""

    def __init__(self, fit: Fit, periods: Periods, conversion: Conversion) -> None:
        self._fit, self._periods, self._conversion, self._batch = fit, periods, conversion, fit.batch
        self._spans = fit.cells.reported if fit.batch.is_added else fit.spans
        self._wanted = Ranges(periods.series, *fit.batch.target.days(periods.number))
        self._final = conversion.output.values[
            conversion.output.place(fit.batch.series[periods.series], periods.number)
        ]

    def _lines(self, period: Ints, days: Ranges | None = None, **given: Any) -> pd.DataFrame:
        own = {"series": self._batch.series[self._periods.series[period]], "period": self._periods.number[period]}
        return pd.DataFrame(_BLANK | own | ({} if days is None else {"start": days.start, "stop": days.stop}) | given)

    def lines(self) -> Iterator[pd.DataFrame]:
        fit, batch, periods = self._fit, self._batch, self._periods
        if fit.kind.is_peak:
            yield from self._of_peaks()
            return
        cuts, ledger = self._spans, fit.cells.amounts
        if ledger:  # rows that are shared out on their own do not cut each other
            cuts = ledger.smoothed.join(ledger.bills, fit.cells.spans)
        parts = _Parts(periods.pieces, self._spans, cuts)
        period = periods.owner_of(parts.whole)
        inactive = np.flatnonzero(~mask_of(period, len(periods)))
        yield self._lines(inactive, self._wanted.take(inactive), note=_INACTIVE)

        totals, is_nearest = self._part_totals(parts)
        prorata = _pro_rata(fit)
        # These turn totals into a mean's or a ratio's contributions. Pro rata's ratio has pro rata's denominator too.
        scale = prorata_scale = divide(np.ones(len(periods)), fit.divisors(periods))[period]
        if (denominators := batch.denominators) is not None:
            below = periods.gather(fit.fits.totals(periods.pieces.renumbered(denominators), 0, _pro_rata))
            prorata_scale = divide(1, below, np.nan)[period]
        if batch.rates:  # each part at the rate that its own amounts have on average
            rate = fit.rates(parts.cells)
            prorata_scale = prorata_scale * rate
            if batch.method.plan.sums_cells:
                scale = scale * divide(fit.multiplied(parts.cells, moves=0), fit.totals(parts.cells, moves=0), rate)
            else:
                scale = scale * fit.rates(periods.pieces)[parts.whole]
        amounts, rest = self._shared_out(parts, fit, totals, scale)
        prorata_amounts, prorata_rest = self._shared_out(parts, prorata, prorata.totals(parts.cells, 0), prorata_scale)

        pairs, line = np.unique(period[parts.part] * len(self._spans) + parts.span, return_inverse=True)
        total = partial(np.bincount, line)
        # Unless the rows are added, a part's days count under its first span only.
        counts = is_run_start(parts.part) | batch.is_added
        own, span = np.divmod(pairs, len(self._spans))
        yield self._with_sources(
            own,
            span,
            {_OVERLAPPED: total(~counts) > 0, _NEAREST: total(is_nearest[parts.part] & counts) > 0},
            days_inside=total(batch.days_in(parts.inside).length * counts).astype(np.int64),
            amount=total(amounts),
            prorata=total(prorata_amounts),
        )
        # Days that have only a fee are estimated too.
        gaps = ~ledger.bills.meets(parts.cells) if ledger and fit.counts_unbilled_days else parts.is_gap
        own, cells = period[gaps], parts.cells.take(gaps)
        days = batch.days_in(cells)
        yield self._lines(
            own,
            days,
            days_inside=days.length * parts.is_gap[gaps],
            amount=rest[gaps],
            prorata=prorata_rest[gaps],
            note=_NO_LEVEL if fit.kind.day else _UNCOVERED,
        )
        if fit.kind.day:
            yield from self._of_nearest_levels(cells, own)
        elif batch.settings.incomplete == "partial":
            yield self._of_days_left_out()
        yield from self._of_adjustments(np.append(period[parts.part], own), np.append(amounts, rest[gaps]))

    def _part_totals(self, parts: _Parts) -> tuple[Floats, Bools]:
        """Also marks the parts that stand for a whole piece, as under "nearest"."""
        fit, pieces, cells = self._fit, self._periods.pieces, parts.cells
        totals = fit.totals(cells, moves=0)
        if fit.batch.method.plan.sums_cells:
            return totals, cells.series < 0
        is_own = follow_from(fit.spans, pieces)[parts.whole]
        if fit.cells.amounts:
            is_own |= fit.cells.amounts.shared_out.meets(cells)
        totals *= is_own
        claim = cells.length * ((~parts.is_gap | bool(fit.forecast)) & (fit.data.weights.total(cells) > 0))
        if (source := fit.path.source(pieces)) is not None:
            claim = _shared(cells, source.take(parts.whole)).length
        others = np.flatnonzero(~is_own)
        nearest = others[
            np.lexsort((claim[others], parts.whole[others]))[is_run_end(is_run_start(parts.whole[others]))]
        ]
        totals[nearest] = (fit.totals(pieces, moves=0) - np.bincount(parts.whole, totals))[parts.whole[nearest]]
        return totals, mask_of(nearest, len(totals))

    def _shared_out(self, parts: _Parts, fit: Fit, totals: Floats, scale: Floats) -> tuple[Floats, Floats]:
        """What each listed span gives to its part, and what is then left of each part, both times the part's `scale`.

        Only in a ledger does more than one span give anything.
        """
        spans, weights, part = self._spans, fit.sharing, parts.part
        amounts = np.where(is_run_start(part), totals[part], 0.0)
        if fit.batch.is_added:
            separate = fit.cells.amounts.shared_out if fit.cells.amounts else spans.take(slice(0))
            is_apart = spans.is_among(separate)[parts.span]
            shares = divide(spans.value, weights.total(spans))[parts.span] * weights.total(parts.inside) * is_apart
            # What is left goes to the rows of the one bill that is smoothed there, which all have the very same days.
            values = spans.value[parts.span]
            left = totals[part] - np.bincount(part, shares)[part]
            alike = 1 / np.bincount(part, ~is_apart).clip(1)[part]
            amounts = np.where(
                is_apart, shares, left * divide(values, np.bincount(part, values * ~is_apart)[part], alike)
            )
        return amounts * scale[part], (totals - np.bincount(part, amounts, len(totals))) * scale

    def _of_days_left_out(self) -> pd.DataFrame:
        wanted = self._wanted.within(self._batch.lives) if self._batch.lives else self._wanted
        period, _, days = wanted.intersect(outside(self._batch.covered(), len(self._batch)))
        return self._lines(period, days, days_inside=days.length, note=_NOT_COUNTED)[days.length > 0]

    def _of_nearest_levels(self, day: Ranges, period: Ints) -> Iterator[pd.DataFrame]:
        """The rows either side of a day that has no level. The amount is on that day's own line."""
        spans = self._spans
        following = spans.start_key.searchsorted(day.start_key)
        for side, at in ("before", following - 1), ("after", following):
            exists = np.append(spans.series, -1)[at] == day.series
            which, span = occurrences(spans.start_key, spans.start_key[at[exists]])
            notes = {f"The nearest level {side} the period's day.": span >= 0}
            yield self._with_sources(period[exists][which], span, notes, amount=np.nan, prorata=np.nan)

    def _of_adjustments(self, period: Ints, amounts: Floats) -> Iterator[pd.DataFrame]:
        """What takes each period from the sum of its `amounts` to its estimate."""
        fit, settings = self._fit, self._batch.settings
        explained, size = (np.bincount(period, each, len(self._periods)) for each in (amounts, np.abs(amounts)))
        own = fit.results(self._periods, moves=0)
        raked = fit.results(self._periods)
        last = _ROUNDED
        if settings.linking and not fit.batch.method.plan.sums_cells:
            last = f"{_RAKED} {_ROUNDED}" if any(settings.round_to) else _RAKED
        by_estimates = share_moved_by_estimates(fit, self._periods) > 0
        for note, change in (_NOT_KEPT, own - explained), (_RAKED, raked - own), (last, self._final - raked):
            period = np.flatnonzero(np.abs(change) > ROUNDING_ERROR * size)
            yield self._lines(
                period, amount=change[period], note=note, estimated=by_estimates[period] & (note == _RAKED)
            )

    def _of_peaks(self) -> Iterator[pd.DataFrame]:
        """Each row that touches a period. The largest has the estimate as its amount, and the others have none."""
        piece, span = touching(self._periods.pieces, self._spans)
        period = self._periods.owner_of(piece)
        order = np.lexsort((-self._spans.value[span], period))
        period, spans = period[order], self._spans.take(span[order])
        days = self._batch.days_in(spans)
        amount = np.where(is_run_start(period), self._final[period], np.nan)
        yield self._lines(
            period,
            days,
            row=spans.row,
            value=spans.value,
            days_inside=_shared(days, self._wanted.take(period)).length,
            amount=amount,
            prorata=amount,
            estimated=spans.marked("estimated"),
            note=np.where(is_run_start(period), _LARGEST, _LOWER),
        )
        period = np.flatnonzero(~mask_of(period, len(self._periods)))
        days, amount = self._wanted.take(period), self._final[period]
        yield self._lines(period, days, days_inside=days.length, amount=amount, prorata=amount, note=_UNTOUCHED)

    def _with_sources(self, period: Ints, span: Ints, notes: dict[str, Bools], **given: Any) -> pd.DataFrame:
        shown, at = np.unique(span, return_inverse=True)
        found = {name: own[at] for name, own in self._sources(self._spans.take(shown)).items()}
        for sentence, applies in notes.items():
            found["note"] = _joined(found["note"], sentence, applies)
        return self._lines(period, self._batch.days_in(self._spans.take(span)), **found, **given)

    def _sources(self, spans: Spans) -> dict[str, NDArray[Any]]:
        """The row, value, mark and note of some spans: reported rows, and pieces derived from them by subtraction."""
        fit, rows, batch = self._fit, self._batch.rows, self._batch
        series, is_flow = batch.series[spans.series], fit.kind.adds_up and batch.denominators is None
        # A flow's span has the reported value, or the use between two reads. Those of means and ratios have totals.
        row = spans.row.copy()
        value = np.where(is_flow, spans.value, rows.values[spans.row, series % rows.width])
        is_trued_up = (batch.days_in(spans).start < rows.names.start[row]) & (
            rows.given["true_up"] and fit.kind == FLOW
        )
        note = np.select(
            [rows.is_kind(REGISTER)[series], ~spans.binds, is_trued_up],
            [
                "The use between the read before and this one.",
                "It may be altered, so its amounts need not add up to its value.",
                "With the estimated bills before it, which it corrects.",
            ],
            "",
        ).astype(object)
        found = {"row": row, "value": value, "estimated": spans.marked("estimated"), "note": note}
        if fit.cells.spans is fit.cells.reported or batch.is_added or not len(own := spans.binds.nonzero()[0]):
            return found
        traced = self._conversion.traced(batch, "shortest")
        pieces = traced.spans.binding()
        pieces = pieces.take(
            fit.kind.cells(pieces, batch.grid).start_key.searchsorted(panel_key(series, spans.start)[own])
        )
        terms, names = sparse.coo_array(pieces.terms), rows.names
        holds_piece = (names.start[terms.col] <= pieces.start[terms.row]) & (
            names.stop[terms.col] >= pieces.stop[terms.row]
        )
        order = np.lexsort((names.start[terms.col], ~holds_piece, terms.data < 0, terms.row))
        piece = own[terms.row[order]]
        term = terms.col[order]
        is_added = terms.data[order] > 0
        is_first = is_run_start(piece)
        is_derived = np.bincount(piece, minlength=len(spans)) > 1
        row[own] = term[is_first]
        value[:] = np.where(is_derived, spans.value / fit.divisors(Sums(spans.series, spans)), value)
        if is_derived.any() and traced.history:
            old = traced.history.entries.take(~traced.history.stands)
            is_old = np.isin((series[piece] << 32) + term, (old.series << 32) + old.row)
            signs = np.where(
                is_first,
                "Derived: " if is_flow else "Derived from the totals behind them: ",
                np.where(is_added, " + ", " - "),
            )
            figures = rows.values[term, series[piece] % rows.width]
            words = [
                f"{sign}{figure:,.12g} (row {label_text(label, ' ')}{', before its restatement' * restated})"
                for sign, figure, label, restated in zip(
                    signs.tolist(), figures.tolist(), names.labels(term), is_old.tolist(), strict=True
                )
            ]
            sentences = np.add.reduceat(np.array(words, dtype=object), is_first.nonzero()[0]) + "."
            note[is_derived] = sentences[is_derived[own]]
        totals = pieces.value * (1 if fit.kind.adds_up else spans.length[own])
        is_reconciled = mask_of(own[~np.isclose(totals, spans.value[own], rtol=1e-9, atol=0)], len(spans))
        value[:] = np.where(is_reconciled & ~is_derived, rows.values[row, series % rows.width], value)
        return found | {"note": _joined(note, "Reconciled with rows that contradict it.", is_reconciled)}

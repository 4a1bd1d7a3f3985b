"""Conditions on a result's own values: raking them where periods are no sums of cells, and `round_to=`."""

from __future__ import annotations

from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from pdcal.calendars.targets import Regular
from pdcal.core.arrays import Ints, divide, find, is_run_start, mask_of
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Problem
from pdcal.core.ranges import Ranges, covered_length, panel_key
from pdcal.engine.conversion import Conversion
from pdcal.engine.links import Links
from pdcal.reconcile.found import note_not_kept
from pdcal.reconcile.pieces import across, alive_in, always, over_time
from pdcal.reconcile.raking import rake_values
from pdcal.reconcile.rounding import round_controlled
from pdcal.solver.determined import follow_from
from pdcal.solver.sums import diagonal


class _Sheet:
    """The estimates, by series and period. Each equation holds in each period, and some spans are whole periods."""

    def __init__(self, conversion: Conversion, links: Links) -> None:
        output, target, count = conversion.output, conversion.settings.target, len(conversion.fits.owner)
        entries = output.numbers().single_cells()
        self.entries = entries = entries.take(~np.isnan(output.values[output.place(entries.series, entries.start)]))
        self.place = output.place(entries.series, entries.start)
        self.values = output.values[self.place]
        covered, self.sign = np.zeros((2, len(entries)))
        self.is_exact = np.zeros(len(entries), dtype=bool)
        days = Ranges(entries.series, *target.days(entries.start))
        alive = always(count)
        spans = []
        for fit in conversion.fits.of():
            batch, periods = fit.batch, fit.periods
            at, is_there = find(entries.start_key, panel_key(batch.series[periods.series], periods.number))
            self.is_exact[at[is_there]] = periods.gather(~follow_from(fit.spans, periods.pieces))[is_there] == 0
            self.sign[at[is_there]] = fit.sign[periods.series[is_there]]
            if batch.settings.incomplete == "partial":
                covered[at[is_there]] = covered_length(
                    batch.cover(), fit.kind.days(Ranges(periods.series, *target.days(periods.number)))
                )[is_there]
            if isinstance(target, Regular):
                alive_in(fit, output.numbers().take(batch.series), target.frequency.first_day, alive)
            # The rows as they were given, and as they were resolved.
            if fit.kind.adds_up and batch.denominators is None:
                spans += [
                    own.renumbered(batch.series) for own in {id(own): own for own in batch.resolved[1:3]}.values()
                ]
        equations, rows, head = across(links, entries, alive)
        matrix = equations.matrix.tocoo()
        has_same_days = ~mask_of(matrix.row[covered[matrix.col] != covered[head[matrix.row]]], len(rows))
        self.equations = equations.take(has_same_days)
        self.head = head[has_same_days]
        self.name = links.name[rows.series[has_same_days]]
        # Periods that overlap make up no span. One that was restated, or may be altered, is not met, and is left out.
        order = np.arange(len(days))[days.order()]
        order = order[~mask_of(days.take(order).overlapping(), count)[days.series[order]]]
        own = conversion.rows.spans.take(slice(0)).join(*spans).sorted()
        totals = over_time(own.take(own.opens_a_span() | is_run_start(own.value)), days.take(order))
        totals = replace(totals, matrix=totals.matrix @ diagonal(np.ones(len(days)))[order])
        self.spans = totals.take(~totals.is_missed(self.values))


def rake_output(conversion: Conversion) -> None:
    """For a method whose periods are no sums of cells, which leaves only the periods to rake."""
    sheet = _Sheet(conversion, conversion.settings.linking.links(conversion.rows))
    is_held = conversion.settings.linking.is_held[sheet.entries.series] & ~sheet.is_exact
    variance = np.abs(sheet.values) * ~(sheet.is_exact | is_held)
    equations = sheet.equations
    raked = rake_values(sheet.values, variance, equations.join(sheet.spans), sheet.sign)
    for name in sheet.name[equations.is_missed(raked) & equations.touches(is_held)]:
        raise CalendarizeError(f"{name} cannot hold while the series in hold= stay still. Leave some of them out.")
    conversion.output.values[sheet.place] = raked


def round_output(conversion: Conversion, sums: Links) -> None:
    """Each estimate goes up or down to a multiple, so that totals, round spans and the found `sums` add up."""
    rows, settings, log = conversion.rows, conversion.settings, conversion.log
    sheet = _Sheet(conversion, settings.linking.links(rows).join(sums))
    series, count = sheet.entries.series, len(sheet.values)
    unit = np.array([own or 0.0 for own in settings.round_to])[rows.names.item[series]]
    values = divide(sheet.values, unit)
    usable = ~sheet.equations.touches(unit == 0)
    equations, _ = sheet.equations.take(usable).in_units(unit)
    spans, _ = sheet.spans.take(~sheet.spans.touches(unit == 0)).in_units(unit)
    whole = np.rint(spans.right)
    conditions = equations.join(replace(spans, right=whole).take(np.isclose(spans.right, whole, 1e-13, 1e-9)))
    # Where the reported values miss an equation by their rounding, that miss is one more figure to round.
    missing = np.flatnonzero(equations.is_missed(values))
    found = round_controlled(
        np.append(values, equations.misses(values)[missing]),
        conditions.with_slack(mask_of(missing, len(conditions)), factor=-1),
    )
    failed = found.failed[:count]
    company = rows.names.company.repeat(rows.width)
    if (in_the_way := np.isin(company[sums.head], company[series[failed]])).any():
        note_not_kept(sums.take(in_the_way), "no rounding keeps it", conversion)
        round_output(conversion, sums.take(~in_the_way))
        return

    def problem(code: str, at: Ints, **data: Any) -> Problem:
        """It names the period of each series' first place."""
        periods = np.array([str(label) for label in settings.target.labels(sheet.entries.start[at])], dtype=object)
        return Problem(code, series[at], period=periods, **data).take(np.unique(series[at], return_index=True)[1])

    verdict = np.where(found.gave_up[:count][failed], "a long search found no way", "there is no way")
    unrounded = problem("cannot_round", failed.nonzero()[0], unit=unit[failed], verdict=verdict)
    if len(unrounded) and settings.errors == "raise":
        raise CalendarizeError(unrounded.sentence(rows.names), unrounded.code)
    missed = usable.nonzero()[0][missing[found.values[count:] != 0]]
    missed = missed[sheet.name[missed] != ""]
    log.add(unrounded, problem("rounded_total_missed", sheet.head[missed], equation=sheet.name[missed]))
    for step in set(filter(None, settings.round_to)):
        at, digits = (unit == step) & ~failed, -int(Decimal(str(step)).as_tuple().exponent)
        multiples = found.values[:count][at] * step
        # So that 3 tenths give 0.3, and not 0.30000000000000004. Adding 0 turns -0.0 into 0.0.
        conversion.output.values[sheet.place[at]] = (multiples.round(digits) if 0 < digits < 16 else multiples) + 0.0

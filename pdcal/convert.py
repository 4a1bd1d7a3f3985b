"""The whole conversion, from the rows that were read to their estimates. Start reading here."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pdcal.calendars.targets import Regular
from pdcal.core.arrays import unit_for
from pdcal.core.problems import Log, Problem
from pdcal.core.progress import progress_bar
from pdcal.engine.batch import Batch, without_refused
from pdcal.engine.conversion import Conversion
from pdcal.engine.doubts import doubts
from pdcal.engine.fit import Fit
from pdcal.engine.options import Method, Settings
from pdcal.engine.planning import batches, chunks, rules_of
from pdcal.models.base import take_params
from pdcal.reading.rows import Rows
from pdcal.reconcile.linked import reconcile
from pdcal.reconcile.periods import round_output
from pdcal.reconcile.pieces import spans_of
from pdcal.resolve.resolve import resolve
from pdcal.solver.determined import follow_from

_PROPORTIONAL = Method.of("proportional")
_IN_PROPORTION = "auto", "proportional", "prorata"
_SERIES_FOR_EACH_SPAN = 8
"""From so many on, series with the same spans are quicker to convert by their weights."""


def convert(rows: Rows, settings: Settings, log: Log | None = None) -> Conversion:
    log = log or rows.start_log(settings.errors)
    resolved = resolve(rows, rules_of(rows, settings), log)  # vintages, ledgers, fees and registers end here
    planned = batches(resolved, rows, settings, log)
    conversion = Conversion(rows, settings, log, planned)
    is_asked = any(batch.plan.progress for batch in planned)
    with progress_bar(sum(map(len, planned)), is_asked or settings.progress) as advance:
        amounts = [batch for batch in planned if batch.denominators is None]
        for batch in sorted(amounts, key=lambda batch: batch.leaders is not None):  # a follower comes after its leader
            _fit(batch, conversion, advance)
        sums = reconcile(conversion)
        for batch in planned:
            for own in filter(len, _ratios(batch, conversion)):
                _fit(own, conversion, advance)
    if any(settings.round_to):
        round_output(conversion, sums)
    for problem in settings.pattern_problems:  # a series with no values goes without anything
        log.add(problem if problem.series is None else problem.take(np.isin(problem.series, rows.spans.series)))
    name = getattr(settings.target, "name", "")  # "LTM" and "NTM" count from the last actual
    if name and rows.unused_marks is not None:
        log.add(Problem("unused_marks", np.arange(rows.series_count), name=rows.unused_marks, target=name))
    if log.skipped.any():
        conversion.drop_skipped()
    conversion.trim()
    return conversion


def _fit(whole: Batch, conversion: Conversion, advance: Callable[[int], object]) -> None:
    """Solve a batch, some series at a time."""
    lots = chunks(whole)
    for batch in map(whole.take, lots) if len(lots) > 1 else [whole]:
        for fit in without_refused(partial(Fit, fits=conversion.fits), _by_weights(batch, conversion), conversion.log):
            conversion.log.add(*(problem.renumbered(fit.batch.series) for problem in doubts(fit)))
            conversion.fits.add(fit.batch, fit.params, fit.solved, fit)
            conversion.write_fit(fit)
        advance(len(batch))


def _by_weights(batch: Batch, conversion: Conversion) -> Batch:
    """Convert many series that have the same spans and no pattern, as a wide frame has, by one product of matrices.

    A series for each span, with 1 there and 0 elsewhere, gives the weights. This returns the series that are left.
    """
    kind, spans, reported, stretches, *_ = batch.resolved
    count, rest = divmod(len(spans), len(batch))
    if rest or len(batch) < _SERIES_FOR_EACH_SPAN * count or batch.method.name not in _IN_PROPORTION:
        return batch
    rows, values = batch.rows, spans.value.reshape(-1, count)
    extras = batch.pattern, batch.leaders, rows.lives, rows.ratios, spans.variance, batch.rates
    if (
        spans is not reported
        or len(stretches) != len(spans)
        or batch.forecast
        or not isinstance(batch.target, Regular)
        or any(own is not None for own in extras)
    ):
        return batch
    if any((side.reshape(-1, count) != side[:count]).any() for side in (stretches.start, stretches.stop)):
        return batch
    sample = batch.take(np.zeros(count, dtype=np.int64))
    resolved = sample.resolved.changed(lambda own: replace(own, value=np.eye(count).ravel()))
    method = _PROPORTIONAL if batch.method.name == "auto" else batch.method
    fit = Fit(replace(sample, resolved=resolved, method=method, nonnegative=False), conversion.fits)
    if any(doubts(fit)) or not len(fit.periods) or fit.solved.length[0] > 30 * count:
        return batch
    solved = fit.solved.of_series(0 * batch.series)
    cells = kind.totals(spans, batch.grid)
    params = batch.method.model.fit(
        replace(fit.data, spans=cells, reported=cells, solved=solved, call=batch.call(solved))
    )
    # The others need the bound at 0, the model or other units.
    least = (values @ fit.totals(fit.solved.single_cells()).reshape(count, -1)).min(axis=1)
    is_plain = (least > 0) & (unit_for(least) == 1) & ~params.get("_uses_model", np.False_)
    if is_plain.any():
        own, plain = batch.where(is_plain), is_plain.nonzero()[0]
        first, last = fit.periods.number[[0, -1]]
        conversion.fits.add(own, take_params(params, plain), solved.take(plain))
        conversion.note_filled(own.series, first, last + 1)
        runs = sliding_window_view(conversion.output.values, len(fit.periods) // count, writeable=True)
        runs[conversion.output.place(own.series, first)] = values[plain] @ fit.values(fit.periods).reshape(count, -1)
    return batch.where(~is_plain)


def _ratios(batch: Batch, conversion: Conversion) -> list[Batch]:
    """`per=`: a numerator is converted like any amount, unless it is better to take its denominator as its pattern.

    That makes the ratio itself smooth. It is better where the denominator is known for spans that the ratio is not, or
    has been given another method. A denominator of one sign can serve, unless the ratio has a pattern of its own.
    """
    if batch.denominators is None:
        return []
    fits, settings = conversion.fits, batch.settings
    has_result = fits.owner[batch.denominators] >= 0
    conversion.log.add(Problem("denominator_has_no_result", batch.series[~has_result]))
    batch = batch.where(has_result)
    if not len(batch) or batch.leaders is not None:
        return [batch]
    denominators = np.asarray(batch.denominators)
    spans = batch.kind.totals(batch.resolved.spans, batch.grid)
    solved = spans.observed_range().widened(batch.periods().pieces)
    theirs = spans_of(fits, denominators, lambda fit: fit.spans.binding()).of_series(denominators)
    is_sparse = theirs.any_by_series((theirs.within(solved).length > 0) & ~follow_from(spans, theirs), len(batch))
    column = batch.rows.names.item[denominators]
    follows = is_sparse | (
        np.array([own.name != "auto" for own in settings.methods])[column] & (batch.method.name == "auto")
    )
    follows &= np.array([batch.pattern is None or own == batch.pattern for own in settings.patterns])[column]
    follows &= batch.method.name in _IN_PROPORTION
    cells = solved.take(follows).single_cells()
    values = fits.totals(cells.renumbered(denominators))
    follows &= cells.any_by_series(~(values <= 0), len(batch)) != cells.any_by_series(~(values >= 0), len(batch))
    conversion.log.add(Problem("numerator_converted_alone", batch.series[is_sparse & ~follows]))
    return [replace(batch, leaders=denominators).where(follows), batch.where(~follows)]

"""The order of a backtest: resolve the rows, hide spans, let each method estimate them, and score."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from pdcal.backtest.estimates import estimate_hidden
from pdcal.backtest.methods import MethodsLike, read_methods
from pdcal.backtest.phases import Phase, phases
from pdcal.backtest.scores import score_table, sizes
from pdcal.backtest.true_spans import TrueSpans, read_true_spans
from pdcal.backtest.untested import ALL_ZERO, TOO_SHORT, UNREADABLE, left_out, method_warnings, refusal
from pdcal.core.arrays import Floats, is_run_start, mask_of
from pdcal.core.catalogue import CATALOGUE
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import PEAK
from pdcal.core.problems import Log, warn
from pdcal.engine.options import Options
from pdcal.reading.rows import Rows


def backtest(table: Rows, methods: MethodsLike) -> pd.DataFrame:
    options_by_label = read_methods(methods)
    if PEAK in table.kinds_present:
        raise CalendarizeError("backtest() compares methods, and peaks have none. Leave them out of values=.")
    table = _without_estimates(table)
    data_log = table.start_log("skip")
    truth = read_true_spans(table, data_log)
    all_phases, count = phases(truth), table.key_count * table.width
    times_hidden = np.zeros(len(truth), dtype=np.int64)
    for phase in all_phases:
        times_hidden += phase.hidden

    size = np.bincount(truth.series, sizes(truth) * times_hidden, minlength=count)
    has_spans, has_hidden = mask_of(truth.series, count), mask_of(truth.series[times_hidden > 0], count)
    testable = size > 0
    lines = left_out(table, ~has_spans, UNREADABLE)
    lines += left_out(table, has_spans & ~has_hidden, TOO_SHORT)
    lines += left_out(table, has_hidden & ~testable, ALL_ZERO)

    misses = np.zeros((len(options_by_label), count))
    for row, (label, options) in enumerate(options_by_label.items()):
        log = Log(table.names, "skip", [code for code, entry in CATALOGUE.items() if entry.level == "doubt"])
        try:
            misses[row] = _total_misses(table, truth, all_phases, options, log)
        except CalendarizeError as error:
            raise CalendarizeError(f"methods, {label!r}: {error}", error.code) from error
        lines += left_out(table, testable & ~np.isfinite(misses[row]), refusal(table, label, log))
        lines += method_warnings(table, label, log)

    tested = testable & np.isfinite(misses).all(axis=0)
    message = "\n".join([*lines, str(data_log.warning() or "")]).strip()
    if not tested.any():
        raise CalendarizeError(f"backtest() has nothing to test.\n{message or 'The input has no rows with dates.'}")
    if message:
        warn("backtest_incomplete", text=message)
    span_count = int(np.count_nonzero(times_hidden[tested[truth.series]]))
    return score_table(list(options_by_label), 100 * misses[:, tested] / size[tested], span_count)


def _without_estimates(table: Rows) -> Rows:
    """An estimate is no truth to score against, nor is the bill that corrects it."""
    if table.estimated is None:
        return table
    is_estimate = table.estimated[table.spans.row]
    corrects_one = np.roll(is_estimate, 1) & ~is_run_start(table.spans.series) & table.given["true_up"]
    return replace(table, spans=table.spans.take(~is_estimate & ~corrects_one))


def _total_misses(table: Rows, truth: TrueSpans, all_phases: list[Phase], options: Options, log: Log) -> Floats:
    """For each series, one method's absolute misses over all phases. NaN where it refuses the series in any."""
    total = np.zeros(table.key_count * table.width)
    for phase in all_phases:
        hidden = truth.take(phase.hidden)
        miss = np.abs(estimate_hidden(table, truth, phase, options, log) - hidden.value) * hidden.weight
        total += np.bincount(hidden.series, miss, minlength=len(total))
    return total

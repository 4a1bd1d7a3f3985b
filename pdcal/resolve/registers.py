"""A meter's register: from its reads to what was used between them."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pdcal.calendars.days import month_of
from pdcal.calendars.periods import count_in_series
from pdcal.core.arrays import Bools, is_run_start, previous_of
from pdcal.core.problems import Log
from pdcal.core.spans import Spans
from pdcal.reading.rows import Rows

_MOST_TIMES = 10
"""A register that goes round has used at most so many times its highest daily use elsewhere."""


def _falls_yearly(use: Spans, falls: Bools) -> Bools:
    """The falls of the series that fall every nine to fifteen months, as totals for the year so far do."""
    series, found = use.series[falls], np.zeros_like(falls)
    follows, months_apart = ~is_run_start(series), np.diff(month_of(use.stop[falls] - 1), prepend=0)
    is_irregular = count_in_series(series, follows & (np.abs(months_apart - 12) > 3)) > 0
    found[falls] = (count_in_series(series, follows) > 0) & ~is_irregular
    return found


def use_between_reads(reads: Spans, rows: Rows, log: Log) -> Spans:
    """`reads` has a span of one day for each read, and no day twice."""
    is_estimate = reads.marked("estimated")
    # An estimate is needless between an earlier read and a later actual one.
    last_actual = pd.Series(reads.stop).where(~is_estimate).groupby(reads.series).transform("max").to_numpy()
    is_needless = is_estimate & (reads.stop <= last_actual) & ~reads.is_first
    if rows.given["true_up"]:
        log.add(reads.problem("estimated_read", is_needless))
        reads = reads.take(~is_needless)
        is_estimate = is_estimate[~is_needless]
        is_needless = is_needless[~is_needless]

    limit = np.full(len(reads), np.nan) if rows.rollover is None else rows.rollover[reads.row]
    is_beyond = ~np.isnan(limit) & ((reads.value < 0) | (reads.value >= limit))
    log.add(reads.problem("beyond_rollover", is_beyond, value=reads.value, rollover=limit))

    before, is_later = previous_of(reads.value), ~reads.is_first
    falls = is_later & (reads.value < before)
    after_estimate = previous_of(is_estimate)
    use = replace(
        reads,
        start=np.where(is_later, previous_of(reads.stop), reads.start),
        value=reads.value - before + np.where(falls, limit, 0.0),
        terms=None if reads.terms is None else reads.terms - reads.terms[np.arange(len(reads)) - 1],
    )
    new_meter = np.isnan(use.value)  # it falls, and has no limit to pass

    # A fall may undo an estimate that was too high, if it stays above the last actual read.
    last_firm = pd.Series(reads.value).where(~is_estimate | ~is_later).ffill().to_numpy()
    overshot = falls & after_estimate & (reads.value >= previous_of(last_firm))
    rate = pd.Series(use.value / use.length)
    highest = rate.where(is_later & ~falls).groupby(reads.series).transform("max")
    others = rate.where(is_later & ~falls & (rate < highest)).groupby(reads.series)
    second = others.transform("max").where(others.transform("count") > 1)
    leaps = ~falls & is_later & np.asarray((rate > 2 * _MOST_TIMES * second) & (second > 0))
    problem = partial(use.problem, before=before, after=reads.value, use=use.value)
    log.add(
        problem("falls_every_year", _falls_yearly(use, new_meter & ~overshot)),
        problem("estimate_too_high", overshot & previous_of(is_needless)),
        problem("last_estimate_too_high", overshot & ~previous_of(is_needless)),
        problem("new_meter", new_meter & ~overshot),
        problem("register_leaps", leaps),
        problem("rollover_too_large", falls & ~overshot & (rate > _MOST_TIMES * highest).to_numpy()),
    )
    if reads.estimated is not None:  # the use up to an actual read is an estimate too, if the read before it is
        use = replace(use, estimated=is_estimate | after_estimate)
    return use.take(is_later & ~new_meter)

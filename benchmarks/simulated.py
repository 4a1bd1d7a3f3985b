"""Simulated tables for the speed benchmarks."""

import numpy as np
import pandas as pd


def _levels(rng, series, length):
    """Positive random walks, whose sizes differ from series to series."""
    growth = rng.normal(0.03, 0.08, (series, length)) - 0.03 * (length > 20)
    return rng.lognormal(12, 2, (series, 1)) * np.exp(growth.cumsum(axis=1) / max(length / 20, 1) ** 0.5)


def _frame(edges, values):
    """A long table from each series' boundaries, in days since 1970."""
    series, length = values.shape
    days = edges.astype("M8[D]").astype("M8[s]")
    return pd.DataFrame(
        {
            "id": np.arange(series).repeat(length),
            "start": days[:, :-1].ravel(),
            "end": days[:, 1:].ravel() - np.timedelta64(1, "D"),
            "v": values.ravel(),
        }
    )


def fiscal_years(length, columns):
    values = _levels(np.random.default_rng(0), columns, length).T
    return pd.DataFrame(values, pd.period_range("2001", periods=length, freq="Y-MAR"))


def four_week_spans(length):
    edges = 10_958 + 28 * np.arange(length + 1)
    return _frame(edges[None], _levels(np.random.default_rng(0), 1, length)).drop(columns="id")


def _week_year_edges(rng, series, length):
    """Each series has its own first year, closing month and closing weekday."""
    month = rng.integers(20 * 12, 40 * 12, (series, 1)) + 12 * np.arange(length + 1)
    next_month = month.astype("M8[M]").astype("M8[D]").astype(np.int64)
    return next_month - (next_month - rng.integers(0, 7, (series, 1))) % 7


def week_years(series, length):
    """Years of 52 or 53 weeks."""
    rng = np.random.default_rng(0)
    return _frame(_week_year_edges(rng, series, length), _levels(rng, series, length))


def filings(series, years=10):
    """Four year-to-date rows a year, each filed once. A tenth are restated a year later."""
    rng = np.random.default_rng(0)
    edges = _week_year_edges(rng, series, years)
    start = edges[:, :-1, None].repeat(4, axis=2)
    stop = start + 91 * np.arange(1, 5)
    stop[:, :, 3] = edges[:, 1:]
    quarters = (_levels(rng, series, years)[:, :, None] * rng.uniform(0.8, 1.2, stop.shape)).round()
    first, last = (days.ravel().astype("M8[D]").astype("M8[s]") for days in (start, stop - 1))
    frame = pd.DataFrame(
        {"id": np.arange(series).repeat(4 * years), "start": first, "end": last, "v": quarters.cumsum(axis=2).ravel()}
    )
    frame["filed"] = frame["end"] + pd.Timedelta(40, "D")
    again = frame.sample(frac=0.1, random_state=0)
    again = again.assign(
        v=(again["v"] * rng.normal(1, 0.02, len(again))).round(), filed=again["filed"] + pd.Timedelta(365, "D")
    )
    return pd.concat([frame, again]).sort_values(["id", "filed"], ignore_index=True)


def bills(meters, length=10):
    """Seasonal bills of 28 to 33 days. One meter in fifty has a zero bill."""
    rng = np.random.default_rng(0)
    edges = rng.integers(19_000, 19_365, (meters, 1)) + rng.integers(28, 34, (meters, length + 1)).cumsum(axis=1)
    season = 1 + 0.6 * np.cos(2 * np.pi * edges[:, 1:] / 365.25)
    values = rng.lognormal(6, 0.5, (meters, 1)) * season * rng.lognormal(0, 0.25, season.shape)
    zeroed = np.arange(0, meters, 50)
    values[zeroed, rng.integers(0, length, len(zeroed))] = 0
    return _frame(edges, values.round())


def mixed_stock(years):
    """An airline process, seen at quarter ends only until its last five years."""
    shocks = np.random.default_rng(0).normal(0, 0.005, 12 * years + 13)
    changes = np.convolve(shocks, np.convolve([1, 0.3], [1, *[0] * 11, -0.7]), "valid")
    logs = changes.reshape(years, 12).cumsum(axis=0).ravel().cumsum() / max(years / 14, 1) + 0.05 * np.sin(
        np.arange(12 * years) * np.pi / 6
    )
    levels = pd.Series(np.exp(10 + logs), pd.period_range("1900-01", periods=12 * years, freq="M"))
    return levels.where((levels.index.month % 3 == 0) | (np.arange(len(levels)) >= len(levels) - 60))


def _spans(start, stop):
    """Spans of days from 1901, whose values are the totals of one seasonal and noisy daily series."""
    days = np.arange(stop.max())
    running = np.append(0, 10 + 3 * np.cos(days / 58) + np.random.default_rng(0).normal(size=len(days))).cumsum()
    first = np.datetime64("1901-01-01")
    return pd.DataFrame({"start": first + start, "end": first + stop - 1, "v": running[stop] - running[start]})


def monthly_bills(count):
    edges = np.random.default_rng(0).integers(27, 34, count + 1).cumsum()
    return _spans(edges[:-1], edges[1:])


def crossing_bills(count):
    """Each starts ten days before the last one ends."""
    start = 30 * np.arange(count)
    return _spans(start, start + 40)


def mixed_flow(count):
    """Quarters for a quarter of the spans, and then months."""
    months = np.append(0, np.where(np.arange(count) < count // 4, 3, 1).cumsum())
    edges = ((np.datetime64("1901-01") + months).astype("M8[D]") - np.datetime64("1901-01-01")).astype(int)
    return _spans(edges[:-1], edges[1:])

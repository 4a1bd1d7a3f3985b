"""What must be true of any conversion of a simulated table."""

import io
import pickle
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import pdcal
from tests.options.catalogue import INDICATOR
from tests.options.simulated import CLOSING, DAY, KEYS, NO_RATIO, UNREADABLE, closing_day

RTOL = 1e-7
"""The iterative methods and raking stop at about 1e-9."""


class Path(NamedTuple):
    """One column of one series of a result, as it was known on one date."""

    start: np.ndarray
    end: np.ndarray
    values: np.ndarray

    def within(self, start, end):
        chosen = (self.start >= start) & (self.end <= end)
        return Path(*(field[chosen] for field in self))

    def covers(self, start, end):
        return len(self.start) > 0 and self.start[0] == start and self.end[-1] == end


def long(result):
    """Indexed as `table()` is, by keys, column and period."""
    if isinstance(result, pd.Series):
        return result
    stacked = pd.concat(dict(result.items()), names=["column"])
    return stacked.reorder_levels([*result.index.names[:-1], "column", "period"]).sort_index()


def _days_of(periods):
    """The first and last day of each."""
    if isinstance(periods, pd.IntervalIndex):
        return periods.left.to_numpy("M8[D]"), periods.right.to_numpy("M8[D]")
    if isinstance(periods, pd.PeriodIndex):
        return tuple(periods.asfreq("D", side).asi8.astype("M8[D]") for side in ("start", "end"))
    return tuple(np.array([each.asfreq("D", side).ordinal for each in periods], "M8[D]") for side in ("start", "end"))


def paths(case, result):
    """By (key, date, column). The date is None without `as_of`."""
    index, found = result.index, {}
    start, end = (days[index.codes[-1]] for days in _days_of(index.levels[-1]))
    frame = pd.DataFrame(result)
    for labels, rows in frame.groupby(level=index.names[:-1]).indices.items():
        named = dict(zip(index.names, labels, strict=False))
        date = named.get("as_of", pd.Timestamp(case.as_of) if isinstance(case.as_of, str) else None)
        for column in frame:
            values = frame[column].to_numpy()[rows]
            found[labels[:2], date, named.get("item", column)] = Path(start[rows], end[rows], values)
    return found


def _known(truth, key, date):
    return [row for row in truth if row.key == key and (date is None or row.filed <= date)]


def _without_a_ratio(rows):
    """The span that has none is a gap. So is the next, where that follows from a subtraction."""
    lost = [row for row in rows if row.number == NO_RATIO or (row.number == NO_RATIO + 1 and row.earlier.any())]
    return [row for row in rows if not any(row is each for each in lost)]


def _day(timestamp):
    return np.datetime64(timestamp, "D")


def _reported(row, column):
    a, b, total, profit = row.values
    return {"a": a, "b": b, "total": total, "margin": 100 * profit / a}[column]


def _added_up(found, label, kind, start, end):
    """What the path with this label gives for these days."""
    key, date, column = label
    values = found[label].within(start, end).values
    if kind == "stock":
        own = found[label]
        return own.values[own.end == end][0]
    if column == "margin":
        return np.average(values, weights=found[key, date, "a"].within(start, end).values)
    return values.mean() if kind == "mean" else values.sum()


def _keeps_totals(case):
    return getattr(case.method, "linked", True) and not isinstance(case.method, pdcal.Nearest)


def _step(case):
    """How far `round_to` may move an estimate."""
    return case.round_to or 0


def check_estimates(case, simulated, fit):
    dates = pd.to_datetime(np.atleast_1d(case.as_of)) if case.as_of else [None]
    columns = ["a", "b"] + ["total"] * bool(case.identities) + ["margin"] * bool(case.per)
    keys = {row.key for row in simulated.truth}
    estimates = paths(case, fit.estimates) if len(fit.estimates) else {}
    expected = {(key, date, column) for key in keys for date in dates for column in columns}
    assert set(estimates) <= expected
    for key, _, _ in expected - set(estimates):  # the rows leave too much of its twelve months open
        assert case.incomplete in ("drop", "partial")
        assert case.target == "NTM" or (case.target == "LTM" and case.errors == "skip_rows" and key == UNREADABLE)
        assert key in set(fit.problems.query("action == 'empty'")[KEYS].itertuples(index=False))
    if not estimates:
        return

    steps = None if case.kind == "peak" else paths(case, fit.interpolated)
    for label, path in estimates.items():
        rows = _known(simulated.truth, *label[:2])
        if case.per == "some" and label[2] == "margin":
            rows = _without_a_ratio(rows)
        _check_periods(case, label, path, rows)
        if case.kind == "peak":
            _check_peaks(case, label, path, rows)
        elif _keeps_totals(case):
            _check_spans(label, steps, rows)
            _check_against_steps(case, label, path, steps, rows, simulated.truth)
        if case.round_to:
            _check_rounding(case, label, path, rows)
    if case.identities or case.totals:
        _check_equations(case, estimates, simulated.truth)


def _follows_the_indicator(case, key):
    """The temperatures go on for longer."""
    return case.pattern is INDICATOR or case.uses("regression") or (case.uses("pattern by key") and key[0] == "fuel")


def _is_covered(path, rows):
    """Which periods lie wholly within the rows' days."""
    start, end = (np.array([_day(getattr(row, side)) for row in rows])[:, np.newaxis] for side in ("start", "end"))
    shared = (np.minimum(end, path.end) - np.maximum(start, path.start)).astype(int) + 1
    return shared.clip(0).sum(axis=0) == (path.end - path.start).astype(int) + 1


def _check_periods(case, label, path, rows):
    """The right periods are there, and only a gap or the time beyond the rows is NaN."""
    key, date, _ = label
    actuals = [row for row in rows if not row.estimated]
    if case.target == "LTM":
        assert list(path.end) == [_day(actuals[-1].end)] or (case.active and key == CLOSING), label
    elif case.target == "NTM":
        assert list(path.start) == [_day((date or actuals[-1].end) + DAY)] or (case.active and key == CLOSING), label
    elif case.target == "M":
        assert path.start[0] <= _day(rows[0].end), label
        assert path.end[-1] >= _day(rows[-1].end - 31 * DAY), label
        if case.incomplete == "extrapolate" and case.kind != "peak" and not (case.active and key == CLOSING):
            last_day = "2025-06-30" if _follows_the_indicator(case, key) else "2026-12-31"
            assert path.end[-1] == np.datetime64(last_day), label

    may_be_missing = np.zeros(len(path.values), dtype=bool)
    if case.incomplete in ("drop", "partial") or case.kind == "peak":
        may_be_missing |= path.end > _day(rows[-1].end)
        for before, after in pairwise(rows):
            if before.end + DAY < after.start:
                gap_stop = after.end if after.kind == "stock" else after.start
                may_be_missing |= (path.end > _day(before.end)) & (path.start < _day(gap_stop))
    if case.active and key == CLOSING and (rows[0].kind in ("stock", "mean", "peak") or label[2] == "margin"):
        may_be_missing |= path.end > _day(closing_day(case))
    assert np.isfinite(path.values[~may_be_missing]).all(), (label, path.start[np.isnan(path.values)])


def _check_spans(label, steps, rows):
    """Summed back, the grid's steps give every binding value."""
    rows = [row for row in rows if not row.relative_error]
    found = [_added_up(steps, label, row.kind, _day(row.start), _day(row.end)) for row in rows]
    assert_allclose(found, [_reported(row, label[2]) for row in rows], RTOL, err_msg=str(label))


def _day_of_the_level(case, label, truth, end):
    """That of a row within a week, among the series that must add up."""
    keys = {row.key for row in truth if row.key == label[0] or (case.totals and row.key[0] == label[0][0])}
    rows = [row for key in keys for row in _known(truth, key, label[1])]
    if case.per == "some" and label[2] == "margin":
        rows = _without_a_ratio(rows)
    return next((_day(row.end) for row in rows if abs(_day(row.end) - end) <= np.timedelta64(7, "D")), end)


def _check_against_steps(case, label, path, steps, rows, truth):
    """Each period is made of its steps."""
    is_whole = np.isfinite(path.values) & (_is_covered(path, rows) | (case.incomplete != "partial"))
    found, expected = [], []
    for start, end, value in zip(*(field[is_whole] for field in path), strict=True):
        if steps[label].within(start, end).covers(start, end):
            found.append(value)
            end = _day_of_the_level(case, label, truth, end) if rows[0].kind == "stock" else end
            expected.append(_added_up(steps, label, rows[0].kind, start, end))
    assert_allclose(found, expected, RTOL, _step(case), err_msg=str(label))


def _check_peaks(case, label, path, rows):
    for start, end, value in zip(*path, strict=True):
        touching = [_reported(row, label[2]) for row in rows if row.start <= end and start <= row.end]
        if touching and np.isfinite(value):
            assert_allclose(value, max(touching), RTOL, _step(case), err_msg=f"{label} {start}")


def _check_rounding(case, label, path, rows):
    values = path.values[np.isfinite(path.values)]
    assert (values % case.round_to == 0).all(), label
    for row in rows:
        start, end = _day(row.start), _day(row.end)
        is_flow = row.kind in ("flow", "register", "year to date") and label[2] != "margin"
        if is_flow and _keeps_totals(case) and not row.relative_error and path.within(start, end).covers(start, end):
            assert path.within(start, end).values.sum() == _reported(row, label[2]), (label, row)


def _check_equations(case, estimates, truth):
    equations = []
    for key, date, column in estimates:
        if case.identities and column == "total":
            equations.append([(key, date, name) for name in ("total", "a", "b")])
        if case.totals and key[1] == "all" and column != "margin" and case.kind != "peak":
            equations.append([((key[0], region), date, column) for region in ("all", "east", "west")])
    assert equations or case.kind == "peak" or case.target == "NTM"
    for labels in filter(set(estimates).issuperset, equations):
        terms = [pd.Series(estimates[label].values, estimates[label].start) for label in labels]
        terms = pd.concat(terms, axis=1, sort=True).dropna()
        if case.incomplete == "partial" and labels[0][0] != labels[1][0]:  # series may cover other days of a period
            for label in labels:
                path, rows = estimates[label], _known(truth, *label[:2])
                terms = terms[terms.index.isin(path.start[_is_covered(path, rows)])]
        if case.active and case.kind == "mean" and case.totals:  # the closing month's mean is over fewer days
            terms = terms[terms.index < closing_day(case).replace(day=1)]
        assert len(terms) or case.target in ("LTM", "NTM"), labels
        assert_allclose(terms[0], terms[1] + terms[2], RTOL, err_msg=str(labels))


def check_rates(case, fit, plain):
    """Each estimate is that of the call without rates, times a rate from about its own days."""
    found, expected = long(fit.estimates), long(plain.estimates)
    assert found.index.equals(expected.index)
    is_ratio = np.array(["margin" in label for label in found.index], dtype=bool)
    _same(found[is_ratio], expected[is_ratio], _step(case))
    start, end = _days_of(found.index.get_level_values("period"))
    means = np.array([case.multiply_by[first:last].mean() for first, last in zip(start, end, strict=True)])
    is_amount = ~is_ratio & (expected > 100).to_numpy()
    rates = (found / expected)[is_amount]
    assert rates.between(0.99, 2.01).all()
    if case.kind in ("flow", "mean", "peak") and case.incomplete != "partial" and not case.active:
        assert_allclose(rates, means[is_amount], 0.05)


# Each verb's check takes the case, the simulated table and the fit.


def _first_series(case, fit):
    """As `series=` and `column=`, and as a label of `table()`."""
    key = fit.estimates.index[0][:-1]
    return ({"series": key}, key) if case.in_rows else ({"series": key, "column": "b"}, (*key, "b"))


def _same(found, expected, atol=0):
    assert_allclose(found.reindex(expected.index), expected, RTOL, atol)


def table(case, simulated, fit):
    found = fit.table()
    assert len(found) == fit.estimates.size
    _same(found["estimate"], long(fit.estimates))
    assert not (found["lower"] > found["estimate"] * (1 + RTOL)).any()
    assert not (found["upper"] < found["estimate"] * (1 - RTOL)).any()
    assert not (found["std_error"] < 0).any()
    assert found["coverage"].between(0, 1).all()
    assert not (found.loc[found["status"] == "exact", "estimated_share"] > 0).any()
    assert not (found["estimated_share"] > 0).any() or case.estimated or case.true_up


def total(case, simulated, fit):
    """Without `totals=`, it is the sum of the trades' regions wherever that has all its terms."""
    found, lines = fit.total(by="trade"), fit.table()
    assert not ((found["lower"] > found["estimate"] * (1 + RTOL)) | (found["filled"] > found["upper"] * 1.01)).any()
    parts = lines[lines.index.get_level_values("region") != "all"] if case.totals else lines
    sums = parts.groupby(list(found.index.names))[["estimate", "filled", "std_error"]].sum()
    found = found.dropna(subset="estimate")
    _same(sums["estimate"], found["estimate"], 1e-6)
    _same(sums["filled"], found["filled"].fillna(0), 1e-6)
    assert not (found["std_error"] > sums["std_error"].reindex(found.index) * (1 + RTOL)).any()


def accrual(case, simulated, fit):
    """It is what a conversion fills in, from the last bill to the date."""
    options = {name: own for name, own in simulated.options.items() if name not in ("incomplete", "round_to")}
    described = simulated.frame.calendarize(**simulated.description)
    found = described.accrual("2024-06-30", **options).query("days > 0").dropna(subset="estimate")
    days = pd.IntervalIndex.from_arrays([found["billed_to"].max() + DAY], [pd.Timestamp("2024-06-30")], "both")
    latest = found[found["billed_to"] == found["billed_to"].max()]
    whole = described.fit(days, incomplete="estimate", **options).table().droplevel("period")
    assert_allclose(whole.loc[latest.index, "filled"], latest["estimate"], 1e-5)


def params(case, simulated, fit):
    assert set(fit.params.index) >= set(long(fit.estimates).index.droplevel("period"))
    assert fit.params["method"].notna().all()


def problems(case, simulated, fit):
    assert (fit.problems["reason"].str.len() > 0).all()
    assert not fit.problems["reason"].str.contains("[{}]").any()
    assert fit.spans["used"].any()


def explain(case, simulated, fit):
    lines, expected = fit.explain(), long(fit.estimates).dropna()
    amounts = lines.groupby(list(expected.index.names))["amount"]
    _same(amounts.max() if case.kind == "peak" and not case.round_to else amounts.sum(), expected)


def covariance(case, simulated, fit):
    chosen, label = _first_series(case, fit)
    errors = fit.table()["std_error"].sort_index().loc[label]
    # A variance of 0 comes out as rounding error in values of about 1e4, and its root is then far larger.
    assert_allclose(np.sqrt(np.diag(fit.covariance(**chosen)).clip(0)), errors, 1e-5, 1e-2)


def weights(case, simulated, fit):
    found = fit.weights()
    assert found.index.equals(fit.table().index)
    assert (found.notna().all(axis=1) == fit.table()["estimate"].notna()).all()
    is_linear = case.method == "auto" and case.spans != "mixed" and case.forecast is None
    if is_linear and not case.in_rows and not case.decimal and case.errors == "raise" and not case.relative_error:
        for column in "a", "b":
            again = found.xs(column, level="column") @ simulated.frame.loc[found.columns, column]
            _same(again, fit.estimates[column], _step(case))


def revisions(case, simulated, fit):
    _same(fit.revisions().ffill(axis=1).iloc[:, -1], long(fit.estimates))


def benchmark_ratios(case, simulated, fit):
    found = fit.benchmark_ratios()
    _same(found["result"], long(fit.interpolated).dropna())


def summary(case, simulated, fit):
    assert repr(fit) == fit.summary()
    assert "<table" in fit._repr_html_()


def pickling(case, simulated, fit):
    again = pickle.loads(pickle.dumps(fit))
    assert_frame_equal(again.table(), fit.table(), rtol=RTOL)
    assert_frame_equal(again.problems, fit.problems)


def plot(case, simulated, fit):
    from matplotlib.figure import Figure

    for view in "path", "totals":
        assert fit.plot(Figure().subplots(), view=view, **_first_series(case, fit)[0]).has_data()


def to_excel(case, simulated, fit):
    fit.to_excel(file := io.BytesIO())
    written = pd.read_excel(file).select_dtypes("number").to_numpy(float)
    assert_allclose(np.nansum(written), np.nansum(fit.estimates), RTOL)


def on_dask(case, simulated):
    import dask.dataframe as dd

    import pdcal.dask

    lazy = pdcal.dask.calendarize(dd.from_pandas(simulated.frame, npartitions=3), **simulated.description)
    return lazy.to(case.target, **simulated.options)


def dask(case, simulated, fit):
    lazy = on_dask(case, simulated)
    found, expected = lazy.compute(scheduler="synchronous"), fit.estimates.reset_index()
    assert found.dtypes.to_dict() == lazy.dtypes.to_dict()
    if case.target in ("LTM", "NTM"):
        days = pd.IntervalIndex(expected.pop("period"))
        expected = expected.assign(start=days.left, end=days.right)
    assert set(found) == set(expected)
    found = found.sort_values([name for name in (*KEYS, "item", "as_of", "period") if name in found], ignore_index=True)
    assert_frame_equal(found, expected, check_dtype=False, check_like=True, rtol=RTOL)


def alone(case, simulated, fit):
    """A series gives the same without the others, unless the call ties it to them."""
    frame, options = simulated.frame, simulated.options
    chosen = (frame["trade"] == "food") & ((frame["region"] == "east") | bool(case.totals))
    if isinstance(case.pattern, dict) and "food" in case.pattern:
        options = options | {"pattern": case.pattern["food"]}
    if not case.uses("peers"):
        found = frame[chosen].calendarize(**simulated.description).to(case.target, **options)
        _same(fit.estimates, found, _step(case))


def to(case, simulated, fit):
    """It has a way of its own for a list of dates. The rows are in another order, and are left as they were."""
    frame = simulated.frame.iloc[::-1].copy()
    found = frame.calendarize(**simulated.description).to(case.target, **simulated.options)
    assert_frame_equal(pd.DataFrame(found), pd.DataFrame(fit.estimates), rtol=RTOL)
    assert_frame_equal(frame, simulated.frame.iloc[::-1])


VERBS = [
    table,
    total,
    accrual,
    params,
    problems,
    explain,
    covariance,
    weights,
    revisions,
    benchmark_ratios,
    summary,
    pickling,
    alone,
    to,
    dask,
]
SLOW_VERBS = [plot, to_excel]

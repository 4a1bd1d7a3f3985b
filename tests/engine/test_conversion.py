"""A fit resolves its rows and estimates its parameters once, and all that it shows comes from those."""

import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import pdcal
from pdcal.engine import planning
from tests.cases import table, years

MONTHS = pd.period_range("2014-01", periods=120, freq="M")
INDICATOR = pd.Series(2 + np.sin(np.arange(120) / 5), MONTHS, name="x")
METHODS = {
    "default": pdcal.Denton(),
    "window": pdcal.Denton(rho=0.9, bias="estimate", window=4),
    "log": pdcal.LogDenton(),
    "regression": pdcal.Regression(INDICATOR),
    "arima": pdcal.Arima((0, 1, 1), (0, 0, 0)),
}


def panel():
    """Four simulated series of fiscal quarters."""
    rng = np.random.default_rng(0)
    series = {key: years(100 + rng.normal(size=24).cumsum(), "2016Q1", "Q-JAN") for key in "abcd"}
    return pd.concat(series, names=["key", "quarter"])


def count_series(monkeypatch, owner, name, place):
    """Record how many series each call is given, in its argument at that place."""
    counts, function = [], getattr(owner, name)

    def counted(*arguments, **options):
        counts.append(len(arguments[place]))
        return function(*arguments, **options)

    monkeypatch.setattr(owner, name, counted)
    return counts


def show_everything(fit):
    return fit.estimates, fit.table(), repr(fit), fit.plot(), fit.params, fit.interpolated


@pytest.mark.parametrize("kept", [True, False], ids=["solutions kept", "solutions rebuilt"])
@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_estimates_table_repr_and_plot_together_estimate_parameters_once(monkeypatch, method, kept):
    if not kept:
        monkeypatch.setattr(planning, "CHUNK_SIZE", 100)
        monkeypatch.setattr(pdcal.engine.fit, "KEPT_SIZE", 0)
    fitted = count_series(monkeypatch, type(method), "fit", 1)
    fit = panel().calendarize.fit("Q", method=method)
    show_everything(fit)
    fit.weights()
    fit.covariance(series="b")
    assert sum(fitted) == 4


def test_a_small_fit_is_solved_once_for_all_its_tables(monkeypatch):
    solved = count_series(monkeypatch, pdcal.Denton, "condition", 1)
    show_everything(panel().calendarize.fit("Q", method=pdcal.Denton(rho=0.9)))
    assert solved == [4, 1, 1, 1, 1]  # a plot solves each series that it draws


def test_seasonal_adjustment_solves_each_series_once(monkeypatch):
    solved = count_series(monkeypatch, pdcal.Arima, "condition", 1)
    repr(panel().calendarize.seasonal_adjust(henderson=5))
    assert solved == [1, 1, 1, 1]


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_rebuilt_solutions_equal_kept_ones(monkeypatch, method):
    monkeypatch.setattr(planning, "CHUNK_SIZE", 100)
    kept = panel().calendarize.fit("Q", method=method, pattern=INDICATOR, forecast="auto")
    monkeypatch.setattr(pdcal.engine.fit, "KEPT_SIZE", 0)
    rebuilt = panel().calendarize.fit("Q", method=method, pattern=INDICATOR, forecast="auto")
    assert_frame_equal(rebuilt.table(), kept.table(), check_exact=True)
    assert_frame_equal(rebuilt.params, kept.params, check_exact=True)


def test_the_plot_of_one_series_shows_the_panels_own_estimates_and_intervals():
    fit = panel().calendarize.fit("Q", method=METHODS["regression"])
    artists = {artist.get_label(): artist for artist in fit.plot(series="c").get_children()}
    shown = fit.table().loc["c"]
    assert_allclose([bar[0, 1] * 3 for bar in artists["estimate"].get_segments()], shown["estimate"], rtol=1e-14)
    tops = [path.vertices[:, 1].max() * 3 for path in artists["95% interval"].get_paths()]
    assert_allclose(tops, shown["upper"], rtol=1e-12)


def rows(*listed):
    """The listed rows as one series, beside another that is in order."""
    listed = [*((*row, "odd {0}") for row in listed), ("2023-01-01", "2023-12-31", 12.0, "plain")]
    return table(*listed, columns=("start", "end", "value", "key")).assign(filed=range(len(listed)))


H1, H2 = ("2023-01-01", "2023-06-30"), ("2023-07-01", "2023-12-31")
YEAR = ("2023-01-01", "2023-12-31")
CONFLICT = [(*H1, 1.0), (*H2, 2.0), (*YEAR, 9.0)]
TROUBLES = {
    "a duplicate": ([(*H1, 1.0), (*H1, 1.0)], {}, {}),
    "two values": ([(*H1, 1.0), (*H1, 2.0)], {}, {}),
    "a restatement": ([(*H1, 1.0), (*YEAR, 3.0), (*YEAR, 5.0)], {"vintage": "filed"}, {}),
    "a skipped conflict": (CONFLICT, {}, {}),
    "a reconciled conflict": (CONFLICT, {}, {"conflicts": "reconcile"}),
    "a mistyped date": ([(*H1, 1.0), ("2023-07-03", "2023-12-31", 2.0)], {}, {}),
    "no start": ([(None, H1[1], 1.0), (*H2, 2.0)], {}, {}),
    "an impossible bound": ([(*H1, 5.0), (*YEAR, 3.0)], {}, {}),
    "a grid that misfits": ([("2023-01-05", H1[1], 1.0)], {}, {"grid": "M"}),
    "a zero under log": ([(*H1, 0.0), (*H1, 0.0)], {}, {"method": "log"}),
    "a short pattern": ([("2013-01-01", "2013-12-31", 1.0)], {}, {"pattern": INDICATOR}),
    "too few spans": ([(*H1, 1.0)], {}, {"method": pdcal.Arima((0, 1, 0), (0, 0, 0))}),
    "too short to forecast": ([(*H1, 1.0)], {}, {"forecast": "seasonal"}),
}


def assert_pickles(fit):
    copy = pickle.loads(pickle.dumps(fit))
    assert len(fit.problems)
    assert_frame_equal(copy.problems, fit.problems)
    assert_frame_equal(copy.table(), fit.table())
    assert_frame_equal(copy.weights(), fit.weights())
    assert repr(copy) == repr(fit)


@pytest.mark.filterwarnings("ignore::pdcal.CalendarizeWarning")
@pytest.mark.parametrize(("listed", "description", "options"), TROUBLES.values(), ids=TROUBLES)
def test_a_fit_pickles_whatever_its_problems(listed, description, options):
    described = rows(*listed).calendarize(values="value", by="key", **description)
    assert_pickles(described.fit("Q", errors="skip", **options))


def test_a_fit_of_ends_alone_pickles():
    bills = pd.DataFrame({"end": pd.to_datetime(["2024-01-09", "2024-02-11", "2024-03-08", "2024-04-12"]), "v": 1.0})
    with warnings.catch_warnings(action="ignore"):
        assert_pickles(bills.calendarize(end="end").fit("M"))


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_a_pickled_fit_does_not_estimate_again(monkeypatch, method):
    fit = panel().calendarize.fit("Q", method=method, pattern=pdcal.DailyPattern(holidays="US"), grid="M")
    expected, saved = fit.table(), pickle.dumps(fit)
    monkeypatch.setattr(type(method), "fit", lambda *_: pytest.fail("the model was fitted again"))
    assert_frame_equal(pickle.loads(saved).table(), expected, check_exact=True)


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_threads_may_share_a_method(method):
    def convert(scale):
        return (panel()[:24] * scale).calendarize.fit("Q", method=method).table()

    with ThreadPoolExecutor(4) as threads:
        together = list(threads.map(convert, range(1, 7)))
    for scale, found in enumerate(together, 1):
        assert_frame_equal(found, convert(scale), check_exact=True)


@pytest.mark.filterwarnings("ignore::pdcal.CalendarizeWarning")
def test_a_series_that_the_model_refuses_leaves_the_others_resolved_rows_whole():
    restated = table((*H1, 4.0, "a"), (*YEAR, 9.0, "a"), (*YEAR, 7.0, "a"), columns=("start", "end", "value", "key"))
    frame = pd.concat([restated.assign(key="0", value=[-1.0, 2, 3]), restated], ignore_index=True).assign(
        filed=range(6)
    )
    options = {"method": "log", "errors": "skip"}
    both = frame.calendarize(values="value", by="key", vintage="filed").fit("Q", **options)
    alone = frame[3:].calendarize(values="value", by="key", vintage="filed").fit("Q", **options)
    assert_frame_equal(both.weights().iloc[:, 3:], alone.weights())
    assert both.problems.query("key == 'a'")["reason"].tolist() == alone.problems["reason"].tolist()
    assert both.problems.query("key == '0'")["action"].tolist() == ["skipped"]

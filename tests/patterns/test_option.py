"""Dicts and words in `pattern=`. Pro rata shares a year out exactly as its factors say, to rounding error."""

import pickle

import numpy as np
import pandas as pd
import pytest

from pdcal import CalendarizeWarning, DailyPattern, SeasonalPattern
from pdcal.patterns.option import depends_on_other_series, read_patterns
from pdcal.reading.read import read
from tests.expect import refused, warned
from tests.patterns.learning.test_peers import panel

RISING, FALLING, FLAT = np.arange(1.0, 13), np.arange(12.0, 0, -1), np.full(12, 6.5)
UP, DOWN = SeasonalPattern(RISING), SeasonalPattern(FALLING)
YEARS = pd.DataFrame(
    {"trade": ["toys", "toys", "gas"], "firm": ["acme", "bolt", "core"], "period": pd.Period("2021", "Y"), "v": 78.0}
)
KEYS = ["trade", "firm"]


def months(pattern, frame=YEARS, by=KEYS, values="v"):
    """A row for each series, in the order of the keys: core, acme, bolt if they begin with the trade."""
    result = frame.calendarize(values=values, by=by).to("M", method="prorata", pattern=pattern)
    return result.to_numpy().T.reshape(-1, 12)


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ({"toys": UP, "gas": DOWN}, [FALLING, RISING, RISING]),
        ({"acme": UP, "bolt": None, "core": DOWN}, [FALLING, RISING, FLAT]),
        ({"toys": UP, ("toys", "bolt"): DOWN, ("gas", "core"): None}, [FLAT, RISING, FALLING]),
        (
            {"toys": pd.Series(RISING, pd.period_range("2021-01", periods=12, freq="M")), "core": DOWN},
            [FALLING, RISING, RISING],
        ),
        ({"v": {"toys": UP, "gas": DOWN}}, [FALLING, RISING, RISING]),
    ],
)
def test_a_dict_by_key(pattern, expected):
    assert months(pattern) == pytest.approx(np.array(expected))


def test_a_keyed_series_in_a_dict_by_key():
    index = pd.period_range("2021-01", periods=12, freq="M")
    keyed = pd.concat({"acme": pd.Series(RISING, index), "bolt": pd.Series(FALLING, index)}, names=["firm"])
    assert months({"toys": keyed, "gas": None}) == pytest.approx(np.array([FLAT, RISING, FALLING]))


def test_a_daily_pattern_puts_only_its_own_series_on_days():
    by_days = 78 * pd.period_range("2021-01", periods=12, freq="M").days_in_month.to_numpy() / 365
    found = months({"acme": DailyPattern([1] * 7), "bolt": UP, "core": None}, by="firm")
    assert found == pytest.approx(np.array([by_days, RISING, [6.5] * 12]))


def test_a_series_that_is_left_out_is_flat_and_reported():
    with warned("left_out_of_pattern", "firm='core'", "pattern="):
        assert months({"toys": UP}) == pytest.approx(np.array([FLAT, RISING, RISING]))


@pytest.mark.parametrize("pattern", [{"toys": UP, "gas": "own"}, {"v": {"toys": None, "gas": "own"}}])
def test_only_series_that_ask_for_their_own_season_are_reported(pattern):
    with warned("too_short_for_own_season", "firm='core'", "pattern='own'"):
        assert len(YEARS.calendarize(values="v", by=KEYS).fit("M", pattern=pattern).problems) == 1


@pytest.mark.parametrize(
    ("pattern", "frame", "problem"),
    [
        ({"acne": UP}, YEARS, ("argument", "'acne'", "'acme'")),
        ({("toys", "acne"): UP}, YEARS, ("argument", "'toys'", "'acme'")),
        ({"v": UP}, YEARS.replace("acme", "v"), ("argument", "'v'")),
        ({"v": UP, "acme": UP}, YEARS, ("argument", "'v'")),
        ({"toys": UP, "acme": DOWN}, YEARS, ("argument", "'toys'")),
        ({"gas": UP}, YEARS.replace("acme", "gas"), ("argument", "'gas'")),
        ("Own", YEARS, ("argument", "pattern='Own'", "'own'", "'peers'")),
        ({"acme": "kwh"}, YEARS, ("argument", "'acme'", "'kwh'")),
        ({"acme": [1, 2]}, YEARS, ("argument", "'acme'")),
        ("peers", YEARS, ("argument", "pattern='own'")),
    ],
)
def test_bad_patterns(pattern, frame, problem):
    with refused(*problem):
        months(pattern, frame)


@pytest.mark.parametrize("count", [0, 1])
@pytest.mark.parametrize("pattern", ["own", {"toys": UP, ("gas", "core"): "own"}])
def test_a_part_of_the_data_may_lack_keys_and_its_patterns_are_values(pattern, count):
    table = read(YEARS[:count], {"values": "v", "by": KEYS})
    (first,), (second,) = (
        read_patterns(pattern, table, conflicts="raise", errors="raise", all_series=False)[0] for _ in range(2)
    )
    assert first == second == pickle.loads(pickle.dumps(first))
    assert hash(first) == hash(second)


def test_only_peers_depend_on_other_series():
    assert all(map(depends_on_other_series, ["peers", {"a": "peers"}, {"v": {"a": UP, "b": "peers"}}]))
    assert not any(map(depends_on_other_series, [None, "own", UP, {"a": "own", "b": pd.Series([1.0])}, YEARS]))


def described(frame, values="v"):
    return frame.calendarize(values=values, by=["industry", "firm"])


@pytest.mark.parametrize("pattern", ["peers", {"v": "peers"}, {"a": "peers", "b": "peers"}])
def test_peers_is_the_pooled_pattern_of_the_table(pattern):
    table = described(panel([0, 1, 2]))
    pd.testing.assert_series_equal(table.to("Q", pattern=pattern), table.to("Q", pattern=table.seasonal_pattern()))


def test_peers_are_pooled_only_for_the_columns_that_ask():
    frame = panel([0, 1, 2]).assign(loss=-1.0)
    assert described(frame, ["v", "loss"]).to("Q", pattern={"v": "peers"}).notna().all(axis=None)


def test_two_phases_of_peers_give_one_warning():
    with warned("two_phases") as caught:
        described(panel([0, 1])).to("Q", pattern="peers")
    assert len(caught) == 1


@pytest.mark.parametrize("options", [{"errors": "skip"}, {"conflicts": "shortest"}])
def test_peers_honour_the_call_and_report_a_conflict_once(options):
    frame = panel([0, 1, 2])
    frame = pd.concat([frame, frame[:1].assign(end=frame["end"][3], v=1e9)], ignore_index=True)
    with refused("conflict", "conflicts="):
        described(frame).to("Q", pattern="peers")
    with pytest.warns(CalendarizeWarning):
        assert len(described(frame).fit("Q", pattern="peers", **options).problems) == 1

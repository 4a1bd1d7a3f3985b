import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from tests.cases import table
from tests.expect import doubted, refused, warned
from tests.peers import Peer

DAYS = {
    "Q1": ("2023-01-01", "2023-03-31"),
    "Q2": ("2023-04-01", "2023-06-30"),
    "Q3": ("2023-07-01", "2023-09-30"),
    "Q4": ("2023-10-01", "2023-12-31"),
    "H1": ("2023-01-01", "2023-06-30"),
    "9M": ("2023-01-01", "2023-09-30"),
    "FY": ("2023-01-01", "2023-12-31"),
}
FIRST_FILED = {
    "Q1": "2023-05",
    "Q2": "2023-08",
    "H1": "2023-08",
    "Q3": "2023-11",
    "9M": "2023-11",
    "Q4": "2024-02",
    "FY": "2024-02",
}


def filed(years_later=0, **values):
    """Facts as they are first filed, or as comparatives some years later."""
    rows = [
        (*DAYS[name.lstrip("_")], float(value), f"{int(when[:4]) + years_later}{when[4:]}-10")
        for name, value in values.items()
        for when in [FIRST_FILED[name.lstrip("_")]]
    ]
    return table(*rows, columns=("start", "end", "value", "filed"))


def fit(*parts, vintage="filed", **options):
    frame = pd.concat(parts, ignore_index=True)
    return frame.calendarize(values="value", vintage=vintage).fit("Q", **options)


ORIGINAL = filed(Q1=100, Q2=110, Q3=120, FY=460)
TO_DATE = filed(Q1=100, H1=210, _9M=330, FY=460)


def test_the_newest_figure_wins_whatever_the_row_order_and_the_old_one_is_listed():
    result = fit(filed(1, Q1=105), filed(Q1=100, Q2=110), filed(1, Q2=110))
    assert result.estimates.tolist() == [105, 110]
    assert result.spans["used"].tolist() == [True, False, False, True]
    assert result.problems["row"].tolist() == [1]  # a repeat is no problem
    assert "restated by row 0" in result.problems["reason"].item()


@pytest.mark.parametrize(
    "vintage",
    [
        ["9/30/2023", "10/2/2023"],
        ["2023-10-02 09:00", "2023-10-02 17:30"],
        [9, 10],
        pd.to_datetime(["2023-09-30", "2023-10-02"]).date,
        pd.Categorical(["preliminary", "final"], ["preliminary", "final"], ordered=True),
    ],
)
def test_every_type_of_vintage(vintage):
    assert fit(filed(Q1=1), filed(Q1=2), vintage=vintage).estimates.tolist() == [2]


@pytest.mark.parametrize(
    ("vintage", "problem"),
    [
        (["2023-10-02", None], ("no_vintage", "row 1")),
        (["first", "second"], ("bad_date", "row 0", "'first'")),
        ([1, 1], ("rival_values_of_one_vintage",)),
    ],
)
def test_a_vintage_that_settles_nothing_is_an_error(vintage, problem):
    with refused(*problem):
        fit(filed(Q1=1), filed(Q1=2), vintage=vintage)


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        pytest.param([ORIGINAL, filed(2, FY=400)], [100, 110, 120, 130], id="only the year"),
        pytest.param([TO_DATE, filed(1, FY=400), filed(2, FY=300)], [100, 110, 120, 130], id="the year twice"),
        pytest.param([ORIGINAL, filed(1, Q1=80)], [80, 110, 120, 130], id="only a quarter"),
        pytest.param([TO_DATE, filed(1, Q1=80, H1=170)], [80, 90, 120, 130], id="half of the year to date"),
        pytest.param(
            [ORIGINAL, filed(1, Q1=90, Q2=100, Q3=110, FY=420), filed(2, FY=300)],
            [90, 100, 110, 120],
            id="all, then the year",
        ),
    ],
)
def test_a_restatement_of_one_side_never_lands_in_a_derived_quarter(parts, expected):
    with warned("restated_alone") as caught:
        assert fit(*parts, conflicts="shortest").estimates.tolist() == expected
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        pytest.param([ORIGINAL, filed(1, Q1=90, Q2=100, Q3=110, FY=420)], [90, 100, 110, 120], id="all restated"),
        pytest.param(
            [ORIGINAL, filed(1, FY=450), filed(2, Q1=100, Q2=110, Q3=120)],
            [100, 110, 120, 120],
            id="quarters confirmed since",
        ),
        pytest.param([ORIGINAL, filed(1, Q1=90, FY=460)], [90, 110, 120, 140], id="year confirmed since"),
    ],
)
def test_figures_on_one_basis_are_subtracted_as_they_stand(parts, expected):
    assert fit(*parts).estimates.tolist() == expected


def test_reconciling_shares_a_restated_year_among_all_its_quarters():
    with warned("reconciled"):
        result = fit(ORIGINAL, filed(2, FY=410), conflicts="reconcile")
    assert result.estimates.tolist() == pytest.approx([90, 100, 110, 120])  # five rows miss by 10 each


def test_the_three_ways_with_quarters_that_miss_their_year():
    rows = filed(Q1=100, Q2=110, Q3=120, Q4=130, FY=510)
    with refused("conflict", "row 4", "510", "460", "conflicts='shortest'"):
        fit(rows, vintage=None)
    with warned("shorter_rows_win", "row 4"):
        assert fit(rows, vintage=None, conflicts="shortest").spans["used"].tolist() == [True] * 4 + [False]
    with warned("reconciled"):
        assert fit(rows, vintage=None, conflicts="reconcile").estimates.tolist() == pytest.approx([110, 120, 130, 140])


def test_reconciling_matches_g_series(shared):
    peer = Peer(shared / "reference" / "peers" / "gs_overlap_conflicting")
    with warned("reconciled"):
        peer.check(peer.fit(conflicts="reconcile").estimates)


@pytest.mark.parametrize("conflicts", ["raise", "shortest"])
def test_one_span_with_two_values_offers_by_and_vintage(conflicts):
    with refused("rival_values", "row 0", "row 1", 152301, 151004):
        fit(filed(Q1=152_301), filed(Q1=151_004), vintage=None, conflicts=conflicts)


def test_a_conflict_in_one_column_leaves_the_others_alone():
    frame = filed(Q1=100, Q2=110, H1=210).assign(other=[1.0, 2.0, 6.0])
    with warned("reconciled", "'other'"):
        result = frame.calendarize.fit("Q", conflicts="reconcile")
    assert_frame_equal(
        result.estimates.reset_index(drop=True), pd.DataFrame({"value": [100.0, 110], "other": [2.0, 3]})
    )
    assert set(result.problems["column"]) == {"other"}


@pytest.mark.parametrize(
    ("values", "is_rounding"),
    [
        ([101, 112, 123, 134, 472], True),
        ([101, 112, 123, 134, 473], False),
        ([101e6, 112e6, 123e6, 134e6, 471e6], True),
        ([101e6, 112e6, 123e6, 134e6, 475e6], False),
        ([1.01, 1.12, 1.2, 1.34, 4.68], True),
        (np.float32([1.01, 1.12, 1.2, 1.34, 4.68]), True),
        ([1.01, 1.12, 1.2, 1.34, 4.7], False),
        (np.float32([10.1234567, 11.2345678, 12.3456789, 13.4567891, 47.1604925]), True),
        ([100, 200, 300, 400, 1010], False),
        ([100e6, 200e6, 300e6, 400e6, 1100e6], False),
        ([1, 2, 3, 4, 11], False),
    ],
)
def test_rounding_is_told_from_conflict(values, is_rounding):
    rows = filed(**dict(zip(["Q1", "Q2", "Q3", "Q4", "FY"], values, strict=True)))
    if is_rounding:
        result = fit(rows, vintage=None)
        assert result.estimates.tolist() == list(map(float, values[:4]))
        assert "within rounding" in result.problems["reason"].item()
    else:
        with refused("conflict", "row 4"):
            fit(rows, vintage=None)


@pytest.mark.parametrize("value", [910.0, 950.0])
@pytest.mark.parametrize(
    "days", [("2023-04-03", "2023-06-30"), ("2023-03-31", "2023-06-30"), ("2023-04-01", "2023-06-29")]
)
def test_a_mistyped_date_never_makes_a_spike(days, value):
    clean = filed(Q1=900, Q2=910, Q3=920)
    frame = pd.concat([clean, table((*days, value, "2023-01-01"), columns=clean.columns)], ignore_index=True)
    expected = clean.calendarize(values="value").to("D")
    snapped = frame.calendarize(values="value", vintage="filed", snap=3).fit("D")
    assert snapped.estimates.equals(expected)
    assert snapped.spans.loc[3, ["start", "end"]].tolist() == list(pd.to_datetime(DAYS["Q2"]))
    assert snapped.problems["action"].tolist() == ["changed", "dropped"][: 1 + (value != 910)]
    with warned("mistyped_date", "row 3"):
        assert frame.calendarize(values="value", vintage="filed").to("D").equals(expected)


def test_a_days_gap_between_long_spans_is_reported_and_snap_closes_it():
    frame = table((*DAYS["Q1"], 900.0), ("2023-04-02", "2023-06-30", 910.0))
    with warned("near_gap", "row 1", "snap=3"):
        assert frame.calendarize.to("D")["value"].isna().sum() == 1
    assert frame.calendarize(snap=1).to("Q")["value"].tolist() == [900, 910]


def test_weeks_without_weekends_are_not_mistyped_and_must_not_be_swallowed():
    frame = table(("2024-01-01", "2024-01-05", 5.0), ("2024-01-08", "2024-01-12", 5.0))
    assert frame.calendarize.fit("D").problems.empty
    with refused("snapped_too_far", "row 0", "snap=7"):
        frame.calendarize(snap=7).to("D")


def test_a_day_that_two_bills_share_costs_no_amount():
    rows = ("2024-01-05", "2024-02-04"), ("2024-02-04", "2024-03-04"), ("2024-03-05", "2024-04-04")
    frame = table(*((*days, value) for days, value in zip(rows, [930.0, 900, 930], strict=True)))  # 30 a day
    with warned("mistyped_date"):
        assert frame.calendarize.to("M", incomplete="partial")["value"].sum() == pytest.approx(2760)
    assert frame.calendarize(snap=3).to("M", incomplete="partial")["value"].sum() == pytest.approx(2760)


def test_a_day_that_two_short_rows_share_is_reported():
    frame = table(
        ("2024-01-01", "2024-01-08", 8.0), ("2024-01-08", "2024-01-14", 7.0), ("2024-01-15", "2024-01-31", 17)
    )
    with doubted("overlap", "row 1"):
        assert frame.calendarize.to("M")["value"].item() == pytest.approx(31)

"""`kind` as a column."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.analyst import LABELLED, labelled
from tests.expect import refused

OPTIONS = {"incomplete": "estimate", "method": "proportional"}
KINDS = {"sales": "flow", "staff": "mean", "stores": "stock", "debt": "opening", "cash flow": "cumulative"}
LONG = pd.concat(
    labelled({f"Q{1 + at % 4} FY{23 + at // 4}": 10 + at + number for at in range(8)}, item=item, kind=kind)
    for number, (item, kind) in enumerate(KINDS.items())
).reset_index(drop=True)


@pytest.mark.parametrize("target", ["M", "Y", "LTM"])
def test_each_series_gives_what_it_gives_alone(target):
    shuffled = LONG.sample(frac=1, random_state=0).assign(kind=lambda own: own["kind"].str.title() + " ")
    fit = shuffled.calendarize(by="item", kind="kind", **LABELLED).fit(target, **OPTIONS)
    for item, kind in KINDS.items():
        alone = LONG[LONG["item"] == item].calendarize(kind=kind, **LABELLED).fit(target, **OPTIONS)
        assert_allclose(fit.table().loc[item, ["estimate", "upper"]], alone.table()[["estimate", "upper"]], rtol=1e-12)
    assert all(kind in fit.summary() for kind in KINDS.values())


def test_revisions_backtests_and_own_seasons_follow_each_kind():
    described = LONG.calendarize(by="item", kind=LONG["item"].map(KINDS), **LABELLED)
    fit = described.fit("Q", pattern="own")
    assert_allclose(fit.revisions().iloc[:, -1], fit.estimates)
    assert described.backtest("proportional")["series"].tolist() == [5, 5]


def test_levels_need_no_start_beside_flows_that_have_one():
    table = pd.DataFrame({"item": ["sales", "stock"], "start": ["2024-01-01", None], "end": "2024-03-31", "v": [9, 5]})
    assert table.calendarize(by="item", kind=["flow", "stock"]).to("Q")["v"].tolist() == [9, 5]


def test_the_kinds_own_names_win_over_a_column():
    table = labelled({"FY24": 12}, stock="flow")
    assert "stock" in table.calendarize(kind="stock", **LABELLED).fit("Y-JUN").summary()


@pytest.mark.parametrize(
    ("kind", "problem"),
    [
        ("margin", ("bad_kind", "row 3", "'margin'")),
        (np.nan, ("bad_kind",)),
        ("mean", ("mixed_kinds", "'flow'")),
    ],
)
def test_a_wrong_kind_names_its_row(kind, problem):
    table = LONG.assign(kind=LONG["kind"].mask(LONG.index == 3, kind))
    with refused(*problem):
        table.calendarize(by="item", kind="kind", **LABELLED).to("Y")


def test_totals_refuse_to_add_one_kind_to_another():
    with refused("argument", "totals=", "'debt'"):
        LONG.calendarize(by="item", kind="kind", **LABELLED).to("Y", totals={"item": "sales"})


def test_a_dict_may_name_the_labels_of_a_key():
    table = LONG.assign(filed=LONG["item"].map({"stores": 2}).fillna(1))
    by_label, by_row = (
        table.calendarize(by="item", kind=kind, vintage="filed", **LABELLED)
        for kind in ({item: kind for item, kind in KINDS.items() if kind != "flow"}, "kind")
    )
    for as_of in (None, 1):
        assert by_label.to("Y", as_of=as_of, **OPTIONS).equals(by_row.to("Y", as_of=as_of, **OPTIONS))
    with refused("argument", "'storse'"):
        table.calendarize(by="item", kind={"storse": "stock"}, **LABELLED)

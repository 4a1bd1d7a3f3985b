"""`series=`, `column=` and `periods=`, given in every likely way."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from tests.expect import refused

YEARS = pd.Series(np.arange(10.0, 19), pd.period_range("2015", periods=9, freq="Y-JUN"))
PANEL = pd.concat({key: pd.DataFrame({"a": YEARS, "b": YEARS}) for key in "xyz"}, names=["id"])
WRONG = [[], (), set(), np.array([]), {"x": 1}, [["x"]], [None], "w", 3, pd.NA, pd.Period("2020", "Y"), slice(1), PANEL]


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("wrong", WRONG, ids=lambda wrong: type(wrong).__name__)
@pytest.mark.parametrize("argument", ["series", "column"])
def test_a_wrong_choice_names_its_argument(wrong, argument):
    for fit in (PANEL.calendarize.fit("Y"), YEARS.rename("a").calendarize.fit("Y")):
        for view in (fit.plot, fit.plot_revisions, fit.covariance, fit.diagnostics):
            with refused("argument", argument):
                view(**{argument: wrong})


@pytest.mark.parametrize("listed", [list, set, np.array, pd.Index, pd.Series])
def test_any_collection_lists_choices(listed):
    axes = PANEL.calendarize.fit("Y").plot(series=listed(["x", "z"]), column=listed(["b"]))
    assert [ax.get_title() for ax in axes] == ["x, b", "z, b"]


def test_a_period_is_a_key_like_any_other():
    cohorts = pd.concat({pd.Period("2020", "Y"): YEARS, pd.Period("2021", "Y"): YEARS[:3]}, names=["cohort", "year"])
    fit = cohorts.calendarize(by="cohort", period="year").fit("Y")
    assert fit.covariance(series=pd.Period("2021", "Y")).shape == (2, 2)


def test_revisions_of_all_periods_or_of_a_count():
    fit = YEARS.calendarize.fit("Y")
    assert len(fit.plot_revisions(periods=None).lines) == 8
    assert len(fit.plot_revisions(periods=np.int64(2)).lines) == 2
    for wrong in (0, -1, 2.5, "3", [], pd.Period("2020", "Y")):
        with refused("argument", "periods="):
            fit.plot_revisions(periods=wrong)


def by_keys(*keys):
    series = {key: YEARS[:3] * number for number, key in enumerate(keys, start=1)}
    return pd.concat(series, names=["site", "feeder", "meter"]).calendarize.fit("Y")


def test_a_label_of_any_one_key_chooses_series():
    fit = by_keys(("HQ", "north", "G1"), ("HQ", "south", "E1"), ("Depot", "north", "G2"))
    assert fit.plot(series="E1").get_title() == "HQ, south, E1"
    assert fit.explain(series="north")["meter"].unique().tolist() == ["G2", "G1"]
    assert fit.covariance(series="G2").equals(fit.covariance(series=("Depot", "north", "G2")))
    with refused("argument", "series='sooth'", "'south'"):
        fit.explain(series="sooth")
    with refused("argument", "'north'"):
        fit.explain(series=("Depot", "x"))


def test_a_label_in_two_keys_is_refused_unless_the_first_has_it_or_they_agree():
    fit = by_keys(("HQ", "a", "b"), ("HQ", "b", "HQ"), ("Depot", "c", "c"), ("Depot", "d", "HQ"))
    with refused("argument", "'b'", "'feeder'", "'meter'", "'HQ'"):
        fit.explain(series="b")
    assert set(fit.explain(series="HQ")["feeder"]) == {"a", "b"}
    assert set(fit.explain(series="c")["feeder"]) == {"c"}

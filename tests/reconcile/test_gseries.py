"""The tables that G-Series prints for `tsraking`, `tsraking_driver` and `tsbalancing`."""

import numpy as np
import pandas as pd
import pytest

import pdcal


@pytest.fixture
def printed(shared):
    def read(name):
        rows = pd.read_csv(shared / "reference" / "raking" / f"gs_{name}.csv", index_col="table")
        if "period" in rows and rows["period"].dtype.kind != "i":
            rows["period"] = pd.PeriodIndex(rows["period"], freq="Q")
        return {
            table: own.set_index("period") if "period" in own else own.reset_index(drop=True)
            for table, own in rows.groupby("table")
        }

    return read


def assert_printed_digits(raked, expected, halves=1):
    """Within half a unit of the seventh digit."""
    unit = 10 ** (np.floor(np.log10(expected.abs().clip(lower=1))) - 6)
    assert raked.index.equals(expected.index)
    assert ((raked - expected).abs() <= halves * unit / 2).all(axis=None)


def test_one_way(printed):
    tables = printed("tsraking_1d")
    assert_printed_digits(pdcal.rake(tables["input"], "total = cars + vans"), tables["output"])


def test_two_way_with_a_fixed_cell(printed):
    tables, provinces = printed("tsraking_2d"), ["alb", "sask", "man"]
    identities = [f"{name}_total = cars_{name} + vans_{name}" for name in provinces]
    identities += [f"{kind}_total = {kind}_alb + {kind}_sask + {kind}_man" for kind in ("cars", "vans")]
    assert_printed_digits(pdcal.rake(tables["input"], identities, alterability={"vans_sask": 0}), tables["output"])


def test_two_way_as_a_long_table_without_a_grand_total(printed):
    def long(table):
        pairs = [name.split("_") for name in table]
        pairs = [(one, other) if one in ("cars", "vans") else (other, one) for one, other in pairs]
        return pd.Series(table.to_numpy()[0], pd.MultiIndex.from_tuples(pairs, names=["kind", "province"]))

    tables, fixed = printed("tsraking_2d"), pd.Series({("vans", "sask"): 0})
    raked = pdcal.rake(long(tables["input"]), totals={"kind": "total", "province": "total"}, alterability=fixed)
    assert_printed_digits(raked, long(tables["output"]))


def test_negative_values(printed):
    tables = printed("tsraking_negative")
    assert_printed_digits(pdcal.rake(tables["input"], "C = A + B"), tables["Vmat_option_2"])


@pytest.mark.parametrize(
    ("given", "keep", "expected", "halves"),
    [
        ("input", None, "by_period", 1),
        ("input", "Y", "keep_2020", 1),
        ("benchmarked", "Y-MAR", "benchmarked_then_raked", 3),  # the input is itself rounded to seven digits
    ],
)
def test_driver(printed, given, keep, expected, halves):
    tables = printed("tsraking_driver")
    raked = pdcal.rake(tables[given], "cars_tot = cars_alb + cars_sask + cars_man", keep=keep)
    assert_printed_digits(raked, tables[expected], halves)


def test_accounts(printed):
    tables = printed("tsbalancing_accounts")
    assert_printed_digits(pdcal.rake(tables["input"], "Profits = Revenues - Expenses"), tables["output"])


def test_vehicles(printed):
    tables, regions = printed("tsbalancing_vehicles"), ["West", "Centre", "East"]
    identities = [f"National_{k} = West_{k} + Centre_{k} + East_{k}" for k in ("AllTypes", "Cars", "Trucks")]
    identities += [f"{name}_Cars + {name}_Trucks <= 0.95 * {name}_AllTypes" for name in regions]
    fixed = pd.DataFrame({"Centre_Trucks": [0]}, pd.PeriodIndex(["2022Q2"], freq="Q"))
    assert_printed_digits(pdcal.rake(tables["input"], identities, alterability=fixed, keep="Y"), tables["output"])

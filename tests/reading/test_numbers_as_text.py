import pickle
import random
import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import pdcal
from pdcal.reading.numbers import read_numbers
from tests.expect import refused, warned

NAN = np.nan
DTYPES = [object, "string", pd.ArrowDtype(pa.string()), "category"]


def yearly(cells, dtype=object):
    return pd.Series(cells, pd.period_range("2021", periods=len(cells), freq="Y"), dtype=dtype)


def read(cells, dtype=object, **description):
    column = yearly(cells, dtype)
    return column.calendarize(kind="flow", **description).to("Y").reindex(column.index).tolist()


def beside_sales(name, cells, dtype=object):
    return yearly(cells, dtype).to_frame(name).assign(sales=100.0)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1,234.5", 1234.5),
        ("(56.7)", -56.7),
        ("1.234,5", 1234.5),
        ("1 234", 1234),
        ("1\u202f234,567", 1234.567),
        ("$1,200", 1200),
        ("12.3%", 0.123),
        ("(12,3 %)", -0.123),
        ("(4.5)%", -0.045),
        ("1.2x", 1.2),
        ("1,2\u00d7", 1.2),
        ("\u221256", -56),
        ("\u201356", -56),
        ("+56", 56),
        ("56.5-", -56.5),
        ("1,234,567", 1234567),
        ("1.234.567", 1234567),
        ("12,34,567.5", 1234567.5),
        ("1'234.5", 1234.5),
        ("1\u2019234", 1234),
        ("Fr. 1'200.\u2013", 1200),
        ("1.200,- €", 1200),
        ("-$5", -5),
        ("$-5", -5),
        (" $ (1,200.50) ", -1200.5),
        ("R$ 1.200,50", 1200.5),
        ("1 200,50 kr.", 1200.5),
        ("USD1,200.00", 1200),
        ("$12 CAD", 12),
        ("0,123", 0.123),
        ("1234.567", 1234.567),
        (".5", 0.5),
        ("\uff11\uff12\uff0e\uff15", 12.5),
        ("1,234E+05", 123400),
        ("\ufeff12\u200b", 12),
    ],
)
def test_each_style_is_read(text, value):
    assert read([text]) == pytest.approx([value])


@pytest.mark.parametrize("dtype", DTYPES, ids=str)
@pytest.mark.parametrize("values", [None, "cost", ["cost"]])
def test_every_type_of_text_is_read(dtype, values):
    frame = yearly(["1,234", None, "(56.7)", "n/a", "8"], dtype).to_frame("cost")
    result = frame.calendarize(values=values).to("Y").squeeze().reindex(frame.index)
    assert result.tolist() == pytest.approx([1234, NAN, -56.7, NAN, 8], nan_ok=True)
    assert read(["1.234", "2,5"], dtype) == [1234, 2.5]


@pytest.mark.parametrize("gap", ["NA", "n/a", "N/A", "NM", "n.m.", "#N/A", "", " ", "\u00a0", None, pd.NA])
def test_gaps(gap):
    assert read(["1", gap, "3"]) == pytest.approx([1, NAN, 3], nan_ok=True)


def test_real_numbers_among_text_keep_their_values_and_settle_nothing():
    assert read([1.234, "1.234,5", 7]) == [1.234, 1234.5, 7]
    with refused("decimal_mark", "decimal="):
        read([1.5, "1.234"])


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [("1,234", 1234, 1.234), ("1.234", 1.234, 1234), ("€1,859", 1859, 1.859), ("$3.459", 3.459, 3459)],
)
def test_two_readings_are_refused_and_decimal_settles_them(text, point, comma):
    advice = rf"row 2022.*decimal='\.' if it is {point}, or decimal=',' if it is {comma}"
    with pytest.raises(pdcal.CalendarizeError, match=advice):
        read(["12", text])
    assert read(["12", text], decimal=".") == [12, point]
    assert read(["12", text], decimal=",") == [12, comma]


def test_the_column_outweighs_the_custom_of_a_currency():
    assert read(["$1,200", "$3,5"]) == [1.2, 3.5]


def test_a_column_with_both_marks_is_refused():
    with refused("other_decimal_mark", "row 2022", "'2,5'"):
        read(["1.5", "2,5", "3.5"])
    with refused("other_decimal_mark", "row 2022", "'2,5'", "decimal='.'"):
        read(["1.5", "2,5"], decimal=".")


@pytest.mark.parametrize("decimal", [";", "", ".,", 2, True, ["."]])
def test_decimal_is_checked_even_where_there_is_no_text(decimal):
    with refused("argument", "decimal="):
        read([1.0], float, decimal=decimal)


@pytest.mark.parametrize("dash", ["-", "\u2013", "\u2014", "--", " $ -   "])
@pytest.mark.parametrize("dtype", [object, "string"])
def test_a_dash_is_refused_and_both_cures_work(dash, dtype):
    column = yearly(["5", dash, "7"], dtype)
    with refused("dash", "row 2022", "'0'", "'NA'", repr(dash)):
        column.calendarize.to("Y")
    assert read(column.replace(dash, "0").tolist()) == [5, 0, 7]
    assert read(column.replace(dash, "NA").tolist()) == pytest.approx([5, NAN, 7], nan_ok=True)


@pytest.mark.parametrize(
    "cell",
    [
        *["1.2m", "3 bn", "12k", "12*", "12²", "12(1)", "12 a", "<5", "5+", "5-7", "12 CR", "120 kWh", "#REF!"],
        *["(5", "(-5)", "--5", "$5%", "$5 €", "1,23,4", "1 23", "1.2.3", "1,234 567", "1_000", "inf", "0x1F"],
        *[True, pd.Timestamp("2024-03-01"), [1]],
    ],
    ids=repr,
)
def test_anything_else_is_an_invalid_row(cell):
    with refused("not_a_number", "row 2022") as error:
        read([1, cell, "3"])
    assert not isinstance(cell, str) or repr(cell) in str(error.value)


@pytest.mark.parametrize("cells", [["$5", "€6"], ["5 USD", "6 CAD"], ["5%", "1.2x"], ["5%", "6"], ["5%", 0.06]])
def test_mixed_units_are_refused(cells):
    with refused("mixed_units", "row 2022", *cells):
        read(cells)


def test_units_that_agree():
    assert read(["$5", "6", "$7"]) == [5, 6, 7]
    assert read(["€5", "6 EUR"]) == [5, 6]
    assert read(["5%", "0"]) == [0.05, 0]


def test_each_series_may_have_its_own_unit():
    numbers = read_numbers(yearly(["$5", "€6", "7%", "8", "$9", "£1"]), None, np.array([0, 1, 2, 3, 0, 1]))
    assert [(problem.code, problem.rows.tolist()) for problem in numbers.problems] == [("mixed_units", [5])]


def test_unreadable_text_stops_only_its_own_series_and_the_fit_pickles():
    frame = pd.concat(
        {"a": beside_sales("cost", ["1", "2"]), "b": beside_sales("cost", ["3", "4*"])}, names=["k", None]
    )
    with warned("not_a_number", "k='b'", "'cost'", "'4*'"):
        fit = frame.calendarize.fit("Y", errors="skip")
    assert fit.estimates["cost"].dropna().to_dict() == {("a", pd.Period("2021")): 1, ("a", pd.Period("2022")): 2}
    assert "'4*'" in pickle.loads(pickle.dumps(fit)).problems["reason"].iloc[0]


def test_other_arguments_read_text_that_has_one_reading():
    frame = pd.DataFrame({"start": ["2024-01-01", "2024-02-01"], "days": ["31", "29"], "kwh": [310, 290]})
    assert frame.calendarize(start="start", days="days").to("M")["kwh"].tolist() == [310, 290]
    with refused("argument", "'1,029'", "position 1"):
        frame.assign(days=["31", "1,029"]).calendarize(start="start", days="days")


# Which columns are converted by default.


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.2x", "1.5x"], [1.2, 1.5]),
        (["12x", "NM"], [12, NAN]),
        (["SEK 1 200", "SEK 90"], [1200, 90]),
        (["1 200 zł", "90 zł"], [1200, 90]),
        (["1200", "1500"], [1200, 1500]),
        ([12.5, "n/a"], [12.5, NAN]),
    ],
)
def test_figures_beside_numbers_are_read(cells, values):
    result = beside_sales("other", cells).calendarize.to("Y")
    assert result["other"].tolist() == pytest.approx(values, nan_ok=True)


@pytest.mark.parametrize(
    ("cells", "dtype"),
    [
        (["120 kWh", "130 kWh"], object),
        (["120kWh", "130kWh"], object),
        (["1.2 million", "1.3 million"], object),
        (["$1.2mm", "$1.3mm"], object),
        (["<5", "~12"], object),
        (["1,200†", "1,300 (1)"], object),
        ([12, 14, "not disclosed", "not disclosed", "not disclosed"], object),
        (["1,200.5", "1,300.5"], "category"),
        (["12x", "13x"], "category"),
    ],
)
def test_what_may_be_figures_is_left_out_with_a_warning(cells, dtype):
    frame = beside_sales("other", cells, dtype)
    with warned("column_left_out", "'other'", "values="):
        fit = frame.calendarize.fit("Y")
    assert (list(fit.estimates), len(fit.problems)) == (["sales"], 1)
    assert fit.estimates.equals(frame.calendarize(values=["sales"]).to("Y"))


@pytest.mark.parametrize(
    "cells",
    [
        *[["2021", "2022"], ["2021A", "2022E"], ["FY21", "FY22"], ["1Q21", "2Q21"], ["2020-21", "2021-22"]],
        *[["10-K", "10-Q"], ["CAD001", "CAD002"], ["PEN12", "PEN13"], ["1001X", "1002X"], ["12 months", "52 weeks"]],
        *[["12 High Street", "7 Mill Lane"], ["2021-03-01", "2022-03-01"], ["01.03.2021", "01.03.2022"]],
        *[["1st", "2nd"], ["NA", "NM"], ["2021 Actual", "2022 Budget"], ["555-0100", "555-0101"], ["12A", "14C"]],
    ],
    ids=str,
)
def test_labels_are_passed_over(cells):
    assert list(beside_sales("other", cells).calendarize.to("Y")) == ["sales"]


@pytest.mark.parametrize("cells", [["17", "18"], [17, 18]])
def test_categories_of_digits_are_labels(cells):
    assert list(beside_sales("store", cells, "category").calendarize.to("Y")) == ["sales"]


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("other", ["007", "120"]),
        ("other", ["10001", "94105"]),
        ("other", ["4711", "4711"]),
        ("other", ["1985", "1999"]),
        ("other", ["2021.1", "2022.1"]),
        ("meter_id", ["17", "230"]),
        ("InvoiceNo", ["17", "230"]),
    ],
)
def test_digits_that_may_be_labels_need_values(name, cells):
    frame = beside_sales(name, cells)
    with refused("figures_or_labels", "values=", name):
        frame.calendarize()
    assert frame.calendarize(values=name).to("Y").tolist() == [float(cell) for cell in cells]


def test_such_digits_are_the_figures_if_nothing_else_is():
    assert yearly(["12000", "15000"]).to_frame("sales").calendarize.to("Y")["sales"].tolist() == [12000, 15000]


# Seeded properties.

GROUPINGS = [("", "."), ("", ","), (",", "."), (".", ","), (" ", "."), ("\u00a0", ","), ("'", "."), ("Indian", ".")]
UNITS = ["{}", "${}", "€ {}", "{} €", "CHF {}", "{} SEK", "₹{}", "{}%", "{} %", "{}x"]
NEGATIVES = ["-{}", "\u2212{}", "({})", "{}-"]


def grouped(whole, separator):
    if separator != "Indian":
        return f"{whole:,}".replace(",", separator)
    return re.sub(r"(?<=\d)(?=(\d\d)*\d{3}$)", ",", str(whole))


@pytest.mark.parametrize("seed", range(3))
def test_a_value_in_any_style_reads_back(seed):
    chance = random.Random(seed)
    for _ in range(40):
        (separator, decimal), unit, negative = map(chance.choice, [GROUPINGS, UNITS, NEGATIVES])
        places, sign_is_inside = chance.randrange(5), chance.random() < 0.5
        texts, values = [], []
        for _ in range(chance.randint(1, 6)):
            whole, fraction = chance.randrange(10 ** chance.randint(1, 10)), chance.randrange(10**places)
            digits = grouped(whole, separator) + (f"{decimal}{fraction:0{places}}" if places else "")
            sign = chance.choice(["{}", negative])
            texts.append(unit.format(sign.format(digits)) if sign_is_inside else sign.format(unit.format(digits)))
            values.append((whole + fraction / 10**places) * (1 if sign == "{}" else -1) / (100 if "%" in unit else 1))
        assert read(texts, decimal=decimal) == pytest.approx(values), texts
        if unit in ("${}", "₹{}") and (decimal, places) == (",", 3):
            continue  # "$1,200" goes by custom
        array, invalid_rows, *_ = read_numbers(yearly(texts), None)
        codes = {problem.code for problem in invalid_rows}
        assert codes <= {"decimal_mark"}, texts
        assert codes or array.tolist() == pytest.approx(values), texts


@pytest.mark.parametrize("seed", range(3))
def test_a_number_with_anything_foreign_in_it_is_refused(seed):
    chance = random.Random(seed)
    for _ in range(100):
        text = chance.choice(UNITS).format(grouped(chance.randrange(10**7), ",") + ".25")
        place = chance.randint(0, len(text))
        foreign = chance.choice([*"abkmMqz*†²½/:;<>=~_#?!&[]{}^|\\", "..", "((", "%%", "+-"])
        with refused("not_a_number"):
            read([text[:place] + foreign + text[place:]])


def test_any_text_is_read_with_all_its_digits_or_is_an_invalid_row():
    chance = random.Random(0)
    texts = [
        "".join(chance.choices("123456789" * 2 + ".,.,' -+()$€%x٣²\n", k=chance.randint(1, 8))) for _ in range(5000)
    ]
    for decimal in ".,":
        array, invalid_rows, *_ = read_numbers(pd.Series(texts), decimal)
        invalid = {row for problem in invalid_rows for row in problem.rows}
        for row, (text, value) in enumerate(zip(texts, array, strict=True)):
            if np.isnan(value):
                assert row in invalid or text.strip() in ("", ".."), text
            else:
                assert re.findall("[1-9]", text) == re.findall("[1-9]", f"{value:.12g}".partition("e")[0]), text


@pytest.mark.parametrize("form", ["{:,.2f}", "{:.0f}", "{:.9f}", "{:.15e}", "{:.3E}", "{:,.20f}"])
def test_a_long_column_is_read_to_the_last_bit(form):
    rng = np.random.default_rng(0)
    texts = [form.format(value) for value in rng.normal(size=2000) * 10.0 ** rng.integers(-4, 18, 2000)]
    assert read_numbers(pd.Series(texts), ".").values.tolist() == [float(text.replace(",", "")) for text in texts]

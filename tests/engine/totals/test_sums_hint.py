"""The warning that offers `identities=`. All data are simulated."""

import ast

import numpy as np
import pytest

from pdcal.engine.totals.sums_hint import sums_hint
from pdcal.reading.identities import read_identities

A, B, C, D = np.random.default_rng(0).uniform(100, 900, (4, 6)).round(1)


def offered(columns, names=None):
    """The identities offered when each column's results are off by a different amount."""
    reported = np.column_stack(list(columns.values())).astype(float)
    text = sums_hint(reported, reported + 10.0 * np.arange(1, len(columns) + 1) ** 2.5, names or list(columns))
    return text and ast.literal_eval(text.partition("identities=")[2].removesuffix("."))


def test_the_text_gives_the_largest_miss_and_what_to_paste():
    reported = np.array([[10.0, 500, 510], [0, 500, 500], [500, 500, 1000]])
    results = np.array([[166.9, 500, 736.7], [1, 500, 500], [np.nan, 1, 2]])
    assert sums_hint(reported, results, ["a", "b", "total"]) == (
        "Some columns add up in the reported rows, but their results miss by up to 69.8, because each column is "
        "converted alone. To make them add up, pass identities=['total = a + b']."
    )


def test_sums_of_two_and_of_all_are_found():
    assert offered({"profit": A - B, "staff": C, "revenue": A, "cost": B}) == ["revenue = profit + cost"]
    assert offered({"a": A, "all": A + B + C, "b": B, "nil": 0 * A, "c": C}) == ["all = a + b + c"]


def test_a_sum_that_the_others_imply_is_left_out():
    cells = {"a": A, "b": B, "c": C, "d": D, "ab": A + B, "cd": C + D, "ac": A + C, "bd": B + D, "all": A + B + C + D}
    assert len(offered(cells)) == 5  # nine columns, of which four are free


def test_awkward_names_can_be_pasted():
    names = ["net sales", 2020, "owner's"]
    (identity,) = read_identities(offered({0: A + B, 1: A, 2: B}, names), names)
    assert identity.factors == {0: 1, 1: -1, 2: -1}


@pytest.mark.parametrize("names", [["t", "a", "a"], ["t", "a", "b`"]])
def test_what_cannot_be_written_is_not_offered(names):
    assert offered({0: A + B, 1: A, 2: B}, names) is None


def test_published_rounding_is_allowed_and_no_more():
    a, b = A.round(), B.round()
    assert offered({"a": a, "b": b, "t": a + b + [1, 0, -1, 0, 0, 1]}) == ["t = a + b"]
    assert offered({"a": a, "b": b, "t": a + b + [0, 0, 2, 0, 0, 0]}) is None


@pytest.mark.parametrize("factor", [1, 1 / 3, 2])
def test_results_that_miss_about_as_the_input_did_get_no_warning(factor):
    for miss in (0, 0.1):
        reported = np.column_stack([A, B, A + B + miss])
        assert sums_hint(reported, reported * factor, "abt") is None


def test_every_row_counts_but_those_with_a_gap():
    a, b = np.random.default_rng(1).integers(100, 900, (2, 5000)).astype(float)
    total = a + b
    a[0], total[77] = np.nan, np.nan
    assert offered({"a": a, "b": b, "t": total}) == ["t = a + b"]
    total[1234] += 5
    assert offered({"a": a, "b": b, "t": total}) is None


@pytest.mark.parametrize(
    "columns",
    [
        [0 * A, 0 * A, 0 * A],
        [A, A, 0 * A],
        [A, A, 0 * A, 0 * A],
        [A, -A, 0 * A],
        [A.round() * 100 + 1, A.round() * 100 + 1, [0.2, 0.1, 0.3, 0.1, 0.1, 0.2]],
        [[1, 2, 3], [2, 2, 1], [3, 4, 4]],
        [[100] * 9, [200] * 9, [300] * 9],
        [A[:1], B[:1], (A + B)[:1]],
        [A * np.nan, B, B],
        [A * np.inf, B, A * np.inf],
    ],
)
def test_coincidences_are_passed_over(columns):
    assert offered(dict(enumerate(columns))) is None


def test_unrelated_whole_numbers_give_no_warning():
    rng = np.random.default_rng(2)
    for _ in range(500):
        figures = rng.integers(0, rng.choice([3, 10, 100]), (rng.integers(3, 25), rng.integers(2, 6)))
        assert offered(dict(enumerate(figures))) is None


def test_a_wide_frame_is_searched_for_the_sum_of_all():
    parts = np.random.default_rng(3).integers(100, 900, (999, 10))
    (text,) = offered(dict(enumerate([*parts, parts.sum(axis=0)])))
    assert text == "`999` = " + " + ".join(f"`{name}`" for name in range(999))

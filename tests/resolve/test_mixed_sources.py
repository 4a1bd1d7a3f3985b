"""`prefer=`, where rows of two sources are subtracted from each other."""

import pytest

from tests.analyst import labelled
from tests.expect import doubted, warned

PREFERRED = {"period": "label", "year_end": "DEC", "prefer": {"concept": ["A", "B"]}}


def year_under_both(other, **columns):
    return labelled({"FY12": 1650, "FY2012": other, "9M12": 1298}, concept=["A", "B", "B"], **columns)


def test_of_sources_that_disagree_the_one_with_the_parts_is_taken():
    table = year_under_both(1790)
    with warned("source_lacks_parts", "row 0"):
        assert table.calendarize(**PREFERRED).to("Q")["value"].iloc[-1] == pytest.approx(1790 - 1298)
    cured = table.calendarize(**PREFERRED | {"prefer": {"concept": ["B", "A"]}})
    assert cured.to("Q")["value"].iloc[-1] == pytest.approx(1790 - 1298)


@pytest.mark.parametrize("other", [1650, 1651])
def test_sources_that_agree_to_rounding_are_subtracted_in_silence(other):
    assert year_under_both(other).calendarize(**PREFERRED).to("Q")["value"].iloc[-1] == pytest.approx(1650 - 1298)


def test_a_disagreement_in_another_year_counts():
    table = labelled({"FY11": 90, "FY2011": 100, "FY12": 110, "9M12": 80}, concept=["A", "B", "A", "B"])
    with doubted("mixed_sources", "row 2"):
        table.calendarize(**PREFERRED).to("Y")


def test_only_the_column_that_disagrees_is_flagged():
    with warned("source_lacks_parts", "'cost'"):
        problems = year_under_both(1650, cost=[800, 900, 600]).calendarize(**PREFERRED).fit("Y").problems
    assert problems.query("code == 'source_lacks_parts'")["column"].tolist() == ["cost"]


def test_each_source_is_judged_by_its_newest_row():
    table = labelled({"FY12": 1650, "2012": 1790, "FY2012": 1650, "9M12": 1298}, concept=["A", "B", "B", "B"])
    assert table.calendarize(vintage=[2, 1, 2, 2], **PREFERRED).to("Y")["value"].tolist() == [1650]

"""`errors="skip_rows"`."""

import numpy as np
import pandas as pd

from tests.analyst import dated
from tests.expect import refused, warned

TABLE = dated(
    ("2024-01-01", "2024-01-31", "10"),
    ("2024-02-01", "2024-02-36", "20"),
    ("2024-03-01", "2024-03-31", "#REF!"),
    ("2024-04-01", "2024-04-30", "40"),
).assign(other=1.0)


def test_rows_that_cannot_be_read_become_named_gaps():
    described = TABLE.calendarize(values=["value", "other"])
    with refused("bad_date", "row 1", "errors='skip_rows'"):
        described.to("M")
    with warned("bad_date", "2024-02-36"):
        fit = described.fit("M", errors="skip_rows")
    np.testing.assert_array_equal(fit.estimates, [[10, 1], [np.nan, np.nan], [np.nan, 1], [40, 1]])
    assert fit.problems[["row", "action"]].to_numpy().tolist() == [[1, "dropped"], [2, "dropped"]]
    assert fit.spans["used"].tolist() == [True, True, False, False, False, True, True, True]


def test_a_row_whose_neighbour_would_take_its_days_still_stops_its_series():
    table = pd.DataFrame({"end": ["2024-01-10", "2024-02-12", "2024-03-41", "2024-04-09"], "kwh": 30.0})
    with refused("bad_date", "row 2") as caught:
        table.calendarize(end="end").to("M")
    assert "skip_rows" not in str(caught.value)
    with warned("lengths_unknown"):
        assert table.calendarize(end="end").to("M", errors="skip_rows").empty

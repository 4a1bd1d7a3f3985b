import numpy as np
import pandas as pd

from tests.cases import years
from tests.expect import warned

NASTY = "<b>$x$ $\\frac$"
SALES = years([508.0, 452, 493, 529], "1981", "Y-JUN", "sales")


def test_names_stay_text_in_a_notebook():
    fit = pd.concat({NASTY: SALES.to_frame(NASTY)}, names=[NASTY, None]).calendarize.fit("Y")
    page = fit._repr_html_()
    assert "<b>" not in page
    assert "$x$" not in page
    assert page.count("&lt;b&gt;") == 4
    assert NASTY in fit.summary()


def test_the_summary_counts_periods_and_problems():
    with warned("infinite_value"):
        fit = pd.concat({"a": SALES, "b": SALES * np.inf}).calendarize.fit("Y", incomplete="estimate", errors="skip")
    assert "0 exact, 3 interpolated, 2 extrapolated" in repr(fit)
    assert "4 skipped" in fit.summary()


def test_an_empty_result_can_still_be_looked_at():
    with warned("no_rows"):
        fit = SALES[:0].calendarize.fit("Y")
    assert all(part.empty for part in (fit.table(), fit.weights(), fit.interpolated, fit.params, fit.revisions()))
    assert "0 exact" in fit._repr_html_()

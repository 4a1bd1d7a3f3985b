"""Promise 10: each refusal is met, and following each cure that it offers gives the right figures."""

import warnings
from contextlib import suppress
from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pdcal
from pdcal.core.catalogue import CATALOGUE
from pdcal.core.problems import Log
from tests.cures import methods, reading, rows
from tests.expect import doubted, refused

CASES = reading.CASES + rows.CASES + methods.CASES
ONLY_WHEN_SKIPPING = {"lengths_unknown", "left_out_with_group", "denominator_has_no_result", "backtest_grid"}
"""These follow from another fault, which is the one that stops a call."""
CURES_THAT_LEAVE_A_ROW_OUT = {"conflict", "restated_alone_refused", "overlap", "rollover_too_large"}
WARN_OF_THE_UNUSUAL = CURES_THAT_LEAVE_A_ROW_OUT | {"cannot_stay_above_zero", "no_actual_row"}


def test_every_refusal_has_a_case():
    refusals = {code for code, entry in CATALOGUE.items() if entry.level in ("doubt", "unreadable", "refusal")}
    assert sorted(case.code for case in CASES) == sorted(refusals)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.code)
def test_the_call_is_refused(case):
    if case.code in ONLY_WHEN_SKIPPING:
        spy = mock.patch.object(Log, "add", autospec=True, side_effect=Log.add)
        with spy as add, warnings.catch_warnings(action="ignore"), suppress(pdcal.CalendarizeError):
            case.call()
        assert any(problem.code == case.code and len(problem) for call in add.mock_calls for problem in call.args[1:])
        return
    with warnings.catch_warnings(action="ignore"), refused(case.code):
        case.call()
    if CATALOGUE[case.code].level == "doubt":
        with warnings.catch_warnings(action="ignore"), doubted(case.code):  # accept= is a cure too
            assert case.call() is not None


@pytest.mark.filterwarnings("ignore:PeriodIndex.values")  # Dask's own use of pandas
@pytest.mark.parametrize(
    ("code", "cure", "right"),
    [pytest.param(case.code, *cure, id=f"{case.code}-{at}") for case in CASES for at, cure in enumerate(case.cures)],
)
def test_the_cure_gives_the_right_figures(code, cure, right):
    with warnings.catch_warnings():
        if code in WARN_OF_THE_UNUSUAL:
            warnings.simplefilter("ignore", pdcal.CalendarizeWarning)
        assert_allclose(np.ravel(cure()), np.ravel(right), rtol=1e-6, atol=1e-6)

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pdcal.adjustment.x11 import x11_filters
from tests.expect import refused


@pytest.mark.parametrize("name", ["air", "inv"])
@pytest.mark.parametrize(("period", "henderson"), [(12, 9), (12, 13), (4, 5), (4, 7)])
def test_filters_give_the_tables_of_x13(shared, name, period, henderson):
    table = pd.read_csv(shared / "reference" / "x13" / f"{name}{'q' * (period == 4)}_x11.csv")
    observed = table["kind"] == "observed"
    for number, weights in enumerate(x11_filters(period, henderson), 10):
        found = np.convolve(table["log_value"], weights, "same")[observed]
        # The files are rounded to about 1e-11.
        assert_allclose(found, table.loc[observed, f"d{number}_h{henderson}"], rtol=0, atol=1e-9)


@pytest.mark.parametrize("seasonal", [(3, 5), (1, 1), (5, 9)])
def test_filters_are_symmetric_and_add_up(seasonal):
    filters = x11_filters(12, 13, seasonal)
    for weights in filters:
        assert_array_equal(weights, weights[::-1])
    size = len(filters.trend)
    identity = np.arange(size) == size // 2
    assert_allclose(filters.seasonal + filters.trend + filters.irregular, identity, atol=1e-14)  # rounding


@pytest.mark.parametrize("arguments", [(7, 13), (12, 12), (12, 1), (12, 13.0), (12, 13, (3, 4)), (12, 13, 3)])
def test_wrong_arguments_are_refused(arguments):
    with refused("argument"):
        x11_filters(*arguments)

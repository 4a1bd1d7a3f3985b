import pandas as pd
import pytest

from tests.expect import refused

dd = pytest.importorskip("dask.dataframe")
pytest.importorskip("pdcal.dask")


@pytest.mark.parametrize("period", ["columns", None])
def test_a_wide_frame_is_refused_with_a_cure_that_works(period):
    wide = dd.from_pandas(pd.DataFrame({"firm": ["a", "b"], "FY23": [1.0, 2], "FY24": [3.0, 4]}), npartitions=2)
    with refused("wide_on_dask"):
        wide.calendarize(by="firm", period=period, year_end=12).to("Y")
    long = wide.melt(id_vars=["firm"], var_name="label")
    result = long.calendarize(values="value", by="firm", period="label", year_end=12).to("Y").compute()
    assert result.sort_values(["firm", "period"])["value"].tolist() == [1, 3, 2, 4]

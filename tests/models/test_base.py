"""Methods are frozen values, and the least that a model can be still gets the bound at 0."""

import copy
import pickle
from dataclasses import FrozenInstanceError, dataclass, fields, replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from pdcal.models.base import CellPosterior, Model
from tests.cases import years


def indicator(scale=1):
    return years(scale * np.arange(1.0, 37) ** 1.5, "2020-01", "M", "x")


MAKERS = [
    lambda: pdcal.Denton(),
    lambda: pdcal.Denton(rho=0.9),
    lambda: pdcal.LogDenton(window=4),
    lambda: pdcal.Regression(indicator()),
    lambda: pdcal.Regression(indicator(2)),
    lambda: pdcal.Regression({"y": indicator()}),
    lambda: pdcal.Regression(indicator(), intercept=False),
    lambda: pdcal.Regression(indicator(), rho=(0.1, 0.9)),
    lambda: pdcal.Regression([indicator().to_frame(), pdcal.DailyPattern(holidays="US")]),
    lambda: pdcal.Arima(),
    lambda: pdcal.Arima(log=True),
    lambda: pdcal.Arima(params={"ma1": 0.4, "seasonal_ma1": 0.6}),
    lambda: pdcal.Arima(regressors=["trading_day", "leap_year", indicator()]),
    lambda: pdcal.SeasonalTerm([1, 2, 3] * 4),
]


@pytest.mark.parametrize("number", range(len(MAKERS)))
def test_a_method_equals_those_made_alike_and_no_other(number):
    method = MAKERS[number]()
    assert [method == make() for make in MAKERS] == [other == number for other in range(len(MAKERS))]
    twins = [MAKERS[number](), pickle.loads(pickle.dumps(method)), copy.deepcopy(method), replace(method)]
    assert len({method, *twins}) == 1
    with pytest.raises(FrozenInstanceError):
        setattr(method, fields(method)[0].name, None)


def test_a_method_keeps_its_indicators_as_they_were_given():
    given = [indicator()]
    method = pdcal.Regression(given)
    given[0].iloc[:] = 0.0
    given.append(indicator(3))
    assert method == pdcal.Regression(indicator())


@dataclass(frozen=True)
class Sawtooth(Model):
    """Each quarter is its mean less 5, its mean, and its mean plus 5."""

    def condition(self, data, params):
        cells = data.cells()
        teeth = 5.0 * (cells.position % 3 - 1)
        return CellPosterior(data, cells, (data.spans.value / 3).repeat(3) + teeth)


def test_a_model_that_gives_only_a_mean_is_kept_at_or_above_zero():
    quarters = pd.concat({"low": years([60.0, 6, 60], "2020Q1", "Q"), "high": years([60.0, 30, 60], "2020Q1", "Q")})
    free = quarters.calendarize.to("M", method=Sawtooth(), nonnegative=False)
    fit = quarters.calendarize.fit("M", method=Sawtooth())
    assert (free["low"].min(), fit.estimates["low"].min()) == (-3, 0)
    assert_allclose(fit.estimates["low"].to_numpy().reshape(3, 3).sum(axis=1), quarters["low"], rtol=1e-10)
    assert fit.estimates["high"].equals(free["high"])
    assert fit.table()["std_error"].isna().all()

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.statespace.sarimax import SARIMAX

from pdcal import Arima
from tests import dense
from tests.expect import refused, warned

MONTHS = pd.period_range("2010-01", periods=108, freq="M")


def simulate():
    rng = np.random.default_rng(5)
    season, trend = np.tile(rng.normal(0, 6, 12), 9), rng.normal(0.3, 1, 108).cumsum()
    return pd.Series(200 + season + trend + rng.normal(size=108), MONTHS)


TRUTH = simulate()
REGRESSORS = {
    "airline": None,
    "td": "trading_day",
    "td_easter": ["trading_day", "easter"],
    "tdnolp_lp_easter": ["trading_day", "leap_year", "easter[8]"],
    "tdstock": "trading_day",
    "tdstock_easter": ["trading_day", "easter"],
}
NAMES = {
    "theta": "ma1",
    "Theta": "seasonal_ma1",
    "Leap Year": "leap_year",
    "Easter[8]": "easter",
    "StockEaster[8]": "easter",
}


def x13(shared, name):
    return pd.read_csv(shared / "reference" / "x13" / f"{name}.csv")


def x13_series(shared, name):
    frame = x13(shared, f"{name}_series")
    return pd.Series(frame["value"].to_numpy(float), pd.PeriodIndex(frame["month"], freq="M"))


def as_stock(months):
    """Quarter ends, and then five years of months, as Periods of two frequencies in one index."""
    early = months[:-60][2::3]
    return pd.concat([early.set_axis(early.index.asfreq("Q")), months[-60:]])


def as_flow(months):
    return pd.concat([months[:-60].groupby(months.index[:-60].asfreq("Q")).sum(), months[-60:]])


@pytest.mark.parametrize(
    "case", [*(f"air {name}" for name in list(REGRESSORS)[:4]), "inv airline", "inv tdstock", "inv tdstock_easter"]
)
def test_estimates_and_forecasts_match_x13(shared, case):
    name, case = case.split()
    series, theirs = x13_series(shared, name), x13(shared, f"{name}_regarima_estimates").query("case == @case")
    if case in ("td", "td_easter"):  # in logarithms, X-13's td first takes the length of February out
        series /= np.where(series.index.month == 2, series.index.days_in_month / 28.25, 1)
    ahead = x13(shared, f"{name}_regarima_forecasts").query("case == @case")
    fit = series.calendarize(kind="stock" if name == "inv" else "flow").fit(
        pd.PeriodIndex(ahead["month"], freq="M"),
        method=Arima(log=True, regressors=REGRESSORS[case], intervals="model"),
        incomplete="estimate",
    )
    ours, theirs = fit.params.iloc[0], theirs.set_index("parameter")
    for parameter, (_, estimate, error) in theirs.dropna().iterrows():
        own = NAMES.get(parameter, parameter.lower())
        assert ours[own] == pytest.approx(estimate, abs=1e-4 if own.endswith("ma1") else 1e-6)
        if not own.endswith("ma1"):  # for ARMA terms X-13 gives a Gauss-Newton approximation, and not the curvature
            assert ours[f"{own}_std_error"] == pytest.approx(error, rel=1e-4)
    assert ours["converged"]
    assert ours["log_likelihood"] == pytest.approx(theirs.loc["loglik", "estimate"], abs=1e-5)
    assert ours["sigma"] ** 2 == pytest.approx(theirs.loc["sigma2", "estimate"], rel=1e-4)
    if case not in ("td", "td_easter"):
        assert ours["aic"] == pytest.approx(theirs.loc["aic", "estimate"], abs=1e-4)
    table = fit.table()
    # A difference of 1e-4 in theta moves a forecast by about 1e-5; X-13's errors assume an infinite past.
    assert_allclose(np.log(table["estimate"]), ahead["log_forecast"], rtol=0, atol=1e-5)
    assert_allclose(table["std_error"] / table["estimate"], ahead["se"], rtol=0, atol=2e-5)


@pytest.mark.parametrize("name", ["air", "inv"])
def test_mixed_frequency_estimates_inside_and_on_the_boundary(shared, name):
    theirs = x13(shared, "mixed_exact_ml").set_index("series").loc[name]
    ours = as_stock(x13_series(shared, name)).calendarize(kind="stock").fit("M", method=Arima(log=True)).params.iloc[0]
    assert ours[["ma1", "seasonal_ma1"]].tolist() == pytest.approx(theirs[["theta", "Theta"]].tolist(), abs=1e-4)
    assert (ours["sigma"] ** 2, ours["log_likelihood"]) == pytest.approx((theirs["sigma2"], theirs["loglik"]), rel=1e-4)
    assert np.isnan(ours["seasonal_ma1_std_error"]) == (name == "inv")


def test_imputations_match_x13(shared):
    series, theirs = x13_series(shared, "inv"), x13(shared, "inv_mixed_imputed")
    fit = (
        as_stock(series)
        .calendarize(kind="stock")
        .fit(series.index, method=Arima(log=True, params=(-0.4, 0.75)), incomplete="estimate")
    )
    table = fit.table()
    assert_allclose(np.log(table["estimate"]), theirs["log_value"], rtol=0, atol=1e-5)  # the reference's own accuracy
    assert_allclose(
        table["std_error"] / table["estimate"] / fit.params["sigma"].item(), theirs["se_over_sigma"], atol=1e-5
    )


def theorems(kind, method, ar, ma, beyond=0):
    """The dense formulas for the mixed sample of TRUTH, with some more months on either side."""
    bounds = [(i, i + 1) for i in range(48, 108)] + [(i + 2 * (kind == "stock"), i + 3) for i in range(0, 48, 3)]
    sums = np.pad(dense.sum_operator(bounds, 108), ((0, 0), (beyond, beyond)))
    delta = np.convolve([1, -1] if method.order[1] else [1], [1, *[0] * 11, -1])
    return dense.arima(
        sums, sums[:, beyond : beyond + 108] @ TRUTH.to_numpy(), delta, arma_acovf(ar, ma, 108 + 2 * beyond)
    )


def seasonal(first, second):
    return np.convolve([1, -first], [1, *[0] * 11, -second])


@pytest.mark.parametrize("kind", ["stock", "flow"])
@pytest.mark.parametrize(
    ("method", "ar", "ma"),
    [
        (Arima(params=(0.4, 0.6)), [1], seasonal(0.4, 0.6)),
        (Arima(params=(-0.3, 1.0)), [1], seasonal(-0.3, 1)),
        (Arima((1, 0, 1), (1, 1, 1), params=(0.8, 0.3, -0.4, 0.5)), seasonal(0.8, -0.4), seasonal(0.3, 0.5)),
    ],
)
def test_likelihood_projection_and_covariance_follow_theorems_1_and_2(kind, method, ar, ma):
    likelihood, projection, covariance = theorems(kind, method, ar, ma, 6)
    data, months = (as_stock if kind == "stock" else as_flow)(TRUTH), pd.period_range("2009-07", periods=120, freq="M")
    fit = data.calendarize(kind=kind).fit(months, method=method, incomplete="estimate")
    # The dense formulas invert the differencing, and keep about ten digits.
    assert fit.params["log_likelihood"].item() == pytest.approx(likelihood, rel=1e-9)
    assert_allclose(fit.estimates, projection, rtol=1e-9)
    assert_allclose(fit.covariance(), covariance, rtol=0, atol=1e-8)
    assert_allclose(fit.table()["std_error"] ** 2, np.diag(covariance), rtol=0, atol=1e-8)
    assert_allclose(fit.weights() @ data, projection, rtol=1e-9)


@pytest.mark.filterwarnings("ignore:::statsmodels")
@pytest.mark.parametrize(
    ("order", "seasonal_order"), [((1, 1, 0), (0, 1, 1)), ((2, 1, 0), (1, 1, 0)), ((1, 0, 1), (0, 1, 0))]
)
def test_autoregressive_models_agree_with_statsmodels(order, seasonal_order):
    gappy = TRUTH.where((MONTHS.month % 3 == 0) | (np.arange(108) < 60))
    fit = gappy.calendarize(kind="stock").fit(MONTHS, method=Arima(order, seasonal_order), incomplete="estimate")
    ours = fit.params.iloc[0].filter(regex=r"(ar|ma)\d$").astype(float)
    mine = np.append(ours * np.where(ours.index.str.contains("ma"), -1, 1), fit.params["sigma"].item() ** 2)
    model = SARIMAX(gappy.to_numpy(), order=order, seasonal_order=(*seasonal_order, 12), use_exact_diffuse=True)
    theirs = model.smooth(mine, cov_type="approx")
    # Both take the likelihood's curvature by numerical differences. On the unit circle it is no standard error.
    errors, inside = fit.params.iloc[0][ours.index + "_std_error"].to_numpy(float), (ours.abs() < 1).to_numpy()
    assert_allclose(errors, np.where(inside, theirs.bse[:-1], np.nan), rtol=1e-3)
    assert_allclose(fit.estimates, theirs.smoother_results.smoothed_forecasts[0], rtol=1e-8)
    # statsmodels counts log(2 pi) for the initial values too.
    initial = order[1] + 12 * seasonal_order[1]
    assert fit.params["log_likelihood"].item() == pytest.approx(theirs.llf + initial * np.log(2 * np.pi) / 2, rel=1e-8)
    assert model.fit(disp=False, maxiter=300).llf <= theirs.llf + 1e-6
    checks, expected = fit.diagnostics(), theirs.standardized_forecasts_error[0][gappy.notna()][initial:]
    assert_allclose(checks.residuals, expected, atol=1e-6)
    test = acorr_ljungbox(expected, 24, model_df=len(ours))
    assert_allclose(checks.ljung_box[["statistic", "p_value"]], test, rtol=1e-5, atol=1e-8)


@pytest.mark.parametrize("log", [False, True])
def test_totals_hold_with_quarters_beside_some_or_all_of_their_months(log):
    data = pd.concat([as_flow(TRUTH), TRUTH.iloc[[0, 4, 6, 7, 8]]])
    months = data.calendarize.to("M", method=Arima(log=log))
    assert_allclose(as_flow(months), as_flow(TRUTH), rtol=1e-12)
    assert_allclose(months.iloc[[0, 4, 6, 7, 8]], TRUTH.iloc[[0, 4, 6, 7, 8]], rtol=1e-12)
    assert (months - TRUTH).abs().mean() < (data.calendarize.to("M", method="proportional") - TRUTH).abs().mean() / 2


def test_a_panel_is_fitted_series_by_series_each_on_its_own_grid(capsys):
    quarters = TRUTH.groupby(MONTHS.asfreq("Q")).sum()
    frame = pd.concat(
        [
            part.rename("v").rename_axis("period").reset_index().assign(key=key)
            for key, part in (("m", TRUTH), ("q", quarters))
        ]
    )
    described = frame.calendarize(values="v", by="key")
    fit = described.fit("Y", method=Arima(progress=True))
    assert "2/2" in capsys.readouterr().err
    assert fit.params["grid"].to_dict() == {"m": "M", "q": "Q-DEC"}
    adjustment = described.seasonal_adjust()
    assert_allclose(adjustment.table().loc["q"], quarters.calendarize.seasonal_adjust().table())
    assert [ax.get_title() for ax in (adjustment.plot(series="q")[0], fit.diagnostics(series="m").plot()[0])] == [
        "q, v",
        "m, v",
    ]
    assert "Henderson" in adjustment._repr_html_()
    with refused("argument", "series=", "column="):
        fit.covariance()


def test_a_short_stretch_of_months_gets_the_papers_warning():
    with warned("few_single_steps", "24"):
        as_flow(TRUTH)[:-36].calendarize.to("M", method="arima")


@pytest.mark.parametrize(
    ("call", "problem"),
    [
        (lambda: as_flow(TRUTH)[:16].calendarize.to("M", method="arima"), ("too_coarse_for_arima",)),
        (lambda: TRUTH[:14].calendarize.to("M", method="arima"), ("too_few_for_arima", "14", "16")),
        (lambda: TRUTH.calendarize.to("D", method="arima"), ("argument", "months or quarters")),
        (
            lambda: TRUTH.set_axis(pd.period_range("2020", periods=108, freq="W")).calendarize.to("M", method="arima"),
            ("off_the_grid",),
        ),
        (lambda: (TRUTH - 220).calendarize.to("M", method=Arima(log=True)), ("not_positive", "row 2010-01")),
        (lambda: TRUTH.calendarize.to("M", method=Arima(regressors="AO2030-01")), ("regressor_absorbed", "2030-01")),
        (lambda: TRUTH.calendarize.to("M", method=Arima(regressors="tradingday")), ("argument", "'trading_day'")),
        (lambda: TRUTH.calendarize.fit("M").diagnostics(), ("argument", "pdcal.Arima")),
        (lambda: TRUTH.calendarize.seasonal_adjust("prorata"), ("argument", "pdcal.Arima")),
        (lambda: Arima(seasonal_order=(0, 1, 1, 12)), ("argument", "seasonal_order=")),
        (lambda: Arima(params={"theta": 0.4}), ("argument", "'ma1'", "'seasonal_ma1'")),
        (lambda: Arima((1, 0, 0), (0, 0, 0), params=[1.2]), ("argument", "not stationary")),
    ],
)
def test_what_cannot_be_fitted_says_why(call, problem):
    with refused(*problem):
        call()

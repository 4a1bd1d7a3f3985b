"""Speed and memory on simulated data, from pandas object to pandas object, as ratios beside a peer.

python benchmarks/speed.py [--slow] [NAME ...]
"""

import argparse
import platform
import warnings

import numpy as np
import pandas as pd
import scipy
import simulated
import statsmodels
from measure import HEADING, best_times, ms, peak_bytes, report, time_of
from statsmodels.tsa.interp.denton import dentonm
from statsmodels.tsa.statespace.sarimax import SARIMAX

import pdcal

PEERS_METHOD = {"method": "proportional"}


def peer(totals, grid):
    """statsmodels' proportional Denton with a flat indicator, labelled as pdcal's result is."""
    steps = len(grid) // len(totals)
    return pd.Series(dentonm(np.ones(len(grid)), totals.to_numpy(), freq="other", k=steps).ravel(), grid)


def months_of(years):
    return pd.period_range(years.index[0].asfreq("M", "start"), periods=12 * len(years), freq="M")


def against_peer(name, ours, theirs, least=3):
    results = {}
    (own,) = best_times(lambda: results.update(ours=ours()))
    (other,) = best_times(lambda: results.update(theirs=theirs()), least=least)
    # The peer's normal equations lose digits on long grids; this only shows that both did the same job.
    np.testing.assert_allclose(results["ours"], results["theirs"], rtol=1e-6)
    report(f"{name}: times as fast as `dentonm`", other / own, f"{ms(own)}, {ms(other)}")


def against_groupby(name, frame, job):
    ours, theirs = best_times(job, lambda: frame.groupby(["id", frame.end.dt.year]).v.sum())
    report(f"{name}: times the groupby-sum", ours / theirs, f"{ms(ours)}, {ms(theirs)}")


def one_series():
    years = simulated.fiscal_years(20, 1)[0]
    months = months_of(years)
    jobs = (lambda: years.calendarize.to("M", **PEERS_METHOD), lambda: peer(years, months))
    against_peer("20 fiscal years to months", *jobs)


def columns():
    years = simulated.fiscal_years(10, 1000)
    months = months_of(years)

    def loop():
        return pd.DataFrame({name: peer(column, months) for name, column in years.items()})

    against_peer("1,000 columns of 10 years to months", lambda: years.calendarize.to("M", **PEERS_METHOD), loop)


def days():
    spans = simulated.four_week_spans(260)
    grid = pd.period_range(spans.start[0], periods=260 * 28, freq="D")
    jobs = (lambda: spans.calendarize(values="v").to("D", **PEERS_METHOD), lambda: peer(spans.v, grid))
    against_peer("260 four-week spans to days", *jobs, least=1)


def small_calls():
    """The peer adds up days that are already known, which is the last step of the job."""
    spans, bills = simulated.four_week_spans(260), simulated.monthly_bills(12)
    week = [60, 80, 100, 120, 180, 160, 0]
    shop, with_holidays = pdcal.DailyPattern(week), pdcal.DailyPattern(week, "CA-ON")
    daily = spans.calendarize(values="v").to("D", pattern=shop).to_timestamp()

    def to_months(frame, **options):
        return lambda: frame.calendarize(values="v").to("M", **options)

    jobs = {
        "260 four-week spans with a weekday pattern": to_months(spans, pattern=shop, **PEERS_METHOD),
        "The same by the plain call": to_months(spans, pattern=shop),
        "The same with holidays": to_months(spans, pattern=with_holidays),
        "Twelve bills": to_months(bills, **PEERS_METHOD),
        "Twelve bills by the plain call": to_months(bills),
    }
    for name, job in jobs.items():
        ours, theirs = best_times(job, lambda: daily.resample("ME").sum())
        report(f"{name}, to months: times `resample` of 7,280 days", ours / theirs, f"{ms(ours)}, {ms(theirs)}")


def to_years(frame, **options):
    return lambda: frame.calendarize(values="v", by="id").to_calendar_year(**options)


def panel():
    """A year that spans cover to 90% is kept by default, so the plain call has some end years."""
    every, covered = simulated.week_years(100_100, 10), {"min_coverage": 1}
    calm = every.calendarize(values="v", by="id").fit("Y").params.query("reason == 'calm spans'").index[:100_000]
    frame = every[every["id"].isin(calm)].reset_index(drop=True)
    assert len(frame) == 1_000_000
    for name, options in {
        "100,000 calm series of ten 52/53-week years, covered years": covered,
        "The same, with the end years": {"incomplete": "estimate"},
        "The same, with no options": {},
        'The same, `"proportional"`': {"method": "proportional"},
        'The same, `"structural"`': {"method": "structural"},
    }.items():
        against_groupby(name, frame, to_years(frame, **options))
        report("Its extra peak memory, MB", peak_bytes(to_years(frame, **options)) / 1e6)
    against_groupby("Covered years, with some 60 series that change sharply", every, to_years(every, **covered))
    shop = pdcal.DailyPattern([60, 80, 100, 120, 180, 160, 0], "CA-ON", events={"Easter": {-3: 200, -1: 200}})
    against_groupby("Covered years, with a shared `DailyPattern`", frame, to_years(frame, pattern=shop, **covered))
    shuffled = frame.sample(frac=1, random_state=0, ignore_index=True)
    against_groupby("Covered years, with rows shuffled", shuffled, to_years(shuffled, **covered))


def untidy():
    warnings.simplefilter("ignore", pdcal.CalendarizeWarning)
    facts, bills = simulated.filings(22_728), simulated.bills(100_000)
    described = {"values": "v", "by": "id"}
    name = "A million year-to-date rows, a tenth restated, to quarters"
    against_groupby(name, facts, lambda: facts.calendarize(vintage="filed", **described).to("Q"))
    name = "A million bills, ten for each meter, to months"
    against_groupby(name, bills, lambda: bills.calendarize(**described).to("M"))
    against_groupby('The same, `"proportional"`', bills, lambda: bills.calendarize(**described).to("M", **PEERS_METHOD))
    longer = simulated.bills(27_778, 36)
    against_groupby("A million bills, 36 for each meter", longer, lambda: longer.calendarize(**described).to("M"))


def tables():
    def fitted(frame, target, **description):
        return lambda: frame.calendarize(values="v", **description).fit(target)

    for name, small, large in (
        ("2,600 spans to days", *(fitted(simulated.four_week_spans(n), "D") for n in (260, 2600))),
        ("the 100,000 series", *(fitted(simulated.week_years(n, 10), "Y", by="id") for n in (10_000, 100_000))),
    ):
        estimates, table, tenth = best_times(lambda job=large: job().estimates, large().table, small().table)
        report(
            f"`table()` for {name}: times the estimates",
            table / estimates,
            f"{ms(table)}, {ms(estimates)}",
        )
        report("The same: times that for a tenth of the rows", table / tenth, f"{ms(table)}, {ms(tenth)}")


def long_among_short():
    """A long series must not make its short neighbours dearer, whichever way the standard errors are found."""

    def copies(frame):
        return pd.concat([frame.assign(id=number) for number in range(2000)])

    for name, simulate, target, method in (
        ("bills", simulated.monthly_bills, "M", "proportional"),
        ("crossing spans", simulated.crossing_bills, "M", "proportional"),
        ("`Denton(rho=0.9)`", simulated.mixed_flow, "M", pdcal.Denton(rho=0.9)),
    ):
        short, long = copies(simulate(8)), simulate(2400).assign(id=2000)
        described = [each.calendarize(by="id", closed="both") for each in (short, long, pd.concat([short, long]))]
        *apart, together = best_times(*(each.fit(target, method=method).table for each in described))
        title = f"`table()` for one long series among 2,000 short ones, {name}: times the two apart"
        report(title, together / sum(apart), f"{ms(together)}, {ms(sum(apart))}")


def table_growth():
    """Each time is that of `table()` on a new fit, so that nothing is left over from an earlier call."""
    days = pd.period_range("1900", "2110", freq="D")
    indicator = pd.Series(2 + np.cos(np.arange(len(days)) / 58), days)
    methods = {
        **{f'`"{name}"`': name for name in ("auto", "proportional", "additive", "log", "growth", "prorata", "nearest")},
        "`Denton(rho=0.9)`": pdcal.Denton(rho=0.9),
        "`Denton(order=2)`": pdcal.Denton(order=2),
        "`Denton(window=5)`": pdcal.Denton(window=5),
        "`Regression`": pdcal.Regression(indicator, rho=0.9),
    }
    cases = [(name, simulated.monthly_bills, "D", method) for name, method in methods.items()]
    cases += [
        ("crossing spans", simulated.crossing_bills, "D", "proportional"),
        ("crossing spans and `rho=0.9`", simulated.crossing_bills, "D", pdcal.Denton(rho=0.9)),
        ("`Arima`", simulated.mixed_flow, "M", pdcal.Arima(params=(0.4, 0.6))),
    ]
    for name, simulate, target, method in cases:
        described = [simulate(count).calendarize(values="v", closed="both") for count in (240, 2400)]
        short, long = (min(time_of(each.fit(target, method=method).table) for _ in range(5)) for each in described)
        title = f"`table()` with {name}, 240 to 2,400 spans: times the time"
        report(title, long / short, f"{ms(long)}, {ms(short)}")


def arima():
    def described(years):
        levels = simulated.mixed_stock(years)
        return levels, levels.dropna().calendarize(kind="stock")

    warnings.filterwarnings("ignore", module="statsmodels")
    levels, data = described(14)
    months, results = levels.index, {}

    def ours():
        results["ours"] = data.to(months, method=pdcal.Arima(log=True), incomplete="estimate")

    def theirs():  # in percent, because the peer's search does not converge on a variance as small as the logs'
        model = SARIMAX(
            100 * np.log(levels.to_numpy()), order=(0, 1, 1), seasonal_order=(0, 1, 1, 12), use_exact_diffuse=True
        )
        results["theirs"] = np.exp(model.fit(disp=False).smoother_results.smoothed_forecasts[0] / 100)

    own, other = best_times(ours, theirs)
    np.testing.assert_allclose(results["ours"], results["theirs"], rtol=1e-3)  # the peer's search stops sooner
    report(
        "Fit and smooth a 14-year mixed airline model: times as fast as `SARIMAX`",
        other / own,
        f"{ms(own)}, {ms(other)}",
    )

    def likelihood(years):
        (fit,) = described(years)[1].fit("M", method="arima", incomplete="estimate")._conversion.fits.of()
        function = pdcal.models.arima.model._Series(pdcal.Arima(), fit.data).likelihood()
        return lambda: function(np.array([0.4, 0.6]))

    short, long = best_times(likelihood(14), likelihood(140))
    report("One likelihood, 14 to 140 years: times the time", long / short, f"{ms(long)}, {ms(short)}")


def growth():
    def to_days(frame):
        return lambda: frame.calendarize(values="v").to("D")

    def with_ends(series, years):
        return to_years(simulated.week_years(series, years), incomplete="estimate")

    small = with_ends(10_000, 10)
    for name, base, large in (
        ("10,000 to 100,000 series, with end years", small, with_ends(100_000, 10)),
        ("10 to 100 years in 10,000 series, with end years", small, with_ends(10_000, 100)),
        ("260 to 2,600 spans to days", *(to_days(simulated.four_week_spans(n)) for n in (260, 2600))),
    ):
        before, after = best_times(base, large)
        report(f"{name}: times the time", after / before, f"{ms(after)}, {ms(before)}")
        report(f"{name}: times the memory", peak_bytes(large) / peak_bytes(base))


JOBS = (small_calls, one_series, columns, days, panel, untidy, tables, long_among_short, table_growth, arima, growth)
BENCHMARKS = {job.__name__: job for job in JOBS}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--slow", action="store_true", help="also run 'days', where the peer is very slow")
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(BENCHMARKS)}")
    arguments = parser.parse_args()
    versions = ", ".join(f"{module.__name__} {module.__version__}" for module in (pdcal, pd, np, scipy, statsmodels))
    print(f"Python {platform.python_version()}, {versions}\n\n{HEADING}")
    for name in arguments.names or [name for name in BENCHMARKS if arguments.slow or name != "days"]:
        BENCHMARKS[name]()

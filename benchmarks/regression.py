"""`Regression` on bills: how often its 90% intervals hold a month's true total, and how fast it finds rho.

The priors of intervals="full" were tuned on schedules with seeds below 30, and are the best of three sets that were
then each run on fresh seeds. So the figures here may flatter them a little. All schedules cut the same three years of
Victoria's demand and temperatures: they are not other electricity.
"""

import numpy as np
import pandas as pd
from measure import best_times, ms
from truth import daily

import pdcal

SEEDS = range(3000, 3050)
DEMAND = daily("victoria_electricity", "demand_mwh")
TEMPERATURE = daily("victoria_electricity", "temp_mean_c")


def degree_days(heating_base, cooling_base):
    return pd.DataFrame({"heating": heating_base - TEMPERATURE, "cooling": TEMPERATURE - cooling_base}).clip(lower=0)


def simulated_gas(rng, base):
    """A base load and heating, with 15% of noise on each day."""
    return (10 + 6 * (base - TEMPERATURE).clip(lower=0)) * rng.lognormal(0, 0.15, len(TEMPERATURE))


def bills_of(use, length, rng):
    """From a random first day, each up to a tenth longer or shorter than `length`."""
    lengths = length + rng.integers(-(length // 10), length // 10 + 1, len(use) // length + 5)
    cuts = rng.integers(length) + np.append(0, lengths.cumsum())
    cuts = cuts[cuts <= len(use)]
    totals = np.diff(np.append(0, use.cumsum())[cuts])
    return pd.DataFrame({"start": use.index[cuts[:-1]], "end": use.index[cuts[1:] - 1], "use": totals})


def portfolio(make_use, length, seeds):
    """A meter for each seed: their bills, and their true months."""
    bills, months = {}, {}
    for seed in seeds:
        rng = np.random.default_rng([seed, length])
        use = make_use(rng)
        bills[seed], months[seed] = bills_of(use, length, rng), use.groupby(use.index.to_period("M")).sum()
    return pd.concat(bills, names=["meter"]).reset_index("meter").reset_index(drop=True), pd.concat(months)


def fit(bills, method):
    return bills.calendarize(start="start", end="end", by="meter", values="use").fit("M", method=method)


def coverage(bills, months, method):
    """Of the months that bills cover and do not fix."""
    table = fit(bills, method).table(level=0.9).query("std_error > 0")
    return months.reindex(table.index).between(table["lower"], table["upper"]).mean()


def report_coverage():
    cases = {
        "Electricity, bases 18 and 18": (lambda rng: DEMAND, degree_days(18, 18)),
        "Electricity, bases 16.5 and 18": (lambda rng: DEMAND, degree_days(16.5, 18)),
        "Electricity, bases 15.5 and 20": (lambda rng: DEMAND, degree_days(15.5, 20)),
        "Simulated gas, right base": (lambda rng: simulated_gas(rng, 18), degree_days(18, 18)),
        "Simulated gas, base up to 5 lower": (lambda rng: simulated_gas(rng, rng.uniform(13, 18)), degree_days(18, 18)),
    }
    print('Coverage of 90% intervals, "model" -> "full". The goal for "full" is 80 to 97%.\n')
    print("| Data | 30-day bills | 61-day | 91-day |\n|---|---|---|---|")
    for name, (make_use, indicators) in cases.items():
        cells = []
        for length in (30, 61, 91):
            meters = portfolio(make_use, length, SEEDS)
            model, full = (coverage(*meters, pdcal.Regression(indicators, intervals=way)) for way in ("model", "full"))
            cells.append(f"{model:.1%} -> {full:.1%}{'' if 0.8 <= full <= 0.97 else ' (MISSED)'}")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def report_speed():
    bills, _ = portfolio(lambda rng: simulated_gas(rng, 18), 30, range(100))
    method, full = (pdcal.Regression(degree_days(18, 18), intervals=way) for way in ("model", "full"))

    print("\n100 simulated meters of about 36 bills.")
    plain, averaged = best_times(lambda: fit(bills, method).table(), lambda: fit(bills, full).table(), least=1)
    print(f'With intervals="full", a fit and its table take {averaged / plain:.0f} times as long ({ms(averaged)}).')


if __name__ == "__main__":
    report_coverage()
    report_speed()

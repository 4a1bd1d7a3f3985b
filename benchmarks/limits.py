"""Each size limit of docs/promises.md, from just below and from above, under a 4 GB cap on address space. Linux only.

python benchmarks/limits.py [--slow | --growth] [WORD ...]
"""

import argparse
import os
import re
import resource
import subprocess
import sys
import time
import timeit
import warnings
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import pdcal
from pdcal.resolve.checks import CHECKS

CHRISTMAS_CLOSED = pdcal.DailyPattern(events={"12-25": {0: 0}})  # a pattern of weekdays alone needs no grid

CAP = 4_000_000_000


def years(count, columns=1, first=1000, freq="Y-JUN"):
    """Simulated years of one series, or other periods."""
    index = pd.period_range(pd.Period(year=first, month=1, freq=freq), periods=count)
    return pd.DataFrame(np.random.default_rng(0).uniform(100, 120, (count, columns)), index)


def panel(series):
    """Simulated series of ten years, which is 3,652 days."""
    index = pd.MultiIndex.from_product([range(series), years(10, first=2010).index], names=["id", "period"])
    return pd.Series(np.random.default_rng(0).uniform(100, 120, len(index)), index)


def to_days(data):
    return data.calendarize.fit("D")


def longest_grid(count=1366, columns=1, **options):
    """1,366 years, and the calendar years that they touch, have just under 500,000 days."""
    return years(count, columns).calendarize.fit("Y", grid="D", **options)


def on_the_longest_grid(**options):
    return longest_grid(**options).table()


def regression():
    days = pd.period_range(pd.Period(year=999, month=1, day=1, freq="D"), periods=501_000)
    return pdcal.Regression(pd.Series(np.random.default_rng(1).uniform(1, 2, len(days)), days), rho=0.9)


def longest_bound():
    data = years(1366)
    data.iloc[::50] = 0.1
    return data.calendarize.fit("Y", grid="D", method=pdcal.Denton(order=2))


def many_bounds():
    data = panel(300)
    data.iloc[5::10] = 0.1
    return data.calendarize.fit(
        "Y", method="additive", pattern=pdcal.DailyPattern([1, 1, 1, 1, 1, 2, 3], events={"12-25": {0: 1}})
    )


def longest_arima():
    fit = years(119_900, first=3, freq="M").calendarize.fit("Q", method=pdcal.Arima(params=[0.4, 0.6]))
    return fit.table(), fit.params


def diagnostics(months):
    return years(months, freq="M").calendarize.fit("Y", method=pdcal.Arima(params=[0.4, 0.6])).diagnostics()


def adjust(count=240, **filters):
    return years(count, freq="M").calendarize.seasonal_adjust(method=pdcal.Arima(params=[0.4, 0.6]), **filters).table()


def shown(fit):
    return fit.estimates, repr(fit)


def meters(count, bills=36):
    """Simulated bills of 28 to 33 days, with a season and a standing charge."""
    random = np.random.default_rng(0)
    days = random.integers(28, 34, (count, bills))
    end = np.datetime64("2021-01-01") + random.integers(0, 30, (count, 1)) + days.cumsum(axis=1)
    kwh = days * random.uniform(10, 50, (count, 1)) * (1 + 0.4 * np.cos(days.cumsum(axis=1) / 58))
    kwh *= random.uniform(0.9, 1.1, days.shape)
    columns = {"start": end - days + 1, "end": end, "kwh": kwh, "cost": 0.2 * kwh + 0.3 * days}
    return pd.DataFrame(
        {"meter": np.arange(count).repeat(bills)} | {name: own.ravel() for name, own in columns.items()}
    )


def rounded_total(parts):
    data = years(5, parts, 2015).mul(10).round()
    described = data.assign(all=data.sum(axis=1)).rename(columns=str).rename_axis(columns="part").stack().calendarize
    return partial(described.to, "M", totals={"part": "all"}, round_to=1)


def explained_contracts(count):
    random = np.random.default_rng(0)
    start = np.datetime64("2020-01-01") + random.integers(0, 1460, count)
    contracts = pd.DataFrame(
        {"start": start, "end": start + random.integers(30, 720, count), "value": random.random(count)}
    )
    return contracts.calendarize(overlap="add").fit("M", incomplete="partial").explain


def least_time(call, repeats=3):
    return min(timeit.repeat(call, timer=time.process_time, number=1, repeat=repeats))


def growth():
    """What ten times the input costs; and the share of a million rows' time that goes to the checks."""
    for name, prepare, size in (
        ("parts of a total, with `round_to`", rounded_total, 100),
        ("parts of a total, with `round_to`", rounded_total, 1000),
        ("contracts, in `explain()`", explained_contracts, 1000),
    ):
        small, large = least_time(prepare(size)), least_time(prepare(10 * size))
        print(f"{10 * size:,} {name} take {large / small:.1f} times as long as {size:,}: {large:.2f} s")
    tables = {"years": (panel(100_000), {}, "Y"), "bills": (meters(27_778), {"by": "meter", "values": "kwh"}, "M")}
    for name, (table, description, target) in tables.items():
        spent = []

        def timed(check, spent=spent):
            def run(*arguments):
                began, found = time.process_time(), list(check(*arguments))
                spent.append(time.process_time() - began)
                return found

            return run

        with mock.patch("pdcal.resolve.resolve.CHECKS", list(map(timed, CHECKS))):
            began = time.process_time()
            for _ in range(5):
                table.calendarize(**description).to(target)
        print(f"The checks take {sum(spent) / (time.process_time() - began):.1%} of the time of a million {name}")


WORKS = {
    "50,000 meters of 36 bills, with cost following use": lambda: (
        meters(50_000).calendarize(by="meter").to("M", grid="D", pattern={"cost": "kwh"})
    ),
    "`explain()`: 41,000 series of 120 months": lambda: panel(41_000).calendarize.fit("M").explain(),
    "result: 27,380 series of ten years to days, and `repr`": lambda: shown(to_days(panel(27_380))),
    "result: 27,380 columns of ten years to days": lambda: to_days(years(10, 27_380, 2010)).estimates,
    "`interpolated`: 27,380 series of 3,652 days": lambda: panel(27_380).calendarize.fit("Y", grid="D").interpolated,
    "`table()`: 8,210 series of 3,652 days": lambda: to_days(panel(8_210)).table(),
    "`weights()`: 476 series of ten years": lambda: panel(476).calendarize.fit("Y", incomplete="estimate").weights(),
    "`weights()`: one series of 4,990 years": lambda: years(4990).calendarize.fit("Y").weights(),
    "`revisions()`: one series of 3,160 years": lambda: years(3160).calendarize.fit("Y").revisions(),
    "`covariance()`: 4,992 months": lambda: years(416).calendarize.fit("M").covariance(),
    "`seasonal_adjust(henderson=9999)`": partial(adjust, henderson=9999),
    "grid: a daily pattern, and `table()`": partial(on_the_longest_grid, pattern=CHRISTMAS_CLOSED),
    "grid: `Denton(rho=0.9)`, and `table()`": partial(on_the_longest_grid, method=pdcal.Denton(rho=0.9)),
    'grid: `"growth"`': partial(on_the_longest_grid, method="growth"),
}
SLOW = {
    "`table()`: 8,210 columns of 3,652 days": lambda: to_days(years(10, 8_210, 2010)).table(),
    "`revisions()`: 99,000 series of ten years": lambda: panel(99_000).calendarize.fit("Y").revisions(),
    "`weights()`: 240 years on days, `Denton(rho=0.9)`": lambda: longest_grid(
        240, method=pdcal.Denton(rho=0.9)
    ).weights(),
    "`seasonal_adjust(seasonal=(999, 999))`": partial(adjust, seasonal=(999, 999)),
    "`seasonal_adjust()`: 100,000 months": partial(adjust, 100_000),
    'grid: `"log"`': partial(on_the_longest_grid, method="log"),
    'grid: `"prorata"`': partial(on_the_longest_grid, method="prorata", pattern=CHRISTMAS_CLOSED),
    'grid: `"nearest"`': partial(on_the_longest_grid, method="nearest", pattern=CHRISTMAS_CLOSED),
    'grid: `"additive"`': partial(on_the_longest_grid, method="additive", pattern=CHRISTMAS_CLOSED),
    "grid: `Denton(order=2)`, and `table()`": partial(on_the_longest_grid, method=pdcal.Denton(order=2)),
    "grid: `Denton(order=2)`, with the bound at 0": longest_bound,
    "grid: `Denton(rho=0.9)` in 20 columns": partial(longest_grid, columns=20, method=pdcal.Denton(rho=0.9)),
    'the bound at 0 in 300 series on days, `"additive"`': many_bounds,
    "grid: `Regression`, and `table()`": lambda: on_the_longest_grid(method=regression()),
    "grid: `Arima` on 119,900 months, and `table()`": longest_arima,
    "`diagnostics()`: 10,000 months": partial(diagnostics, 10_000),
}
REFUSED = {
    "`explain()`: 11 million rows": lambda: panel(91_700).calendarize.fit("M").explain(),
    "result: 27,390 series of ten years to days": lambda: to_days(panel(27_390)),
    "`interpolated`: 27,390 series of 3,652 days": lambda: panel(27_390).calendarize.fit("Y", grid="D").interpolated,
    "`table()`: 8,220 series of 3,652 days": lambda: to_days(panel(8_220)).table(),
    "`weights()`: one series of 5,010 years": lambda: years(5010).calendarize.fit("Y").weights(),
    "`revisions()`: one series of 3,170 years": lambda: years(3170).calendarize.fit("Y").revisions(),
    "`covariance()`: 5,004 months": lambda: years(417).calendarize.fit("M").covariance(),
    "`diagnostics()`: 10,001 months": partial(diagnostics, 10_001),
    "grid: 1,370 years of days": partial(longest_grid, 1370, method="log"),
}
CASES = WORKS | SLOW | REFUSED


def run_capped(name):
    """Print one row of the table. The peak is that of the address space, which is what the cap counts."""
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    warnings.simplefilter("ignore", pdcal.CalendarizeWarning)
    began, outcome = time.process_time(), "works"
    try:
        CASES[name]()
    except pdcal.CalendarizeError:
        outcome = "refused"
    seconds = time.process_time() - began
    if (outcome == "refused") != (name in REFUSED):
        outcome += " (WRONG)"
    status = Path("/proc/self/status").read_text()
    resident, space = (int(re.search(rf"{field}:\s*(\d+)", status)[1]) * 1024 / 1e9 for field in ("VmHWM", "VmPeak"))
    print(f"| {name} | {outcome} | {seconds:.1f} | {resident:.1f} | {space:.1f} |")


def run_apart(name):
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # each thread reserves address space
    command = [sys.executable, __file__, "--one", name]
    done = subprocess.run(command, env=environment, text=True, capture_output=True, check=False)
    last_words = done.stderr.strip().splitlines()[-1:]
    print(f"| {name} | FAILED: {last_words} | | | |" if done.returncode else done.stdout.strip(), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--slow", action="store_true", help="also run the other methods and shapes")
    parser.add_argument("--growth", action="store_true", help="time ten times the input, and the checks")
    parser.add_argument("--one", help=argparse.SUPPRESS)
    parser.add_argument("words", nargs="*", help="run only the cases whose names hold one of these")
    arguments = parser.parse_args()
    if arguments.one:
        run_capped(arguments.one)
    elif arguments.growth:
        growth()
    else:
        print(
            "| Case | Outcome | Processor seconds | Peak memory, GB | Peak address space, GB |\n|---|---|--:|--:|--:|"
        )
        for name in CASES if arguments.slow or arguments.words else WORKS | REFUSED:
            if not arguments.words or any(word in name for word in arguments.words):
                run_apart(name)

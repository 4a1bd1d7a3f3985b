"""DegreeDays on daily series cut into random bills: its monthly errors, its intervals and its speed.

`python benchmarks/weather.py [accuracy|speed] [seed]`. The model's constants were chosen with seed 0, most of them
on Victoria and on simulated gas.
"""

import sys
import time

import numpy as np
import pandas as pd
from measure import peak_bytes
from truth import cambridge_temperature, daily, meters

import pdcal
from pdcal.models.degree_days.search import COOLING_BASES, HEATING_BASES

DEMAND, TEMPERATURE, HOLIDAY = (
    daily("victoria_electricity", name) for name in ("demand_mwh", "temp_mean_c", "holiday")
)
SCHEDULES = 60


def cut(use, length, rng, count=None):
    """Bills from each column of daily use. Each is within a tenth of `length` days, and the first starts at random."""
    frames, slack = [], round(length / 10)
    for meter in use:
        reads = rng.integers(length) + np.append(0, rng.integers(length - slack, length + slack + 1, len(use))).cumsum()
        reads = reads[reads <= len(use)] if count is None else reads[: count + 1]
        totals = np.diff(np.append(0, use[meter].cumsum())[reads])
        start, end = use.index[reads[:-1]], use.index[reads[1:] - 1]
        frames.append(pd.DataFrame({"meter": meter, "start": start, "end": end, "use": totals}))
    return pd.concat(frames, ignore_index=True)


def simulated_gas(temperature, count, rng):
    """Each meter has its own base and base load. Noise multiplies use: 10% from day to day, and 5% that lasts weeks."""
    degree_days = np.maximum(rng.uniform(13, 19, count) - temperature.to_numpy()[:, np.newaxis], 0)
    lasting = rng.normal(size=degree_days.shape)
    for day in range(1, len(lasting)):
        lasting[day] = 0.95 * lasting[day - 1] + np.sqrt(1 - 0.95**2) * lasting[day]
    noise = np.exp(0.1 * rng.normal(size=lasting.shape) + 0.05 * lasting)
    return pd.DataFrame((rng.uniform(5, 20, count) + 10 * degree_days) * noise, temperature.index)


def working_days():
    """Round figures for a grid's demand, not fitted to these data."""
    weights = np.array([1, 1, 1, 1, 1, 0.85, 0.8])[DEMAND.index.day_of_week]
    return pd.Series(np.where(HOLIDAY, 0.8, weights), DEMAND.index)


def score(name, use, temperature, length, rng, pattern=None):
    """Errors are absolute misses as a share of the meter's mean month, since a gas meter's summer may be 0."""
    bills = cut(use, length, rng).calendarize(values="use", by="meter")
    table = bills.fit("M", method=pdcal.DegreeDays(temperature), pattern=pattern).table(level=0.9)
    table = table[table["estimate"].notna() & (table["status"] != "exact")]
    truth = use.groupby(use.index.to_period("M")).sum().unstack().reindex(table.index)
    others = (bills.to("M", method=method).reindex(table.index) for method in ("prorata", "auto"))
    size = truth.groupby(level=0).transform("mean")
    errors = [f"{100 * ((own - truth).abs() / size).mean():.2f}" for own in (*others, table["estimate"])]
    cover = truth.between(table["lower"], table["upper"]).mean()
    covered = f"{100 * cover:.0f}{'' if 0.8 <= cover <= 0.97 else ' (MISSED)'}"
    print(f"| {name} | {length} | {' | '.join(errors)} | {covered} |", flush=True)


def accuracy(seed):
    print("| Data | Days in a bill | Day count | Plain call | `DegreeDays` | In its 90% interval |")
    print("|---|--:|--:|--:|--:|--:|")
    demand, cambridge = pd.DataFrame(dict.fromkeys(range(SCHEDULES), DEMAND)), cambridge_temperature()
    for name, use, temperature, pattern in (
        ("Gas meters", meters("gas"), cambridge, None),
        ("Electricity meters", meters("electricity"), cambridge, None),
        ("Victoria", demand, TEMPERATURE, None),
        ("Victoria, working days", demand, TEMPERATURE, working_days()),
    ):
        for length in 30, 61, 91:
            score(name, use, temperature, length, np.random.default_rng([seed, length]), pattern)


def plain_loop(bills, temperature, all_pairs_at_once):
    """For each meter, least squares for the same whole-degree bases. The best fit spreads each bill over months."""
    degrees = temperature.to_numpy()[:, np.newaxis]
    days = np.hstack([np.ones_like(degrees), (HEATING_BASES - degrees).clip(0), (degrees - COOLING_BASES).clip(0)])
    running = np.vstack([np.zeros(days.shape[1]), days.cumsum(axis=0)])
    heating, cooling = np.less_equal.outer(HEATING_BASES, COOLING_BASES).nonzero()
    pairs = np.column_stack([0 * heating, 1 + heating, 1 + len(HEATING_BASES) + cooling])
    month, results = pd.factorize(temperature.index.to_period("M"))[0], {}
    for meter, own in bills.groupby("meter"):
        start, stop = temperature.index.searchsorted(own["start"]), temperature.index.searchsorted(own["end"]) + 1
        design, use = running[stop] - running[start], own["use"].to_numpy()
        if all_pairs_at_once:
            products, right = (design.T @ design)[pairs[:, :, None], pairs[:, None]], (design.T @ use)[pairs]
            fits = np.linalg.solve(products + 1e-9 * np.eye(3), right[:, :, None])[:, :, 0]
        else:
            fits = np.array([np.linalg.lstsq(design[:, pair], use, rcond=None)[0] for pair in pairs])
        fitted = np.einsum("bpt,pt->pb", design[:, pairs], fits)
        best = ((fitted - use) ** 2).sum(axis=1).argmin()
        path = days[start[0] : stop[-1], pairs[best]] @ fits[best] * (use / fitted[best]).repeat(stop - start)
        results[meter] = np.bincount(month[start[0] : stop[-1]], path)
    return results


def seconds(job):
    """The least processor time of three runs."""
    times = []
    for _ in range(3):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def speed(seed):
    rng = np.random.default_rng(seed)
    temperature = pd.Series(np.resize(TEMPERATURE, 1250), pd.date_range("2012-01-01", periods=1250))
    portfolio = cut(simulated_gas(temperature, 4000, rng), 30, rng, count=36)
    bills = portfolio[portfolio["meter"] < 1000]

    def convert(frame):
        return frame.calendarize(values="use", by="meter").to("M", method=pdcal.DegreeDays(temperature))

    own, memory = seconds(lambda: convert(bills)), peak_bytes(lambda: convert(bills))
    print("| 1,000 simulated meters of 36 bills, against | Ratio | Detail |\n|---|---|---|")
    for name, at_once in ("A loop over meters and pairs of bases", False), ("A loop over meters, pairs stacked", True):
        other = seconds(lambda at_once=at_once: plain_loop(bills, temperature, at_once))
        print(f"| {name} | {own / other:.2f} | {own:.2f} s against {other:.2f} s |", flush=True)
    larger, more_memory = seconds(lambda: convert(portfolio)), peak_bytes(lambda: convert(portfolio))
    print(f"| Time for 4 times the meters | {larger / own:.1f} | {larger:.2f} s |")
    print(f"| Memory for 4 times the meters | {more_memory / memory:.1f} | {more_memory / 1e6:.0f} MB |")


if __name__ == "__main__":
    for part in accuracy, speed:
        if len(sys.argv) < 2 or sys.argv[1] == part.__name__:
            part(int(sys.argv[2]) if len(sys.argv) > 2 else 1)
            print()

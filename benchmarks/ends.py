"""How good the first and last calendar years are, and how often the intervals hold the truth.

The last 20 years before 2020 are cut into every run of five fiscal years that ends in March, June or September.

python benchmarks/ends.py
"""

import numpy as np
import truth

import pdcal  # noqa: F401

WAYS = {"Pro rata": {"method": "prorata"}, "No forecast": {}, '`forecast="auto"`': {"forecast": "auto"}}


def runs(months):
    for year_end in ("MAR", "JUN", "SEP"):
        fiscal = truth.collapse(months, f"Y-{year_end}")
        yield from (fiscal.iloc[first : first + 5] for first in range(len(fiscal) - 4))


def measure(months, **options):
    """The mean error of the end years and of the inner years, and the share of years within the 90% interval."""
    calendar, errors, held = truth.collapse(months, "Y"), [], []
    for run in runs(months):
        fit = run.calendarize.fit("Y", incomplete="estimate", **options)
        errors.append(truth.errors(fit.estimates, calendar))
        table, true = fit.table(level=0.9), calendar.loc[fit.estimates.index].to_numpy().ravel(order="F")
        held.append(np.where(table["lower"].isna(), np.nan, (table["lower"] <= true) & (true <= table["upper"])))
    errors = np.array(errors)
    return errors[:, [0, -1]].mean(), errors[:, 1:-1].mean(), 100 * np.mean(held)


if __name__ == "__main__":
    print(
        "| Data | Method | End years, % error | Inner years, % error | In the 90% interval, % |\n|---|---|--:|--:|--:|"
    )
    latest = {name: truth.monthly(name).iloc[-240:] for name in truth.MONTHLY}
    earlier = {f"{name}, earlier years": truth.monthly(name)["1983-01":].iloc[:-240] for name in truth.MONTHLY}
    for name, months in (latest | earlier).items():
        for way, options in WAYS.items():
            ends, inner, held = measure(months, **options)
            print(f"| {name} | {way} | {ends:.2f} | {inner:.2f} | {'' if np.isnan(held) else f'{held:.1f}'} |")

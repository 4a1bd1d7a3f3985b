"""What a learned pattern gains. Patterns are learned only from years before those that are tested.

python benchmarks/patterns.py

The smoothing of the pooled factors was chosen on the two rows for peers, which therefore flatter it.
"""

import numpy as np
import pandas as pd
import truth

import pdcal

WAYS = ("nearest", "prorata", "proportional")


def row(name, error, pattern):
    """`error(**options)` converts and compares."""
    figures = [error(method=method) for method in WAYS] + [
        error(method="prorata", pattern=pattern),
        error(pattern=pattern),
    ]
    print(f"| {name} | {' | '.join(f'{figure:.2f}' for figure in figures)} |", flush=True)


def own_history(name):
    months = truth.monthly(name)
    before, test = months.iloc[-120:-60], months.iloc[-60:]
    quarters = truth.collapse(test, "Q")

    def error(**options):
        results = (truth.collapse(test, freq).calendarize.to("Q", **options) for freq in ("Q-JAN", "Q-FEB"))
        return np.mean([truth.errors(result, quarters).mean() for result in results])

    row(f"{name}: own history", error, {column: pdcal.SeasonalPattern.fit(before[column]) for column in months})


def as_panel(months, groups):
    """Fiscal quarters, with the year ends of each group's members taken in turn from January, February and March."""
    phases = groups.groupby(groups).cumcount() % 3
    frames = []
    for column in months:
        totals = truth.collapse(months[[column]], ("Q-JAN", "Q-FEB", "Q-MAR")[phases[column]])[column]
        periods = totals.index
        columns = {"start": periods.asfreq("M", "start"), "end": periods.asfreq("M"), "v": totals.to_numpy()}
        frames.append(pd.DataFrame(columns | {"group": groups[column], "firm": column}))
    return pd.concat(frames, ignore_index=True), phases


def peers(name, group_of):
    months = truth.monthly(name)
    groups = months.columns.to_series().map(group_of)
    months = months.loc[:, groups.map(groups.value_counts()) >= 3]
    before, _ = as_panel(months.iloc[-120:-60], groups[months.columns])
    test, phases = as_panel(months.iloc[-60:], groups[months.columns])
    test = test[test["firm"].map(phases) != 2]  # calendar quarters need no converting
    quarters = truth.collapse(months.iloc[-60:], "Q")

    def error(**options):
        result = (
            test.calendarize(values="v", by=["group", "firm"]).to("Q", **options).droplevel("group").unstack("firm")
        )
        return np.nanmean(truth.errors(result, quarters[result.columns]))

    row(f"{name}: peers", error, before.calendarize(values="v", by=["group", "firm"]).seasonal_pattern(within="group"))


def retail_periods(name, days, first, holidays):
    periods = pdcal.FiscalCalendar.nrf().periods(first, first + 3)
    totals = pd.Series([days[period.left : period.right].sum() for period in periods], periods)
    months = days.groupby(days.index.to_period("M")).sum()
    pattern = pdcal.DailyPattern.fit(days[f"{first - 3}" : f"{first - 1}"], holidays=holidays)
    row(name, lambda **options: truth.errors(totals.calendarize.to("M", **options), months).mean(), pattern)


if __name__ == "__main__":
    print(
        '| Case | `"nearest"` | Pro rata | Default | Pro rata, pattern | Default, pattern |\n|---|--:|--:|--:|--:|--:|'
    )
    for data in truth.MONTHLY:
        own_history(data)
    peers("Australian retail", lambda column: column.partition("__")[2])
    peers("US gas", lambda column: "gas")
    retail_periods("Chicago rail, 2015 to 2018", truth.daily("chicago_transit", "rail_boardings"), 2015, "US")
    retail_periods("Chicago bus, 2015 to 2018", truth.daily("chicago_transit", "bus"), 2015, "US")
    retail_periods("GB electricity, 2014 to 2017", truth.daily("gb_electricity", "demand_mwh"), 2014, "GB-ENG")

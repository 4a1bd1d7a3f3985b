"""Read a simulated export of 10,000 rows and 40 quarters, beside melting it first: python benchmarks/wide.py"""

import numpy as np
import pandas as pd
from measure import best_times, ms, report

import pdcal

ROWS = 10_000
QUARTERS = [f"Q{quarter} FY{year}" for year in range(15, 25) for quarter in range(1, 5)]
DESCRIPTION = {"by": ["ticker", "item"], "year_end": "fye"}


def compare(name, keys, figures):
    export = pd.concat([keys, figures], axis=1)
    wide, melted = best_times(
        lambda: pdcal.calendarize(export, period="columns", **DESCRIPTION),
        lambda: pdcal.calendarize(export.melt(list(keys)), values="value", period="variable", **DESCRIPTION),
    )
    report(f"Reading wide {name}, over melting first", wide / melted, f"{ms(wide)} and {ms(melted)}")


def main():
    rng, row = np.random.default_rng(0), np.arange(ROWS)
    keys = pd.DataFrame({"ticker": row // 4, "item": row % 4}).astype(str)
    keys["fye"] = rng.choice(["Mar", "Jun", "Sep", "Dec"], ROWS // 4).repeat(4)
    figures = pd.DataFrame(rng.uniform(100, 100_000, (ROWS, len(QUARTERS))), columns=QUARTERS)
    compare("floats", keys, figures)
    compare("text", keys, figures.map("{:,.1f}".format))


if __name__ == "__main__":
    main()

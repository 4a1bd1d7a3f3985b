"""The cases in shared/reference/peers, as pdcal calls."""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import pdcal
from tests.conftest import SHARED

KINDS = {"sum": "flow", "mean": "mean", "last": "stock", "first": "opening"}


def names(*methods):
    """The cases of some methods. Without the folder there is one stand-in, which skips or fails."""
    found = sorted((SHARED / "reference" / "peers").glob("*/case.json"))
    chosen = [path.parent.name for path in found if json.loads(path.read_text())["method"] in methods]
    return chosen or [pytest.param("absent")]


@dataclass
class Peer:
    folder: object

    def __post_init__(self):
        self.case = json.loads((self.folder / "case.json").read_text())
        grid = self.case["grid"]
        self.grid = pd.period_range(grid["start"], grid["end"], freq=grid["freq"])

    def method(self):
        params = self.case["params"]
        if self.case["method"] == "cholette":
            estimated = params.get("biasOption") == 3 or params.get("bias") == "Multiplicative"
            bias = "estimate" if estimated else params.get("bias")
            return pdcal.Denton(power=params["lambda"], rho=params["rho"], bias=bias)
        power = int(params.get("criterion") != "additive")
        return pdcal.Denton(power=power, order=params.get("h", params.get("d", 1)))

    def pattern(self):
        if not (self.folder / "indicator.csv").exists():
            return None
        return pd.Series(pd.read_csv(self.folder / "indicator.csv")["value"].to_numpy(), self.grid)

    def target(self, freq):
        """The periods of a frequency, with the edge ones cut to the peer's grid."""
        if freq == self.case["grid"]["freq"]:
            return self.grid
        days = pd.Series(self.grid.start_time).groupby(self.grid.asfreq(freq))
        return pd.IntervalIndex.from_arrays(days.min(), days.max(), closed="both")

    def fit(self, freq=None, **options):
        spans = pd.read_csv(self.folder / "spans.csv")
        described = spans.calendarize(
            values="value", kind=KINDS[self.case["aggregation"]], alterability="alter" if "alter" in spans else 0
        )
        if "method" not in options:
            options["method"] = self.method()
        options = {"pattern": self.pattern(), "grid": self.case["grid"]["freq"], "incomplete": "estimate"} | options
        return described.fit(self.target(freq or self.case["expected_freq"]), **options)

    def check(self, result, column="value", file="expected.csv"):
        expected = pd.read_csv(self.folder / file)[column]
        np.testing.assert_allclose(result, expected, **self.case["tolerance"])

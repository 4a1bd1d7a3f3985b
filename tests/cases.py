"""Simulated series for the property-based tests, and small builders of tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from tests.dense import sum_operator


def table(*rows, columns=("start", "end", "value")):
    """A frame from tuples, with its start and end parsed."""
    frame = pd.DataFrame(rows, columns=list(columns))
    return frame.assign(**{name: pd.to_datetime(frame[name]) for name in ("start", "end") if name in frame})


def years(values, first="2020", freq="Y-MAR", name=None):
    return pd.Series(values, pd.period_range(first, periods=len(values), freq=freq), name=name)


AS_GIVEN = {"closed": "both", "overlap": "same", "accept": ["may_begin_here", "long_row", "indicator_leaps"]}
"""For random spans and patterns, which are all meant."""


@dataclass
class Case:
    """Spans over the periods of `grid`. Their values are sums of `truth`, so overlaps agree."""

    grid: pd.PeriodIndex
    bounds: list
    truth: np.ndarray
    pattern: np.ndarray

    @property
    def sums(self):
        return sum_operator(self.bounds, len(self.grid))

    @property
    def values(self):
        return self.sums @ self.truth

    @property
    def frame(self):
        start, stop = np.array(self.bounds).T
        last = self.grid[stop - 1].end_time.normalize()
        return pd.DataFrame({"start": self.grid[start].start_time, "end": last, "value": self.values})

    @property
    def spans(self):
        frame = self.frame
        return pd.IntervalIndex.from_arrays(frame["start"], frame["end"], closed="both")

    @property
    def indicator(self):
        return pd.Series(self.pattern, self.grid)

    def described(self, frame=None, **description):
        return (self.frame if frame is None else frame).calendarize(values="value", **{**AS_GIVEN, **description})


@st.composite
def cases(draw, overlaps=True, zeros=True, signs=True, least=1):
    """Spans of unequal length with gaps; perhaps overlaps, closed days and losses."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    count = draw(st.integers(least, 7))
    cuts = np.cumsum(rng.integers(1, draw(st.sampled_from([3, 13, 25])), count + 1))
    size = int(cuts[-1] + rng.integers(0, 9))
    kept = rng.permutation(count)[: max(least, count - draw(st.integers(0, 2)))]
    bounds = {(int(cuts[i]), int(cuts[i + 1])) for i in kept}
    for _ in range(draw(st.integers(0, 4)) if overlaps else 0):
        ends = rng.choice(cuts if rng.random() < 0.6 else np.arange(size + 1), 2, replace=False)
        bounds.add((int(ends.min()), int(ends.max())))
    pattern = rng.uniform(0.3, 3, size)
    if zeros and draw(st.booleans()):
        pattern[rng.random(size) < 0.25] = 0
        pattern[min(bounds)[0]] = 1.0
    level = 10 + np.cumsum(rng.normal(size=size))
    truth = pattern * (level - 10 if signs and draw(st.booleans()) else np.abs(level) + 1)
    grid = pd.period_range("2019-03-01", periods=size, freq=draw(st.sampled_from(["M", "D"])))
    return Case(grid, sorted(bounds), truth, pattern)

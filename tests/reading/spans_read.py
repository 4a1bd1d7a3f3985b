"""What a description was taken to mean."""

import warnings

import numpy as np
import pandas as pd


def read(obj, **description):
    """The spans as "first last" texts, and the code of the call's warning or ""."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        spans = obj.calendarize(**description).fit("D", method="prorata", incomplete="partial").spans
    assert len(caught) <= 1
    spans = spans.dropna(subset=["start", "end"])
    days = [f"{start:%Y-%m-%d} {end:%Y-%m-%d}" for start, end in zip(spans["start"], spans["end"], strict=True)]
    return days, caught[0].message.code if caught else ""


def dated(dates, name=None):
    """A Series on dates that have no frequency."""
    return pd.Series(100.0, pd.DatetimeIndex(np.array(pd.DatetimeIndex(dates)), name=name))


def between(starts, ends):
    return pd.DataFrame({"start": starts, "end": ends, "value": 310.0})

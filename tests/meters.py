"""Simulated weather, and bills that follow it."""

import numpy as np
import pandas as pd

DAYS = pd.date_range("2021-01-01", "2023-12-31")
_SPELLS = pd.Series(np.random.default_rng(0).normal(0, 8, len(DAYS)), DAYS).ewm(span=9).mean()
TEMPERATURE = 11 - 11 * np.cos(2 * np.pi * (DAYS.day_of_year.to_numpy() - 20) / 365) + _SPELLS


def daily_use(temperature=TEMPERATURE):
    return 10 + 3 * (15 - temperature).clip(lower=0)


def bills_of(use, cycle=30, **labels):
    """Bills of one length, up to the last day."""
    starts = use.index[len(use) % cycle :: cycle]
    totals = [use[start:][:cycle].sum() for start in starts]
    return pd.DataFrame({**labels, "start": starts, "end": starts + pd.Timedelta(days=cycle - 1), "kwh": totals})

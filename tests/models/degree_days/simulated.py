"""Simulated weather, use and bills."""

import numpy as np
import pandas as pd

DAYS = pd.date_range("2021-01-01", "2023-12-31")
_SPELLS = np.convolve(np.random.default_rng(1).normal(size=len(DAYS) + 4), np.ones(5), "valid")
TEMPERATURE = pd.Series(14 - 10 * np.cos(np.arange(len(DAYS)) * 2 * np.pi / 365) + 1.5 * _SPELLS, DAYS)


def use(base_load=20.0, heating=3.0, heating_base=14.0, cooling=0.0, cooling_base=20.0, noise=0.05, seed=0):
    line = base_load + heating * (heating_base - TEMPERATURE).clip(0) + cooling * (TEMPERATURE - cooling_base).clip(0)
    return line * np.exp(noise * np.random.default_rng(seed).normal(size=len(DAYS)))


def bills_over(daily, spans):
    """From pairs of a first day's number and that of the day after the last."""
    rows = [(DAYS[start], DAYS[stop - 1], daily.iloc[start:stop].sum()) for start, stop in spans]
    return pd.DataFrame(rows, columns=["start", "end", "use"])


def bills(daily, count=35, length=30, first=10):
    return bills_over(daily, [(first + length * i, first + length * (i + 1)) for i in range(count)])


def panel(frames):
    return pd.concat([frame.assign(meter=name) for name, frame in frames.items()], ignore_index=True)

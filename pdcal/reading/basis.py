"""Figures from several filings on one basis: that of the latest stock split, and in the units of the latest filing.

The rows are in the order in which they were filed. Under `as_of` the later ones are absent, and so set neither.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdcal.core.arrays import Floats, Ints
from pdcal.core.names import Names
from pdcal.core.problems import Problem
from pdcal.reading.fields import Fields


def on_one_basis(values: Floats, fields: Fields, names: Names, vintage: Ints) -> tuple[Floats, list[Problem]]:
    """A row's "basis" is how many shares the company's first had become by its filing."""
    basis = pd.Series(fields.numbers("basis"))
    measure = np.asarray(fields.columns["measure"][0])
    shares = np.asarray(basis.groupby(names.company[names.key]).transform("last") / basis)
    split = shares ** (1.0 * (measure == "shares") - (measure == "per share"))
    values = values * split
    unit = _corrections(pd.Series(values), names, vintage)
    split_series, first = np.unique(names.key[split != 1], return_index=True)
    return values * unit, [
        Problem("split_adjusted", split_series, shares=shares[split != 1][first]),
        Problem("corrected", rows=np.arange(len(unit)), value=values / split, unit=unit).take(unit != 1),
    ]


def _corrections(values: pd.Series[float], names: Names, vintage: Ints) -> Floats:
    """The factors for figures that another filing gives with the other sign, or at a power of 1,000.

    The newest sign is right. So is the size that is like the latest filing's, unless that is smaller than most, and so
    has left out its thousands itself. An item's other figures in a faulty filing have its fault, if they look so.
    """
    days, filing = [names.key, names.start, names.stop], [names.key, vintage]
    size = pd.Series(np.log10(values.abs().where(values != 0)) / 3)
    filings = size.groupby(filing).median().groupby(level=0)
    usual = filings.last().clip(filings.quantile(0.5, "lower")).to_numpy()[names.key]
    order = np.argsort((size - usual).abs().fillna(np.inf).to_numpy())
    apart = size.take(order).groupby([own[order] for own in days]).transform("first").sort_index() - size
    is_a_slip = (apart.round() != 0) & ((apart - apart.round()).abs() < 0.003)
    power = apart.round().where(is_a_slip).groupby(filing).transform("first")
    flips = (values == -values.groupby(days).transform("last")) & (values != 0)
    flips |= flips.groupby(filing).transform("any") & (values * values.groupby(names.key).transform("median") < 0)
    return np.where((size + power - usual).abs() < (size - usual).abs(), 1000**power, 1) * np.where(flips, -1, 1)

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
    basis, measure = pd.Series(fields.numbers("basis")), np.asarray(fields.columns["measure"][0])
    shares = np.asarray(basis.groupby(names.company[names.key]).transform("last") / basis)
    split = shares ** (1.0 * (measure == "shares") - (measure == "per share"))
    values = values * split
    unit = 1000.0 ** _missing_thousands(values, names, vintage)
    split_series, first = np.unique(names.key[split != 1], return_index=True)
    return values * unit, [
        Problem("split_adjusted", split_series, shares=shares[split != 1][first]),
        Problem("thousands_corrected", rows=np.arange(len(unit)), value=values / split, unit=unit).take(unit != 1),
    ]


def _missing_thousands(values: Floats, names: Names, vintage: Ints) -> Floats:
    """Of two figures for the same days that differ by a power of 1,000, the right one is that like the latest filing's.

    The other figures of that item in the faulty filing have the same fault, if that makes them more like it too.
    """
    size = pd.Series(np.log10(np.abs(np.where(values == 0, np.nan, values))) / 3)
    is_latest = vintage == pd.Series(vintage).groupby(names.key).transform("max")
    usual = size.where(is_latest).groupby(names.key).transform("median")
    nearest_first = size.take(np.argsort(np.abs(size - usual).fillna(np.inf)))
    days = pd.Series(values).groupby([names.key, names.start, names.stop]).ngroup()
    apart = nearest_first.groupby(days).transform("first").sort_index() - size
    is_a_slip = (apart.round() != 0) & ((apart - apart.round()).abs() < 0.003)
    of_filing = apart.round().where(is_a_slip).groupby([names.key, vintage]).transform("first")
    return np.where((size + of_filing - usual).abs() < (size - usual).abs(), of_filing, 0)

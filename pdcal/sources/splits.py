"""Finding stock splits from restatements: a filing after a split repeats earlier periods with more shares."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pdcal.core.arrays import Floats

_EVIDENCE = ["shares_basic", "shares_diluted", "eps_basic", "eps_diluted", "net_income"]


def _rounded(ratio: Floats, tolerance: Floats | float) -> Floats:
    """To a usual split, such as 5 for 4, 7 for 1 or 1 for 10. NaN where none is near."""
    size = np.maximum(ratio, 1 / ratio)
    step = np.select([size < 1.6, size < 3], [0.25, 0.5], 1)
    usual = np.rint(size / step) * step
    return np.where(np.abs(size / usual - 1) <= tolerance, usual ** np.sign(ratio - 1), np.nan)


def _restatements(facts: pd.DataFrame) -> pd.DataFrame:
    """For each filing of a period: its `count` of shares, the filing `before`, and the `ratio` of their counts.

    Net income over earnings per share is a second count, which is good only to the cent. It stands in where the first
    is absent, or has changed without it.
    """
    own = facts[facts["item"].isin(_EVIDENCE)].set_index(["company", "start", "end", "filed", "item"])["val"]
    new = own.unstack().reindex(columns=_EVIDENCE).astype(float).replace(0, np.nan).abs().reset_index()
    new["shares"], new["eps"] = (
        new["shares_basic"].fillna(new["shares_diluted"]),
        new["eps_diluted"].fillna(new["eps_basic"]),
    )
    new = new.dropna(subset=["shares", "eps"], how="all")
    old, counted = (own.groupby(["company", "start", "end"]).shift() for own in (new, new.dropna(subset="shares")))
    old.update(counted)  # a year's filing may repeat a quarter's earnings without its shares
    ratio: Any = new["shares"] / old["shares"]
    by_eps = (new["net_income"] / old["net_income"]).fillna(1) * old["eps"] / new["eps"]
    cents = 0.006 / new["eps"] + 0.006 / old["eps"]
    is_trusted = np.where(by_eps.isna(), np.abs(np.log10(ratio)) < 2.5, np.abs(ratio / by_eps - 1) < cents + 0.1)
    ratio = np.where(is_trusted, ratio, _rounded(by_eps.where(cents < 0.1).to_numpy(), cents.to_numpy() + 0.005))
    return new.assign(count=new["shares"].fillna(new["net_income"] / new["eps"]), before=old["filed"], ratio=ratio)


def basis_of(facts: pd.DataFrame) -> Floats:
    """For each fact: how many shares one of its company's first had become when it was filed."""
    found = _restatements(facts)
    counts = found.groupby(["company", "filed"])["count"].median().to_dict()
    evidence: dict[Any, list[Any]] = {}
    for company, filed, before, ratio in found[["company", "filed", "before", "ratio"]].dropna().to_numpy():
        evidence.setdefault((company, filed), []).append((before, ratio))
    basis, filings = dict[Any, float](), facts.groupby(["company", "filed"])
    for company, dates in filings.size().reset_index().groupby("company")["filed"]:
        level, unsure = 1.0, list[Any]()
        for filed in dates:
            if pairs := evidence.get((company, filed)):
                step = _split(np.median([basis[company, before] * ratio for before, ratio in pairs]) / level)
                level *= step
                for own in unsure:  # the split may have come before a filing that repeats nothing
                    if abs(np.log(counts[company, filed] / counts.get(own, np.nan))) < abs(np.log(step)) / 2:
                        basis[own] = level
                unsure = []
            else:
                unsure.append((company, filed))
            basis[company, filed] = level
    return np.array(list(basis.values()))[filings.ngroup()]


def _split(ratio: float) -> float:
    """A small change counts only as a stock dividend of some whole percent. Otherwise it is a plain restatement."""
    if abs(np.log(ratio)) > 0.18:
        return float(np.nan_to_num(_rounded(np.array(ratio), 0.005), nan=ratio))
    return round(ratio, 2) if ratio > 1.015 and abs(ratio - round(ratio, 2)) < 0.0005 else 1.0

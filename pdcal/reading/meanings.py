"""What the names of columns and items say that their figures are. A name may cause a refusal, and never a reading."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from pdcal.calendars.periods import words_in
from pdcal.core.arrays import Bools, Ints, is_run_start, mask_of
from pdcal.core.names import Names
from pdcal.core.problems import Problem, flagged
from pdcal.core.spans import Spans
from pdcal.reading.keys import COMPANY
from pdcal.reading.marks import KIND_NAMES
from pdcal.reading.numbers import IDENTIFIER

_MEANINGS = {
    "label": (rf"{IDENTIFIER}|^(fiscal )?(fy|year|quarter|qtrs?|month)$", "identifier"),
    "ratio": (
        "pct|percent|percentage|ratio|return on|yoy|load factor|"
        "per (?!share|diluted|basic|common|week|month|quarter|year)[a-z]+",
        "rate|price|tariff|roe|roa|asp|arpu|occupancy",
    ),
    "margin": ("margin as", "margin"),
    "longer": ("ltm|ttm|qtd|mtd", "trailing"),
    "cumulative": ("ytd|year to date|cumulative", "read|reading|register|odometer"),
    "peak": ("peak demand$|k ?w$|k ?va$", "max|maximum"),
    "mean": ("average|avg|mean|median|temperature|saar|(diluted|basic) shares$", "temp|index|humidity|cpi|fte"),
    "stock": (
        "headcount$|shares outstanding|(share|store) count|(book|enterprise) value|deferred revenue$|on hand|pp e$",
        "inventory|inventories|assets?|liability|liabilities|equity|debt|borrowings|balance|cash|receivables?|"
        "payables?|goodwill|ppe|backlog|population|employees|stocks?|working capital|retained earnings|market cap|"
        "aum|subscribers|money supply",
    ),
}
"""By meaning: the words that show it anywhere in a name, and those that show it as the subject."""
_MOVEMENTS = (
    r"\b(changes?|increase|decrease|delta|new|purchases?|sales?|issued?|repaid|bad debt|equity in|"
    r"cash (from|used|provided|paid|generated)|(trade|account|budget|fiscal|primary) balance|balance of)\b"
)
"""These make a flow of a stock."""
_QUALIFIERS = (
    "net|gross|total|current|noncurrent|value|level|end|usd|eur|gbp|kwh|wh|[a-z]|mm|mn|bn|millions?|thousands?"
)
_REVENUE, _QUANTITY = "revenues?|sales|turnover", "units|quantity|qty|volume|usage|[km] ?wh|therms"
_DENOMINATORS = {"margin|gm|sales|revenue": _REVENUE, "price|tariff|asp|per": _QUANTITY, "tax": "pre ?tax|before tax"}
_PER_SHARE = r"\b([ed]ps|per( \w+)? (share|unit|ad[rs]))\b"
_MOST_NAMES = 2_000
"""A key with more labels than this holds no items."""


def _says(words: str, name: object) -> bool:
    return bool(re.search(rf"\b({words})\b", words_in(name)))


def _labelled(names: Names, labels: Collection[Any]) -> Bools:
    """For each series, whether its column or any of its keys is among the labels."""
    found = np.tile(
        [name in labels for name in names.columns] if labels else np.zeros(names.width, bool), (names.key_count, 1)
    )
    for level in range(names.keys.nlevels) if labels and names.keys is not None else ():
        found |= names.keys.get_level_values(level).isin(list(labels))[:, np.newaxis]  # type: ignore[union-attr]
    return found.ravel()


def _measures(names: Names) -> tuple[list[Any], list[Any]]:
    """The columns' names; and those again, with the labels of any key that may hold items.

    Beside a column such as sales, a key's labels are firms or segments, and "Full Price" is no price.
    """
    columns = [name for name in np.fromiter(names.columns[:_MOST_NAMES], object) if isinstance(name, str | tuple)]
    if names.keys is None or any(_says(f"{_REVENUE}|{_QUANTITY}|cost|income|profit", name) for name in columns):
        return columns, columns
    levels = [own for own in names.keys.levels if len(own) <= _MOST_NAMES and not _says(COMPANY, own.name)]
    return columns, columns + [label for own in levels for label in own.tolist() if isinstance(label, str)]


def are_per_share(names: Names) -> Bools:
    return _labelled(names, [own for own in _measures(names)[1] if _says(_PER_SHARE, own)])


def assumed_flows(given: Mapping[str, Any], names: Names) -> Bools:
    """The series that neither `kind=` nor `per=` speaks of."""
    kind = given.get("kind", {})
    is_dict = isinstance(kind, Mapping)
    return ~_labelled(names, {*(kind if is_dict else ()), *given.get("per", ())}) & is_dict


@lru_cache(maxsize=10_000)
def meaning_of(name: str | tuple[Any, ...]) -> str | None:
    """What a name says that its figures are, unless that is a flow.

    A name's subject is its last word before any preposition, apart from units and such.

    >>> [meaning_of(name) for name in ("Inventory, net", "Change In Inventory", "inventory_purchases", "taxRate")]
    ['stock', None, None, 'ratio']
    """
    if isinstance(name, tuple):  # of a company and an item
        is_a_flow = any(_says(_REVENUE, part) and not meaning_of(str(part)) for part in name)
        return None if is_a_flow else next(filter(None, map(meaning_of, map(str, name))), None)
    words = words_in(name.replace("%", " pct "))
    subject = re.sub(rf"( ({_QUALIFIERS}))+$", "", re.sub(r" (of|in|on|from|for|to|at|and) .*", "", words))
    for kind, (anywhere, last) in _MEANINGS.items():
        if re.search(rf"\b({anywhere})\b", words) or re.search(rf"\b({last})$", subject):
            if kind == "stock":
                return None if re.search(_MOVEMENTS, words) else "opening" if _says("opening|beginning", name) else kind
            return kind
    return None


def _cures(found: dict[Any, str], columns: list[Any], amounts: list[Any], is_single: bool) -> list[str]:
    """The arguments to paste. A ratio is offered only a denominator whose name fits it."""
    per = {
        label: amount
        for words, fitting in _DENOMINATORS.items()
        for amount in amounts[::-1]
        for label, own in found.items()
        if own in ("ratio", "margin") and _says(words, label) and _says(fitting, amount)
        if isinstance(label, str) or set(label) & set(amount)
    }
    means = [label for label, own in found.items() if own in ("ratio", "margin") and label not in per]
    kinds = {label: own for label, own in found.items() if own in KIND_NAMES} | dict.fromkeys(means, "mean")
    kind = next(iter(kinds.values()), None) if is_single and set(kinds) <= set(columns) else kinds
    may_be_ratio = bool(means) or ("mean" in kinds.values() and bool(amounts))
    cures = {
        f"kind={kind!r}" + " (or, for a ratio to another of the figures, name that in per=)" * may_be_ratio: kinds,
        "year_end=, such as 'DEC'": any(_says("ytd|year to date", label) for label in kinds),
        f"per={per}": per,
        f"values={[name for name in columns if found.get(name) != 'label']}": "label" in found.values(),
        "the time that each figure covers, as in months=12": "longer" in found.values(),
    }
    return [cure for cure, is_needed in cures.items() if is_needed]


def _columns_of_codes(names: Names, spans: Spans) -> list[Any]:
    """A meter's number is long, is not round, and is the same in all its rows. No amount is all three."""
    is_later = ~is_run_start(spans.series)
    value, column = spans.value, spans.series % names.width
    is_code = (value >= 1e8) & (value == value.round()) & (value != value.round(-3))
    is_code &= ~is_later | (value == np.roll(value, 1))
    repeats, others = (np.bincount(column[own], minlength=names.width) for own in (is_later, ~is_code))
    return [names.columns[at] for at in np.flatnonzero((repeats > 1) & (others == 0)).tolist()]


def unlike_flows(is_assumed: Bools, names: Names, spans: Spans, percent: Ints, given: Mapping[str, Any]) -> Problem:
    """The assumed flows whose column, item or % signs say otherwise."""
    columns, labels = _measures(names)
    is_percent, found = is_assumed & mask_of(percent, len(is_assumed)), {}
    is_suspect, may_be_labels = is_percent, columns if "values" not in given and len(columns) > 1 else []
    for label in labels[:50] if is_percent.any() else ():
        if is_percent[_labelled(names, [label])].all():
            found[label] = "ratio"
    codes = _columns_of_codes(names, spans) if may_be_labels else []
    for label in labels:
        meaning = meaning_of(label) or ("label" if label in codes else None)
        if meaning is None or (meaning == "label" and label not in may_be_labels):
            continue
        own = _labelled(names, [label]) & is_assumed
        if meaning == "margin":  # some companies give it in dollars
            figures = spans.value[own[spans.series]]
            own &= (np.abs(figures) <= 100).all() and ((figures % 1 > 0).any() or not _says("gross", label))
        elif meaning == "longer":
            own &= not given.keys() & {"start", "days", "months"} and (spans.length[own[spans.series]] < 360).any()
        if own.any():
            found[label], is_suspect = meaning, is_suspect | own
    if not is_suspect.any():
        return flagged("not_a_flow", is_suspect)
    cures = _cures(found, columns, [label for label in labels if label not in found], names.single)
    return flagged("not_a_flow", is_suspect, cure=" and ".join(cures) or "kind='mean' or per=")

"""What is refused, and with which words. Whatever is not listed here must work."""

from collections.abc import Callable
from typing import NamedTuple

import pdcal
from tests.options.catalogue import INDICATOR


class Refusal(NamedTuple):
    applies: Callable
    """To a `Case`."""
    words: str


def _is_cumulative(case):
    return case.kind in ("register", "year to date")


def _is_unlinked(case):
    return case.uses("unlinked", "log unlinked")


def _uses_its_method(case):
    return case.kind != "peak"


def _has_an_indicator(case):
    return case.pattern is INDICATOR or case.uses("regression", "degree days")


def _has_uneven_spans(case):
    joins_two = (case.true_up and case.kind in ("flow", "column", "register")) or (
        _is_cumulative(case) and (case.errors == "skip_rows" or case.per == "some")
    )
    return joins_two or (case.spans == "mixed" and case.kind != "stock")


CONVERSION = [
    # Step 1
    Refusal(lambda case: case.rollover and case.kind != "register", "rollover= is for a meter's register"),
    Refusal(lambda case: case.named_by and case.kind == "register", "named_by= has no effect without year_end="),
    Refusal(lambda case: case.overlap and _is_cumulative(case), "does not go with kind='cumulative'"),
    Refusal(lambda case: case.overlap == "add" and case.prefer, "prefer="),
    Refusal(lambda case: case.overlap == "add" and case.relative_error, "relative_error="),
    # The items of a wide table are labels of a key, and not columns.
    Refusal(lambda case: case.wide and not case.item and case.identities, "pass item="),
    Refusal(
        lambda case: case.wide and not case.item and case.uses("method dict", "nonnegative dict"),
        "A dict goes by column",
    ),
    Refusal(
        lambda case: case.wide and not case.item and case.uses("column as pattern"), "may also name a column in values="
    ),
    # Ratios and equations
    Refusal(lambda case: case.per and case.kind == "peak", "per="),
    Refusal(lambda case: case.per and case.kind == "register", "per="),
    Refusal(
        lambda case: case.per and case.in_rows and case.overlap == "add" and (case.vintage or case.estimated),
        "cannot tell which row a ratio belongs to",
    ),
    Refusal(lambda case: case.per and case.uses("cutoff"), "'nearest' has none"),
    Refusal(lambda case: case.per and _is_unlinked(case), "linked=False does not"),
    Refusal(lambda case: case.identities and case.kind == "peak", "do not add up"),
    Refusal(
        lambda case: (case.identities or case.totals) and _is_unlinked(case) and _uses_its_method(case),
        "keep every reported total, and linked=False does not",
    ),
    # Methods
    Refusal(lambda case: case.uses("spline") and case.kind not in ("stock", "peak"), "'spline' is for stocks"),
    Refusal(
        lambda case: case.relative_error and case.uses("structural", "degree days", "arima") and _uses_its_method(case),
        "takes every value as exact. Leave alterability and relative_error out",
    ),
    Refusal(
        lambda case: case.relative_error and case.uses("calibrate") and _uses_its_method(case),
        "Leave bias='calibrate' out",
    ),
    Refusal(
        lambda case: case.uses("arima") and case.year_ends == "days" and _uses_its_method(case),
        "Arima works on whole months",
    ),
    Refusal(
        lambda case: case.uses("arima") and case.target == "NTM" and case.as_of and _uses_its_method(case),
        "Arima works on whole months",
    ),
    Refusal(
        lambda case: case.uses("cutoff") and case.target != "Y" and _uses_its_method(case),
        "assigns fiscal years to calendar years",
    ),
    Refusal(
        lambda case: case.uses("cutoff") and case.spans != "years" and _uses_its_method(case),
        "Give one row for each fiscal year",
    ),
    # Patterns
    Refusal(lambda case: case.uses("peers") and case.kind == "column", "which share no season"),
    Refusal(
        lambda case: case.uses("peers") and case.spans == "years" and _uses_its_method(case),
        "peers cannot identify a seasonal pattern",
    ),
    Refusal(lambda case: case.uses("extrapolate") and case.kind == "peak", "a peak follows none"),
    Refusal(lambda case: case.uses("extrapolate") and case.uses("LTM", "NTM"), "the target must be a frequency"),
    Refusal(lambda case: case.uses("extrapolate") and not _has_an_indicator(case), "has no indicator that ends"),
    # Forecasts
    Refusal(lambda case: case.uses("growth forecast") and case.uses("as_of list"), "belongs to one date"),
    Refusal(
        lambda case: case.uses("arima forecast") and _has_uneven_spans(case) and _uses_its_method(case),
        "needs spans of about one length",
    ),
    Refusal(
        lambda case: (
            isinstance(case.forecast, pdcal.SeasonalTerm)
            and case.method != "auto"
            and not case.uses("sigma", "unlinked")
        ),
        "is a term of the proportional method",
    ),
]

BY_CHECK = {
    "dask": [
        Refusal(lambda case: case.wide, "periods across the columns need pandas"),
        Refusal(lambda case: case.uses("peers"), "'peers' needs all the series at once"),
    ],
    "total": [Refusal(lambda case: case.kind == "peak", "only ratios or peaks")],
    "accrual": [
        Refusal(lambda case: case.kind in ("peak", "stock", "mean"), "needs a flow"),
        Refusal(lambda case: case.uses("cutoff"), "assigns fiscal years to calendar years"),
    ],
    "weights": [
        Refusal(lambda case: case.kind == "register", "a register's readings"),
        Refusal(lambda case: case.uses("column as pattern"), "a column that follows another"),
        Refusal(lambda case: case.per, "a ratio"),
        Refusal(lambda case: case.identities or case.totals, "identities= or totals="),
    ],
    "revisions": [
        Refusal(lambda case: case.uses("LTM", "NTM"), "LTM and NTM move"),
        Refusal(lambda case: case.per, "need other series' rows"),
        Refusal(lambda case: case.totals, "need other series' rows"),
    ],
    "benchmark_ratios": [
        Refusal(
            lambda case: case.pattern is None or (case.kind == "peak" and not case.uses("column as pattern")),
            "this fit has none",
        )
    ],
}


def reasons(case, refusals=CONVERSION):
    return [refusal.words for refusal in refusals if refusal.applies(case)]

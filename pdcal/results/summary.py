"""The facts of a fit, above some rows of its table; and those of a table as it was read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.days import MONTH_NAMES, month_of
from pdcal.calendars.targets import Regular
from pdcal.core.catalogue import CATALOGUE
from pdcal.core.kinds import KINDS, OPENING, REGISTER, STOCK
from pdcal.core.names import Names, show_days, shown
from pdcal.engine.conversion import Conversion
from pdcal.models.auto import methods_chosen
from pdcal.plotting.picture import STEPS
from pdcal.reading.marks import KIND_NAMES
from pdcal.reading.rows import Rows
from pdcal.resolve.resolve import Rules, resolve
from pdcal.results.trust import STATUSES, estimates_table, evidence_for, statuses

_SHOWN_WITH_ROWS = 10_000_000
"""The summary of a result with more values than this has the counts, and no rows of the table."""


def _listed(words: Iterable[str], most: int | None = None) -> str:
    distinct = list(dict.fromkeys(words))
    return ", ".join(distinct if most is None or len(distinct) <= most else [*distinct[:most], "..."])


def _counted(counts: Iterable[tuple[object, int]]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in counts)


def _for_series(names: Names, texts: pd.Series[str]) -> str:
    """From a text for each of some series: each text, with a few of its series' names if the texts differ."""

    def name(series: int) -> str:
        key = () if names.keys is None else names.keys[series // names.width]
        return " ".join(map(str, key if key and names.width == 1 else (*key, names.columns[series % names.width])))

    if texts.nunique() == 1:
        return texts.iloc[0]
    return "; ".join(
        f"{text} for {len(own):,} ({_listed(map(name, own.index[:4]), most=3)})"
        for text, own in texts.groupby(texts, sort=False)
    )


def facts(conversion: Conversion, status_counts: Iterable[tuple[object, int]]) -> dict[str, str]:
    rows, settings, fits, target = conversion.rows, conversion.settings, conversion.fits, conversion.settings.target
    methods, actions = Counter[str](), Counter[str]()
    for batch, params in fits.batches:
        chosen = np.broadcast_to(methods_chosen(params).get("method", batch.method.name), len(batch))
        methods.update(chosen[fits.owner[batch.series] >= 0].tolist())
    grids = pd.Series(fits.owner).map(pd.Series([batch.grid.name for batch, _ in fits.batches])).dropna()
    for problem, action, _ in conversion.log.shown():
        if problem.series is not None or problem.rows is not None:
            actions[action] += len(problem)
    patterns = (
        f"the column {rows.names.items[leader]!r}"
        if leader is not None
        else "flat"
        if own is None
        else repr(own).splitlines()[0]
        for own, leader in zip(settings.patterns, settings.leaders, strict=True)
    )
    found = {
        "Values": _listed((str(name) for name in rows.names.columns if name is not None), most=6),
        "Method": "; ".join(f"{name} for {count:,}" for name, count in methods.most_common())
        if len(methods) > 1
        else _listed(methods or (own.name for own in settings.methods)),
        "Kind": _listed("cumulative" if KINDS[own].running_total else KINDS[own].name for own in pd.unique(rows.kinds)),
        "Pattern": _listed(patterns, most=3),
        "Forecast": settings.forecast.description,
        "Adds up": _listed(settings.linking.names(), most=3),
        "Rates": "multiplied by multiply_by=" if settings.rates else "",
        "Rounded": _listed(f"to {unit:g}" for unit in settings.round_to if unit),
        "Target": target.frequency.name if isinstance(target, Regular) else getattr(target, "name", "listed periods"),
        "As of": _listed(map(shown, rows.published.moments if rows.published else ()), most=3),
        "Grid": _listed(grids.unique()) or "none",
        # The grid decides what counts as even: January and February get the same on months, and 31 to 28 on days.
        "Shared": _for_series(rows.names, grids.map({name: f"by {STEPS[name[0]]}s" for name in grids.unique()})),
        "Series": f"{len(grids):,}, from {len(rows.names.key):,} rows",
        "Periods": _counted(status_counts),
        "Problems": _counted(actions.items()) or "none",
    }
    return {name: text for name, text in found.items() if text}


def facts_as_read(rows: Rows) -> dict[str, str]:
    """It runs the checks as a conversion would, and raises nothing."""
    names, spans, log = rows.names, rows.spans, rows.start_log("skip")
    resolve(rows, Rules(), log)
    is_level = rows.is_kind(STOCK, OPENING, REGISTER)[spans.series]
    lasting = spans.take(~is_level)
    months = np.rint(lasting.length / 30.44).astype(int)
    lengths: Any = pd.Series(np.where(lasting.length > 80, -months, lasting.length)).value_counts()
    kinds = pd.Series(rows.kinds).map(pd.Series([*KIND_NAMES, "register"]))
    year_ends = np.unique(month_of(lasting.stop[months == 12] - 8) % 12)
    found = {
        "Values": _listed((str(name) for name in names.columns if name is not None), most=6),
        "Keys": "" if names.keys is None else f"{_listed(map(str, names.keys.names))} ({names.key_count:,})",
        "Kind": _for_series(names, kinds.mask(rows.is_ratio, "ratio")),
        "Units": _listed((str(unit) for own in rows.fields.columns.get("unit", ()) for unit in own.unique()), most=6),
        "Rows": f"{len(names.key):,}"
        + (f", from {show_days(spans.start.min(), spans.stop.max())}" if len(spans) else ""),
        "First": names.subject(None, 0) if len(names.key) else "",
        "Lengths": _listed(
            (f"{abs(own)} {'months' if own < 0 else 'days'} ({count:,})" for own, count in lengths.items()), most=5
        ),
        "Year ends": _listed(MONTH_NAMES[month].title() for month in year_ends),
        "Estimates": "" if rows.estimated is None else f"{rows.estimated.sum():,} of the rows",
    }
    found["Notes"] = _listed(line.problem.code for line in log.shown() if line.action != "skipped")
    for problem, action, _ in log.lines[::-1]:
        if len(problem) and (action == "skipped" or CATALOGUE[problem.code][:2] == ("convention", "kept")):
            found["Refused" if action == "skipped" else "Dates"] = problem.sentence(names)
    return {name: text for name, text in found.items() if text}


def status_counts(table: pd.DataFrame) -> Iterable[tuple[object, int]]:
    return table["status"].where(table["estimate"].notna()).value_counts(sort=False).items()


def facts_and_rows(conversion: Conversion) -> tuple[dict[str, str], pd.DataFrame]:
    has_estimates = conversion.rows.estimated is not None
    if conversion.output.values.size > _SHOWN_WITH_ROWS:
        counts = sum(
            np.bincount(statuses(fit, evidence_for(fit, fit.periods)), minlength=4) for fit in conversion.fits.of()
        )
        return facts(conversion, zip(STATUSES[: 3 + has_estimates], counts, strict=False)), pd.DataFrame()  # type: ignore[arg-type]
    table = estimates_table(conversion, level=0.95)
    return facts(conversion, status_counts(table)), table if has_estimates else table.drop(columns="estimated_share")

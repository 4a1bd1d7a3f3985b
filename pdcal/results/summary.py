"""`summary()`: the facts of a fit, above some rows of its table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from pdcal.calendars.targets import OwnPeriods, Regular, Target
from pdcal.core.kinds import KINDS
from pdcal.core.names import shown
from pdcal.engine.conversion import Conversion
from pdcal.reading.rows import Rows
from pdcal.resolve.block import Block
from pdcal.results import display
from pdcal.results.table import estimates_table, status_counts

_SHOWN_WITH_ROWS = 10_000_000
"""The summary of a result with more values than this has the counts, and no rows of the table."""
_STEPS = {"D": "days", "W": "weeks", "M": "months", "Q": "quarters", "Y": "years"}


def _listed(words: Iterable[str], most: int | None = None) -> str:
    distinct = list(dict.fromkeys(words))
    return ", ".join(distinct if most is None or len(distinct) <= most else [*distinct[:most], "..."])


def _counted(counts: Iterable[tuple[object, int]]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in counts)


def _kinds(table: Rows) -> list[str]:
    kinds = [KINDS[kind] for kind in pd.unique(table.kinds)]
    return ["cumulative" if kind.running_total else kind.name for kind in kinds]


def _series_names(block: Block, table: Rows) -> Iterator[str]:
    keys, columns = table.names.keys, table.names.columns
    for series, own_columns in zip(block.table_series[:4], block.table_columns, strict=False):
        key = () if keys is None else keys[series]
        if columns is None or block.width == block.table_width:
            yield " ".join(map(str, key))
        else:
            yield from (" ".join(map(str, (*key, columns[column]))) for column in own_columns[:4])


def _sharing(blocks: list[Block], table: Rows) -> str:
    """The grid decides what counts as even: January and February get the same on months, and 31 to 28 on days."""
    by_step: dict[str, list[Block]] = {}
    for block in blocks:
        by_step.setdefault(_STEPS[block.grid.name[0]], []).append(block)
    if len(by_step) == 1:
        return f"by {next(iter(by_step))}"
    parts = []
    for step, own in by_step.items():
        names = _listed((name for block in own[:4] for name in _series_names(block, table)), most=3)
        parts.append(f"by {step} for {sum(block.table_columns.size for block in own):,} ({names})")
    return "; ".join(parts)


def _methods(conversion: Conversion) -> str:
    """Those that were used, with their numbers of series if they are several."""
    counts: Counter[str] = Counter()
    for chunk in conversion.chunks:
        names = chunk.params.named().get("method", chunk.method.name)
        counts.update(np.broadcast_to(names, chunk.resolved.block.table_columns.shape).ravel().tolist())
    if len(counts) > 1:
        return "; ".join(f"{name} for {count:,}" for name, count in counts.most_common())
    return _listed(counts or (method.name for method in conversion.settings.methods))


def _patterns(conversion: Conversion) -> Iterator[str]:
    """For each column."""
    for pattern, leader in zip(conversion.settings.patterns, conversion.settings.leaders, strict=True):
        if leader is not None:
            yield f"the column {conversion.table.names.columns[leader]!r}"
        else:
            yield "flat" if pattern is None else repr(pattern).splitlines()[0]


def _target(target: Target) -> str:
    if isinstance(target, OwnPeriods):
        return target.name
    return target.frequency.name if isinstance(target, Regular) else "listed periods"


def facts(conversion: Conversion, estimates: pd.DataFrame) -> dict[str, str]:
    table, settings = conversion.table, conversion.settings
    blocks = [chunk.resolved.block for chunk in conversion.chunks]
    blocks.sort(key=lambda block: (block.table_series[0], block.table_columns[0, 0]))
    statuses = estimates["status"].where(estimates["estimate"].notna()).value_counts(sort=False)
    actions: Counter[str] = Counter()
    for problem, action, _ in conversion.log.shown():
        if problem.series is not None or problem.rows is not None:
            actions[action] += len(problem)

    columns = _listed((str(name) for name in table.names.columns if name is not None), most=6)
    return {
        **({"Values": columns} if columns else {}),
        "Method": _methods(conversion),
        "Kind": _listed(_kinds(table)),
        "Pattern": _listed(_patterns(conversion), most=3),
        "Forecast": settings.forecast.description,
        **({"Adds up": _listed(settings.linking.names(), most=3)} if settings.linking else {}),
        **({"Rounded": _listed(f"to {unit:g}" for unit in settings.round_to if unit)} if settings.rounds else {}),
        "Target": _target(settings.target),
        **({"As of": _listed(map(shown, table.published.moments), most=3)} if table.published else {}),
        "Grid": _listed(block.grid.name for block in blocks) or "none",
        **({"Shared": _sharing(blocks, table)} if blocks else {}),
        "Series": f"{sum(block.table_columns.size for block in blocks):,}, from {len(table.names.key):,} rows",
        "Periods": _counted(statuses.items()),
        "Problems": _counted(actions.items()) or "none",
    }


def _facts_and_rows(conversion: Conversion) -> tuple[dict[str, str], pd.DataFrame]:
    if conversion.values.size > _SHOWN_WITH_ROWS:
        no_rows = pd.DataFrame({"estimate": [], "status": []})
        return facts(conversion, no_rows) | {"Periods": _counted(status_counts(conversion).items())}, no_rows
    table = estimates_table(conversion, level=0.95)
    rows = table.drop(columns="estimated_share") if conversion.table.estimated is None else table
    return facts(conversion, table), rows


def summary_text(conversion: Conversion) -> str:
    head, rows = _facts_and_rows(conversion)
    return display.as_text("Calendarization", head, rows.drop(columns=["start", "end"], errors="ignore"))


def summary_html(conversion: Conversion) -> str:
    return display.as_html("Calendarization", *_facts_and_rows(conversion))

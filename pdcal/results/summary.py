"""The facts at the head of a fit's summary."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

import pandas as pd

from pdcal.calendars.targets import Regular
from pdcal.engine.conversion import Conversion
from pdcal.models.names import name_of


def _listed(words: Iterable[str], most: int | None = None) -> str:
    distinct = list(dict.fromkeys(words))
    return ", ".join(distinct if most is None or len(distinct) <= most else [*distinct[:most], "..."])


def _counted(counts: Iterable[tuple[object, int]]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in counts)


def facts(conversion: Conversion, estimates_table: pd.DataFrame) -> dict[str, str]:
    table, settings = conversion.table, conversion.settings
    blocks = [chunk.resolved.block for chunk in conversion.chunks]
    blocks.sort(key=lambda block: (block.table_series[0], block.table_columns[0, 0]))
    patterns = ["flat" if pattern is None else repr(pattern).splitlines()[0] for pattern in settings.patterns]
    statuses = estimates_table["status"].where(estimates_table["estimate"].notna()).value_counts(sort=False)
    actions: Counter[str] = Counter()
    for problem in conversion.log.problems:
        actions[problem.action] += len(problem)

    columns = _listed((str(name) for name in table.values.columns if name is not None), most=6)
    return {
        **({"Values": columns} if columns else {}),
        "Method": name_of(settings.model),
        "Kind": _listed(table.kinds),
        "Pattern": _listed(patterns, most=3),
        "Forecast": settings.forecast.description,
        "Target": settings.target.frequency.name if isinstance(settings.target, Regular) else "listed periods",
        "Grid": _listed(block.grid.name for block in blocks) or "none",
        "Series": f"{sum(block.table_columns.size for block in blocks):,}, from {len(table.names.index):,} rows",
        "Periods": _counted(statuses.items()),
        "Problems": _counted(actions.items()) or "none",
    }

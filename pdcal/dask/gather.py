# mypy: allow-untyped-calls
"""Bringing each series, or each group that must add up, into one partition.

Dask marks a frame as shuffled where it is not, as after a broadcast join, and takes divisions on trust. So rows stay
where they are only straight after a real shuffle, or under divisions that are checked against the rows.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.core.errors import CalendarizeError
from pdcal.dask.job import Job
from pdcal.dask.keys import HASH, is_exact
from pdcal.dask.tallies import EMPTY_TALLY
from pdcal.reading.source import Source

_SPLIT = (
    "by={name!r} has a key that is missing or lies outside its partition's divisions, so a series may be split. "
    "Call .clear_divisions() first."
)


class Gathered(NamedTuple):
    frame: Any
    checks: list[Any]
    """Lazy tallies with no rows. Computing one raises if a series is split after all."""


def gather(source_frame: Any, needed: list[Hashable], job: Job) -> Gathered:
    """The needed columns, with each series in one partition."""
    meta, frame = source_frame._meta, source_frame[needed]
    if job.one_partition:
        return Gathered(frame if frame.npartitions == 1 else frame.repartition(npartitions=1), [])
    source = Source(meta)
    exact = [key for key in job.group_keys if is_exact(source.get(key, "by"))]
    columns = [meta.columns[position] for key in exact for position in source.positions(key)]
    checked = frame.map_partitions(job.check, meta=frame._meta, enforce_metadata=False)
    # Dask's hash tells 0.0 from -0.0, which are one key.
    if _is_shuffled_on(source_frame.expr, {name for name in columns if meta[name].dtype.kind != "f"}):
        return Gathered(checked, [])
    if meta.index.nlevels == 1 and any(not source.positions(key) for key in exact) and _has_plain_divisions(frame):
        return _divided(checked)
    hashed = frame._meta.assign(**{HASH: np.empty(0, dtype=np.int32)})
    return Gathered(frame.map_partitions(job.with_hash, meta=hashed, enforce_metadata=False).shuffle(HASH), [])


def _is_shuffled_on(step: Any, columns: set[Hashable]) -> bool:
    """Whether the frame is `.shuffle()` on some of these columns, with at most some rows or columns left out since.

    The steps go by name, since their classes are private to Dask. An unknown step only costs a shuffle.
    """
    while type(step).__name__ in ("Projection", "Filter"):
        step = step.frame
    if type(step).__name__ != "RearrangeByColumn" or step.index_shuffle:
        return False
    on = step.partitioning_index
    return isinstance(on, list) and len(on) > 0 and set(on) <= columns


def _has_plain_divisions(frame: Any) -> bool:
    starts = frame.divisions[:-1]
    return bool(frame.known_divisions) and len(set(starts)) == len(starts) and not pd.isna(list(frame.divisions)).any()


def _divided(frame: Any) -> Gathered:
    """Each partition is checked against its own division, and then the keys of all against each other."""
    frame = frame.map_partitions(_within_division, frame.divisions, meta=frame._meta, enforce_metadata=False)
    keys = frame.map_partitions(_distinct_keys, meta=_distinct_keys(frame._meta), clear_divisions=True)
    check = keys.repartition(npartitions=1).map_partitions(_require_distinct, meta=EMPTY_TALLY)
    return Gathered(frame, [check])


def _within_division(part: pd.DataFrame, divisions: tuple[Any, ...], partition_info: Any = None) -> pd.DataFrame:
    """Divisions from Parquet statistics let a key straddle two files."""
    if len(part):
        last = part.index.max()
        if part.index.hasnans or (last in divisions[1:-1] and last != partition_info["division"]):
            raise CalendarizeError(_SPLIT.format(name=part.index.name))
    return part


def _distinct_keys(part: pd.DataFrame) -> pd.DataFrame:
    return part.index.unique().to_frame(index=False)


def _require_distinct(keys: pd.DataFrame) -> pd.DataFrame:
    if keys.duplicated().any():
        raise CalendarizeError(_SPLIT.format(name=keys.columns[0]))
    return EMPTY_TALLY.copy()

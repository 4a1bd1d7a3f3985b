"""Arrays as labelled pandas objects."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pdcal.calendars.days import timestamps
from pdcal.calendars.targets import Listed, Target
from pdcal.core.arrays import Ints, mask_of, offsets, previous_of
from pdcal.core.names import Names, show_days, without_midnight
from pdcal.core.ranges import FAR, MISSING, Ranges
from pdcal.engine.conversion import Conversion, Output


def index_of(names: Names, key: Ints, count: Ints | int, *levels: tuple[Any, Any]) -> pd.Index[Any]:
    """The listed keys, each `count` times over, followed by further levels with their codes."""
    if names.keys is not None:
        is_used = np.broadcast_to(count, key.shape) > 0
        keys = names.keys.take(key[is_used])
        if not mask_of(key[is_used], names.key_count).all():
            keys = keys.remove_unused_levels()
        repeats = count if isinstance(count, int) else count[is_used]
        levels = (
            *(
                (level.rename(name), codes.repeat(repeats))
                for level, name, codes in zip(keys.levels, keys.names, keys.codes, strict=True)
            ),
            *levels,
        )
    own, codes = zip(*levels, strict=True)
    index = pd.MultiIndex(own, codes, names=[level.name for level in own], verify_integrity=False)
    return index if len(levels) > 1 else index.get_level_values(0)


def long_index(names: Names, series: Ints, count: Ints | int, *levels: tuple[pd.Index[Any], Ints]) -> pd.Index[Any]:
    """The same for some series, with a level for their columns where the result is a DataFrame or has no other."""
    if not names.single or (names.keys is None and not levels):
        codes, labels = pd.factorize(
            pd.Index(list(names.columns), dtype=object, tupleize_cols=False), use_na_sentinel=False
        )
        level = pd.Index(list(labels), name="column", tupleize_cols=False)
        levels = ((level, codes.astype(np.min_scalar_type(-len(codes)))[series % names.width].repeat(count)), *levels)
    return index_of(names, series // names.width, count, *levels)


def distinct_numbers(numbers: Ranges) -> Ints:
    """Those that are in any of some runs, in order. Counting where runs start and stop is quicker than sorting them."""
    numbers = numbers.nonempty()
    least = numbers.start.min(initial=FAR)
    stops = np.bincount(numbers.stop - least)
    depth = (np.bincount(numbers.start - least, minlength=len(stops)) - stops).cumsum()
    return depth.nonzero()[0] + least


def period_level(numbers: Ranges, target: Target) -> tuple[pd.Index[Any], Ints]:
    """The periods of some runs as a level, and their codes in as few bytes as will do."""
    numbers = numbers.nonempty()
    used, count = distinct_numbers(numbers), numbers.length
    level, first = target.labels(used), used.searchsorted(numbers.start)
    # A running sum of steps takes no more room than its result.
    codes = np.ones(count.sum(), dtype=np.min_scalar_type(-len(level) - 2))
    codes[offsets(count)[:-1]] = first - previous_of(first + count - 1)
    codes = codes.cumsum(dtype=codes.dtype, out=codes)
    if isinstance(target, Listed):  # a period may be listed twice
        code_of, distinct = pd.factorize(level, sort=level.dtype != object)
        return pd.Index(distinct, name=level.name), code_of[codes]
    return level, codes


def as_pandas(output: Output, names: Names, target: Target) -> Any:
    """A Series or a DataFrame, which shares the output's array."""
    numbers = Ranges.numbered(output.first, output.first + output.count)
    if names.keys is None:
        index = target.labels(numbers.cells()[1])
    else:
        index = index_of(names, numbers.series, output.count, period_level(numbers, target))
    if names.single:
        return pd.Series(output.values, index, name=names.columns[0], copy=False)
    return pd.DataFrame(
        output.values.reshape(names.width, len(index)).T,
        index,
        pd.Index(names.columns).copy() if isinstance(names.columns, list) else names.columns.copy(),
        copy=False,
    )


def estimates(conversion: Conversion) -> Any:
    return as_pandas(conversion.output, conversion.rows.names, conversion.settings.target)


def long_labels(conversion: Conversion) -> pd.Index[Any]:
    """A row for each series and period, as in `table()`."""
    numbers = conversion.output.numbers()
    return long_index(
        conversion.rows.names, numbers.series, numbers.length, period_level(numbers, conversion.settings.target)
    )


def period_names(target: Target, numbers: Ints) -> NDArray[np.str_]:
    labels = target.labels(numbers)
    return np.array(
        list(map(str, labels) if isinstance(labels, pd.PeriodIndex) else map(show_days, *target.days(numbers))),
        dtype=str,
    )


def label_text(label: object, separator: str) -> str:
    """A label, or the parts of one that has several levels."""
    return separator.join(map(without_midnight, label if isinstance(label, tuple) else [label]))


def days_as_columns(start: Ints, stop: Ints) -> dict[str, pd.DatetimeIndex]:
    """The first and last days of some ranges, in one unit."""
    both = timestamps(np.append(start, np.maximum(stop - 1, MISSING)))
    return {"start": both[: len(start)], "end": both[len(start) :]}


def row_labels(names: Names, rows: Ints) -> pd.Series[Any]:
    """None where the row is -1."""
    place, own = pd.factorize(rows)
    labels = np.full(len(own), None, dtype=object)
    labels[own >= 0] = names.labels(own[own >= 0]).to_flat_index().to_numpy(object)
    return pd.Series(labels[place], dtype=object)


def with_labels(names: Names, key: Ints, column: Ints, rest: dict[str, Any]) -> pd.DataFrame:
    """The keys, the column where there are several, and then the rest. A column of -1 is None."""
    if not names.single:
        rest = {
            "column": np.append(pd.Index(names.columns).to_flat_index().to_numpy(object), np.array([None]))[column]
        } | rest
    keys = [] if names.keys is None else [names.keys.take(key).to_frame(index=False, allow_duplicates=True)]
    return pd.concat([*keys, pd.DataFrame(rest)], axis=1)

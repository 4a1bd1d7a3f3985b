"""The warning for columns that add up in every reported row, and no longer do once each is converted alone."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Floats, Ints, places
from pdcal.reading.identities import written
from pdcal.resolve.rounding import rounding_limits

_FIRST_LOOK = 12
_MOST_FOR_PAIRS = 20
_MOST_TRIED = 50
_LOOSEST = 0.05
"""Rounding never excuses a miss of more than this share of a row's largest term."""
_CHANCE = 5e-3
"""How likely it may be that a frame has such a sum by coincidence."""
_CLEARLY = 3
_NOISE = 1e-9


class _Sum(NamedTuple):
    total: int
    parts: list[int]

    def terms(self, figures: Floats) -> Floats:
        """The total and then the parts, in the rows that have them all."""
        terms = figures[:, [self.total, *self.parts]]
        return terms[np.isfinite(terms).all(axis=1)]


def sums_hint(reported: Floats, results: Floats, columns: Sequence[Hashable]) -> str | None:
    """The warning's text, if a column is the sum of all the others or of two, and its results are not.

    Sums of two are sought only among up to 20 columns, and at most 50 candidates are checked against every row.
    A sum must show in the dozen rows, spread over the table, that are looked at first.
    """
    count = len(columns)
    if count < 3 or len(reported) < 2:
        return None
    sample = reported[np.linspace(0, len(reported) - 1, min(len(reported), _FIRST_LOOK)).astype(np.int64)]
    tries = count + count * (count - 1) * (count - 2) // 2 * (3 < count <= _MOST_FOR_PAIRS)
    known: list[Floats] = []
    missed: list[tuple[float, str]] = []
    for found in islice(_candidates(np.where(np.isfinite(sample), sample, np.nan)), _MOST_TRIED):
        if not _adds_up(found.terms(sample)) or not _can_be_named(found, columns):
            continue
        miss = _new_miss(found.terms(reported), found.terms(results), tries)
        if not miss:
            continue
        factors = np.zeros(count)
        factors[found.total], factors[found.parts] = 1, -1
        is_implied = bool(known) and np.linalg.matrix_rank(np.array([*known, factors])) == len(known)
        if not is_implied:
            known.append(factors)
            parts = " + ".join(written(columns[part]) for part in found.parts)
            missed.append((miss, f"{written(columns[found.total])} = {parts}"))
    if not missed:
        return None
    largest = np.format_float_positional(max(missed)[0], precision=4, fractional=False, trim="-")
    return (
        f"Some columns add up in the reported rows, but their results miss by up to {largest}, because each column "
        f"is converted alone. To make them add up, pass identities={[text for _, text in missed]!r}."
    )


def _candidates(sample: Floats) -> Iterator[_Sum]:
    """The sums that roughly hold in these rows, the closest first. Columns with nothing but 0 take no part."""
    used = np.flatnonzero((np.abs(sample) > 0).any(axis=0))
    sample = sample[:, used]
    sizes = np.abs(sample)
    if 3 <= len(used) <= _MOST_FOR_PAIRS:
        first, second = places(np.arange(len(used))[:, np.newaxis] < np.arange(len(used)))
        misses = sample[:, np.newaxis] - (sample[:, first] + sample[:, second])[..., np.newaxis]
        largest = np.maximum(sizes[:, np.newaxis], np.maximum(sizes[:, first], sizes[:, second])[..., np.newaxis])
        pair, total = np.divmod(_closest(misses.reshape(len(sample), -1), largest.reshape(len(sample), -1)), len(used))
        trios = np.column_stack([total, first[pair], second[pair]])[(total != first[pair]) & (total != second[pair])]
        if len(trios):  # two columns that are alike make a near sum with every small one, so weed these out at once
            worst = sample[np.nan_to_num(_misses(sample.T[trios])).argmax(axis=1)[:, np.newaxis], trios]
            worst = np.where(np.isnan(worst).any(axis=1, keepdims=True), 0, worst)
            for whole, *parts in used[trios[_misses(worst) <= _limits(worst)]].tolist():
                yield _Sum(whole, parts)
    if len(used) > 3:
        for total in _closest(2 * sample - sample.sum(axis=1, keepdims=True), sizes.max(axis=1, keepdims=True)):
            yield _Sum(used[total], np.delete(used, total).tolist())


def _closest(misses: Floats, largest: Floats) -> Ints:
    """The columns whose misses are all small beside their largest terms, in order of the worst."""
    worst = np.fmax.reduce(np.abs(misses) / np.where(largest > 0, largest, np.nan), axis=0)
    close = (worst <= _LOOSEST).nonzero()[0]
    return close[worst[close].argsort(kind="stable")]


def _new_miss(reported: Floats, results: Floats, tries: int) -> float:
    """The results' largest miss, if the reported terms truly add up and missed by much less. Otherwise 0."""
    before, after = _misses(reported), _misses(results)
    is_clear = after > np.maximum(_CLEARLY * before.max(initial=0), _NOISE * np.abs(results).max(axis=1))
    return float(after.max()) if is_clear.any() and _chance(reported) * tries < _CHANCE and _adds_up(reported) else 0.0


def _adds_up(terms: Floats) -> bool:
    """To published rounding. That is slow to find, so exact rows are spared it, and the worst row is tried first."""
    misses = _misses(terms)
    inexact = (misses > _NOISE * np.abs(terms[:, 0])).nonzero()[0]
    if not len(inexact):
        return True
    return all((misses[rows] <= _limits(terms[rows])).all() for rows in ([misses.argmax()], inexact))


def _misses(terms: Floats) -> Floats:
    return np.asarray(np.abs(terms[:, 0] - terms[:, 1:].sum(axis=1)))


def _limits(terms: Floats) -> Floats:
    return rounding_limits(terms.ravel(), np.ones(terms.size), np.arange(len(terms)).repeat(terms.shape[1]))


def _chance(terms: Floats) -> float:
    """Roughly how likely unrelated figures of these sizes are to add up as well.

    A row's second largest part sets the range that a miss could have had, for with that part at 0 the row only
    shows that two columns are alike. A repeated row counts once, and a hundred rows are evidence enough.
    """
    second = np.sort(np.abs(terms[:, 1:]), axis=1)[:, -2]
    telling = second.nonzero()[0]
    if not len(telling):
        return 1.0
    telling = telling[:: max(len(telling) // 100, 1)]
    telling = telling[np.unique(terms[telling, 0], return_index=True)[1]]
    rows = terms[telling]
    window = np.where((rows == np.rint(rows)).all(axis=1), 1.0, _limits(rows)) + 2 * _misses(rows).max()
    return float(np.minimum(window / second[telling], 1).prod()) if len(rows) > 1 else 1.0


def _can_be_named(found: _Sum, columns: Sequence[Hashable]) -> bool:
    """An identity cannot name a column that has a backtick in its name, or a namesake."""
    names = [str(name) for name in columns]
    own = {names[place] for place in (found.total, *found.parts)}
    is_distinct = len(own) == len(found.parts) + 1 == sum(name in own for name in names)
    return is_distinct and not any("`" in name for name in own)

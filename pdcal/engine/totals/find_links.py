"""Setting up the `Links` of a table: one equation for each identity and series, and for each total and column."""

from __future__ import annotations

from functools import reduce

import numpy as np

from pdcal.core.arrays import Ints, stable_order
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import KINDS, PEAK
from pdcal.engine.totals.linking import Linking
from pdcal.engine.totals.links import NO_LINKS, Links
from pdcal.reading.identities import Identity
from pdcal.reading.rows import Rows
from pdcal.reading.totals import find_sums

_NO_PAIRS = np.empty((0, 2), dtype=np.int64)


def find_links(linking: Linking, table: Rows) -> Links:
    parts = [_of_identity(identity, origin, table) for origin, identity in enumerate(linking.identities)]
    if linking.totals:
        totals = _of_totals(linking, table)
        is_ratio = table.is_ratio(np.arange(table.key_count * table.width))
        parts.append(totals.take(~totals.any_member(is_ratio | table.is_kind(PEAK))))  # neither adds up
    return reduce(Links.join, parts, NO_LINKS)


def paired_links(table: Rows, leaders: list[int | None]) -> Links:
    """Each ratio with its denominator, and each column with the one that it follows. These only form groups."""
    first = np.arange(table.key_count)[:, np.newaxis] * len(leaders)
    pairs = [_NO_PAIRS]
    pairs += [first + np.array([column, leader]) for column, leader in enumerate(leaders) if leader is not None]
    if table.ratios is not None:
        pairs.append(np.column_stack([table.ratios.series, table.ratios.denominator]))
    return _pairs(np.concatenate(pairs))


def _pairs(members: Ints) -> Links:
    count = len(members)
    return Links(
        equation=np.arange(count).repeat(2),
        member=members.ravel(),
        factor=np.ones(2 * count),
        constant=np.zeros(count),
        is_inequality=np.zeros(count, dtype=bool),
        origin=np.zeros(count, dtype=np.int64),
    )


def _of_identity(identity: Identity, origin: int, table: Rows) -> Links:
    count = table.key_count
    columns = sorted(identity.factors, key=lambda column: column not in identity.left)
    series = np.arange(count).repeat(len(columns))
    return Links(
        equation=series,
        member=series * table.width + np.tile(columns, count),
        factor=np.tile([identity.factors[column] for column in columns], count),
        constant=np.full(count, identity.constant),
        is_inequality=np.full(count, identity.is_inequality),
        origin=np.full(count, origin),
    )


def _of_totals(linking: Linking, table: Rows) -> Links:
    assert table.names.keys is not None
    sums, width = find_sums(linking.totals, table.names.keys), table.width
    count = len(sums.total)
    owner, series = np.append(np.arange(count), sums.owner), np.append(sums.total, sums.part)
    if len(table.kinds_present) > 1:
        kinds = np.array([kind.name for kind in KINDS])[table.kinds[::width]]
        of_another_kind = sums.part[kinds[sums.part] != kinds[sums.total[sums.owner]]]
        if len(of_another_kind):
            part = of_another_kind[0]
            raise CalendarizeError(
                f"totals= adds up {table.names.keys[part]}, of kind {str(kinds[part])!r}, to a total of another kind. "
                "Convert each kind on its own."
            )
    factor = np.append(np.ones(count), -np.ones(len(sums.part)))
    equation = (owner[:, np.newaxis] * width + np.arange(width)).ravel()
    order = stable_order(equation)
    return Links(
        equation=equation[order],
        member=(series[:, np.newaxis] * width + np.arange(width)).ravel()[order],
        factor=factor.repeat(width)[order],
        constant=np.zeros(count * width),
        is_inequality=np.zeros(count * width, dtype=bool),
        origin=len(linking.identities) + sums.key.repeat(width),
    )

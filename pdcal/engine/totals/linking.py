"""`Linking`: the options `identities=` and `totals=`, checked against a table."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import KINDS
from pdcal.reading.identities import Identity, read_identities
from pdcal.reading.rows import Rows
from pdcal.reading.totals import KeyTotals, read_totals, require_labels


@dataclass(frozen=True)
class Linking:
    identities: list[Identity]
    totals: list[KeyTotals]
    finds_sums: bool

    def __bool__(self) -> bool:
        return bool(self.identities or self.totals)

    def has_column(self, column: int) -> bool:
        return bool(self.totals) or any(column in identity.factors for identity in self.identities)

    def names(self) -> list[str]:
        """Of each identity, and then of each key's totals."""
        texts = [f"the identity {identity.text!r}" for identity in self.identities]
        return texts + [f"the total over {totals.key!r}" for totals in self.totals]


def read_linking(identities: object, totals: object, table: Rows, all_series: bool) -> Linking:
    keys = table.names.keys
    key_names = [] if keys is None else list(keys.names)
    linking = Linking(
        _read_identities(identities, table),
        read_totals(totals, key_names, "Name each key in by=."),
        finds_sums=identities is None,
    )
    for identity in linking.identities:
        _require_columns_that_add_up(identity, table)
    if all_series and keys is not None:
        for own in linking.totals:
            require_labels(own, keys.get_level_values(key_names.index(own.key)).unique())
    return linking


def _read_identities(given: object, table: Rows) -> list[Identity]:
    try:
        return read_identities(given, list(table.names.columns))
    except CalendarizeError:
        _refuse_identities_among_labels(given, table)
        raise


def _refuse_identities_among_labels(given: object, table: Rows) -> None:
    """In a long table, or one with periods across its columns, the items are labels of a key."""
    keys = table.own_keys
    if keys is None:
        return
    for level, key in enumerate(keys.names):
        try:
            read_identities(given, keys.unique(level).tolist())
        except CalendarizeError:
            continue
        raise CalendarizeError(
            f"identities= relates columns, and it names labels of the key {key!r}. Pass a sum of those as "
            f"totals={{{key!r}: {{total: [part, ...]}}}}, or give each label a column of its own."
        ) from None


def _require_columns_that_add_up(identity: Identity, table: Rows) -> None:
    named = np.array([kind.name for kind in KINDS])[table.kinds.reshape(-1, table.width)[:, list(identity.factors)]]
    kinds = set(named[:1].ravel().tolist())
    if table.ratios is not None and np.isin(table.ratios.series % table.width, list(identity.factors)).any():
        raise CalendarizeError(f"identities: {identity.text!r} has a ratio of per= in it. Name only amounts.")
    if (named == "peak").any():
        raise CalendarizeError(f"identities: {identity.text!r} has a peak in it, and peaks do not add up.")
    if len(kinds) > 1:
        raise CalendarizeError(
            f"identities: {identity.text!r} mixes the kinds {sorted(kinds)}, which do not add up over time in the "
            "same way. Name columns of one kind."
        )
    if identity.constant and (named == "flow").any():
        raise CalendarizeError(
            f"identities: {identity.text!r} has a constant, and for a flow that would differ between a month and "
            "a year. Make it a column."
        )

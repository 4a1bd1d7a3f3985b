"""The table that both readers build, and its description."""

from __future__ import annotations

from typing import Any

import pandas as pd

from pdcal.calendarizer import Calendarizer
from pdcal.reading.fields import find_fields
from pdcal.reading.read import read_fields


def described(table: pd.DataFrame, **description: Any) -> Calendarizer[pd.Series[float]]:
    """`table` has `item`, `start`, `end`, `value`, `kind` and `measure`: "money", "per share", "shares" or "rate".

    The measure says what is split, what an exchange rate applies to, and what need not add up. The user cannot pass
    `accept=` to a reader, so in a table that has it a doubt is a warning.
    """
    usual = {"values": "value", "item": "item", "start": "start", "end": "end", "kind": "kind", "overlap": "same"}
    fields = find_fields(table, usual | description)
    fields.columns.update({name: [table[name]] for name in ("measure", "basis") if name in table})
    return Calendarizer(read_fields(fields))

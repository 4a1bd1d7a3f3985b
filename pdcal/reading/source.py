"""Finding what an argument names: a column, an index level or an array."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column, from_arrow
from pdcal.calendars.periods import words_in
from pdcal.core.arguments import near_matches
from pdcal.core.errors import CalendarizeError

Columns: TypeAlias = dict[str, list[Column]]
"""By the argument that stands for them."""

ARRAYS = (np.ndarray, pd.Series, pd.Index, pd.api.extensions.ExtensionArray, list, range)

# NUL, the soft hyphen, zero-width spaces and joiners, marks of writing direction, and the byte order mark.
INVISIBLE = "\0\u00ad\u061c\u180e\u200b-\u200f\u202a-\u202e\u2060-\u2064\u2066-\u2069\ufeff"


def as_seen(text: str) -> str:
    r"""One spelling for all texts that look the same: composed accents, single plain spaces, and nothing invisible.

    >>> as_seen("\ufeffCafe\u0301\u00a0Nord ") == "Café Nord"
    True
    """
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", re.sub(f"[{INVISIBLE}]", "", text))
    return " ".join(text.split())


def plain(name: object) -> object:
    """A name without regard to letter case, surrounding spaces or invisible characters."""
    return as_seen(name).casefold() if isinstance(name, str) else name


def _place_of(name: object, names: list[Hashable]) -> int | None:
    found = (place for place, own in enumerate(names) if own is not None and plain(own) == plain(name))
    return next(found, None) if isinstance(name, Hashable) else None


def _snapshot(obj: Any) -> Any:
    """A copy that never sees later changes to the user's object. From pandas 3 on, a shallow one will do."""
    return obj.copy(deep=pd.__version__ < "3")


class Source:
    """A copy of the user's object, and a record of which columns and levels the arguments have taken."""

    def __init__(self, obj: pd.Series[Any] | pd.DataFrame) -> None:
        self.obj: pd.Series[Any] | pd.DataFrame = _snapshot(obj)
        self.index = self.obj.index
        self.columns: pd.Index[Any] | None = self.obj.columns if isinstance(obj, pd.DataFrame) else None
        self.taken_columns = frozenset[int]()
        self.free_levels = list(range(obj.index.nlevels))
        self.across: dict[int, pd.Index[Any]] = {}
        """The levels of the columns that were taken. Only a wide table has a use for them."""

    @cached_property
    def labels(self) -> list[Any]:
        """Of the columns. A list is quicker to look through than an index."""
        return [] if self.columns is None else self.columns.to_numpy(object).tolist()

    @property
    def free_columns(self) -> list[int]:
        return [] if self.columns is None else sorted(set(range(len(self.columns))) - self.taken_columns)

    def spare(self, kinds: str) -> list[int]:
        """The free columns whose dtypes are of these kinds."""
        free = self.free_columns
        dtypes: Any = free and self.obj.dtypes.tolist()  # type: ignore[union-attr]
        return [at for at in free if dtypes[at].kind in kinds]

    def positions(self, name: object) -> list[int]:
        """The columns that bear a name: exactly if any does, or else but for case and spaces."""
        if self.columns is None or not pd.api.types.is_hashable(name) or isinstance(name, range):
            return []
        if name in self.columns:
            at = self.columns.get_loc(name)
            return [at] if isinstance(at, int) else np.atleast_1d(np.arange(len(self.columns))[at]).tolist()
        if not isinstance(name, str) or self.columns.dtype.kind in "iuf":
            return []
        return [position for position, label in enumerate(self.labels) if plain(label) == plain(name)]

    def spare_called(self, words: str, kinds: str = "OUMiuf") -> list[pd.Series[Any]]:
        """The columns that no argument has taken, whose names are these words and whose dtypes of these kinds."""
        return [self.column_at(at) for at in self.spare(kinds) if re.fullmatch(words, words_in(self.labels[at]))]

    def is_by_heading(self, spec: object) -> bool:
        """Whether it may have an entry for each period of a wide table: it is a plain list, and fits no rows."""
        return isinstance(spec, list | np.ndarray) and len(spec) != len(self.index)

    def _level_across(self, name: object) -> int | None:
        return _place_of(name, self.columns.names) if isinstance(self.columns, pd.MultiIndex) else None

    def has(self, name: object) -> bool:
        is_level = _place_of(name, self.index.names) is not None or self._level_across(name) is not None
        return is_level or bool(self.positions(name))

    def level(self, level: int) -> pd.Index[Any]:
        self.free_levels = [own for own in self.free_levels if own != level]
        return self.index.get_level_values(level)

    def column_at(self, position: int) -> pd.Series[Any]:
        frame: Any = self.obj
        label = self.labels[position]  # by which pandas finds a column in half the time
        is_plain = isinstance(label, str) and frame.columns.is_unique
        return from_arrow(frame[label] if is_plain else frame.iloc[:, position])  # type: ignore[return-value]

    def get(self, spec: object, argument: str) -> Column:
        """The values that `spec` stands for, one for each row."""
        positions = self.positions(spec)
        level = _place_of(spec, self.index.names)
        if len(positions) > 1:
            raise CalendarizeError(f"{argument}={spec!r} matches {len(positions)} columns. Rename all but one.")
        found: Column | None = None if level is None else self.level(level)
        if positions:
            self.taken_columns |= set(positions)
            found = self.column_at(positions[0])
            found = found.rename(spec) if isinstance(spec, str) and found.name != spec else found
        elif found is None and isinstance(spec, ARRAYS):
            found = _snapshot(self._array(spec, argument))
        elif found is None:
            if (level := self._level_across(spec)) is None:
                raise self.unknown(spec, argument)
            return self.across.setdefault(level, self.obj.columns.get_level_values(level))
        return from_arrow(found)

    def several(self, spec: object, argument: str) -> list[Column]:
        """One thing or a list of them. A list with a plain value for each row is an array."""
        if not isinstance(spec, list | tuple) or self.has(spec):
            return [self.get(spec, argument)]
        if len(spec) == len(self.index) > 1 and not any(
            isinstance(each, ARRAYS) or self.has(each) for each in spec[:50]
        ):
            return [self.get(list(spec), argument)]
        return [self.get(each, argument) for each in spec]

    def unknown(self, spec: object, argument: str) -> CalendarizeError:
        names = [*self.labels, *filter(None, self.index.names)]
        cure = self.misread() or near_matches(spec, names)
        return CalendarizeError(f"{argument}={spec!r} is not a column or an index level. {cure}")

    def misread(self) -> str:
        """A hint, where the columns suggest that a file was read with the wrong separator or heading."""
        names = list(map(str, self.labels))
        if len(names) == 1 and (separator := re.search(r"[;\t|]", names[0])):
            return f"The only column is {names[0]!r}: read the file with sep={separator[0]!r}."
        if len(names) > 1 and 2 * sum(name.startswith("Unnamed: ") for name in names[1:]) >= len(names):
            return f"The columns are {names[:4]}: skip the lines above the file's last row of headings with skiprows=."
        return ""

    def _array(self, values: Any, argument: str) -> Column:
        if len(values) != len(self.index) or getattr(values, "ndim", 1) != 1:
            shape = getattr(values, "shape", (len(values),))
            raise CalendarizeError(
                f"{argument} has {' by '.join(map(str, shape))} entries for {len(self.index)} rows. Give one for each "
                "row, or a column's name."
            )
        if not isinstance(values, pd.Series):
            return values if isinstance(values, pd.Index) else pd.Series(values)
        if not values.index.equals(self.index) and values.index.nlevels == self.index.nlevels:
            shared = values.index.isin(self.index)
            if shared.all() and values.index.is_unique:
                values = values.reindex(self.index)
            elif shared.any():
                raise CalendarizeError(
                    f"{argument} is a Series whose index differs from the data's, so its rows cannot be matched. "
                    "Line it up first, or pass .to_numpy() to match by position."
                )
        # df.end stands for the column as "end" does.
        self.taken_columns |= {at for at in self.positions(values.name) if self.column_at(at).equals(values)}
        return values

"""`Savable`: the part of a pattern that writes it as JSON, and the table of the classes that read it back."""

from __future__ import annotations

import os
from typing import Any, ClassVar

from pdcal.core.files import writable, write_whole
from pdcal.patterns.saved.document import from_text, to_text
from pdcal.patterns.saved.node import Node, Saved, unsavable

SAVED_TYPES: dict[str, type[Savable]] = {}
"""The class that reads each "type" of a saved pattern."""


class Savable:
    """The base of `Pattern`. A subclass enters `SAVED_TYPES` when it is defined."""

    _saved_types: ClassVar[tuple[str, ...]] = ()
    """Its names in saved files, which never change. A class that has any defines `_saved` and `_from_saved`."""

    def __init_subclass__(cls) -> None:
        SAVED_TYPES.update(dict.fromkeys(vars(cls).get("_saved_types", ()), cls))

    def _saved(self) -> Saved:
        raise NotImplementedError

    @classmethod
    def _from_saved(cls, node: Node) -> Savable:
        raise NotImplementedError

    def to_json(self, path: str | os.PathLike[str] | None = None) -> str:
        """Save the pattern as JSON, which `pdcal.read_pattern` reads in this and every later version.

        Parameters
        ----------
        path : str or path, optional
            A file to write, in UTF-8. If writing fails, a file that was there stays whole.

        Returns
        -------
        str
            The JSON, with or without a path.

        Examples
        --------
        >>> import pdcal
        >>> shop = pdcal.DailyPattern([1, 1, 1, 1, 2, 3, 0], events={"12-24": {0: 5}})
        >>> pdcal.read_pattern(shop.to_json()) == shop
        True
        """
        text = to_text(saved_form(self))
        if pattern_from(from_text(text, "this pattern's JSON")) != self:
            raise unsavable(
                "keys, a name or a holidays object that would not be read back the same",
                "Give keys and names as text, and holidays as codes or dates.",
            )
        if path is not None:
            write_whole(writable(path), text.encode())
        return text


def saved_form(pattern: Savable) -> Saved:
    if type(pattern) not in SAVED_TYPES.values():
        raise unsavable(
            f"the class {type(pattern).__name__}", "Build it from SeasonalPattern, DailyPattern or a Series."
        )
    return pattern._saved()


def pattern_from(node: Node) -> Any:
    """The `Pattern` that a node holds. That class cannot be named here, since its module imports this one."""
    return SAVED_TYPES[node.type(sorted(SAVED_TYPES))]._from_saved(node)

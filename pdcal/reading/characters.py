"""Differences between texts that a reader cannot see."""

from __future__ import annotations

import re
import unicodedata

# NUL, the soft hyphen, zero-width spaces and joiners, marks of writing direction, and the byte order mark.
_INVISIBLE = "\0\u00ad\u061c\u180e\u200b-\u200f\u202a-\u202e\u2060-\u2064\u2066-\u2069\ufeff"
_ANYWHERE = re.compile(f"[{_INVISIBLE}]")
_AT_THE_ENDS = re.compile(rf"^[\s{_INVISIBLE}]+|[\s{_INVISIBLE}]+$")


def trimmed(text: str) -> str:
    """Without spaces or invisible characters at either end."""
    if text.isascii() and text.isprintable():
        return text.strip()
    return _AT_THE_ENDS.sub("", text)


def as_seen(text: str) -> str:
    r"""One spelling for all texts that look the same: composed accents, single plain spaces, and nothing invisible.

    >>> as_seen("\ufeffCafe\u0301\u00a0Nord ") == "Café Nord"
    True
    """
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _ANYWHERE.sub("", text))
    return " ".join(text.split())

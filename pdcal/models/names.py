"""What `method=` takes. Importing each file of this folder lets it add its names."""

from __future__ import annotations

import importlib
import os
import pkgutil
import re
from typing import TypeAlias

from pdcal.core.arguments import near_matches
from pdcal.core.errors import CalendarizeError
from pdcal.models.base import NAMED, Model

MethodLike: TypeAlias = str | Model

for _module in pkgutil.iter_modules([os.path.dirname(__file__)]):
    importlib.import_module(f"{__package__}.{_module.name}")

_CLASSES = {
    "DegreeDays(temperature)": "degree|weather|temperature|hdd|cdd",
    "Regression(indicators)": "regress|chow|fernandez|litterman",
    "LogDenton()": "log.?denton",
    "Denton()": "denton|cholette",
}
"""The methods that are objects, and words by which they may be asked for."""


def read_method(method: object) -> Model:
    if isinstance(method, Model):
        return method
    if isinstance(method, str) and method in NAMED:
        return NAMED[method]
    name = method.__name__ if isinstance(method, type) else str(method)
    calls = [call for call, words in _CLASSES.items() if re.search(words, name.lower())]
    if calls or isinstance(method, type):
        advice = f"Did you mean method=pdcal.{calls[0] if calls else name + '()'}?"
    else:
        advice = f"{near_matches(method, NAMED)} Or pass an object, such as pdcal.{' or pdcal.'.join(_CLASSES)}."
    raise CalendarizeError(f"method={method!r} is not known. {advice}")


def name_of(model: Model) -> str:
    """The model's name if it has one, and otherwise the call that makes it."""
    return next((name for name, named in NAMED.items() if named == model), None) or repr(model)

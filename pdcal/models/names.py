"""The names that `method=` takes."""

from __future__ import annotations

from typing import Any, Final, Literal, TypeAlias

from pdcal.core.arguments import near_matches
from pdcal.core.errors import CalendarizeError
from pdcal.models.arima.model import Arima
from pdcal.models.auto import Auto
from pdcal.models.base import Model
from pdcal.models.denton import Denton
from pdcal.models.growth import Growth
from pdcal.models.logarithmic import LogDenton
from pdcal.models.nearest import Nearest
from pdcal.models.peak import Peak
from pdcal.models.prorata import ProRata
from pdcal.models.spline import Spline
from pdcal.models.structural.model import Structural

MethodLike: TypeAlias = (
    Literal["auto", "proportional", "additive", "log", "growth", "prorata", "nearest", "structural", "arima", "spline"]
    | Model[Any]
)

AUTO: Final = "auto"
FOR_PEAKS: Final = Peak()

_MODELS: dict[str, Model[Any]] = {
    AUTO: Auto(),
    "proportional": Denton(),
    "additive": Denton(power=0),
    "log": LogDenton(),
    "growth": Growth(),
    "prorata": ProRata(),
    "nearest": Nearest(),
    "structural": Structural(),
    "arima": Arima(),
    "spline": Spline(),
}

_CLASSES = {
    "DegreeDays(temperature)": ("degree", "weather", "temperature", "hdd", "cdd"),
    "Regression(indicators)": ("regress", "chowlin", "fernandez", "litterman"),
    "LogDenton()": ("logdenton",),
    "Denton()": ("denton", "cholette"),
}
"""The methods that are objects, and words by which they may be asked for."""


def read_method(method: object) -> Model[Any]:
    if isinstance(method, Model):
        return method
    if isinstance(method, type) and issubclass(method, Model):
        empty = f"{method.__name__}()"
        call = next((call for call in _CLASSES if call.startswith(empty[:-1])), empty)
        raise CalendarizeError(f"method is the class {method.__name__}. Call it: method=pdcal.{call}.")
    if not isinstance(method, str) or method not in _MODELS:
        raise CalendarizeError(f"method={method!r} is not known. {_advice(method)}")
    return _MODELS[method]


def _advice(method: object) -> str:
    letters = "".join(filter(str.isalpha, str(method))).casefold()
    for call, words in _CLASSES.items():
        if any(word in letters for word in words):
            return f"Did you mean method=pdcal.{call}?"
    names = near_matches(method, list(_MODELS))
    if names.startswith("Did you mean"):
        return names
    return f"{names} Or pass an object, such as {', '.join(f'pdcal.{call}' for call in _CLASSES)}."


def name_of(model: Model[Any]) -> str:
    """The model's name if it has one, and otherwise the call that makes it."""
    for name, named in _MODELS.items():
        if named == model:
            return name
    return repr(model)

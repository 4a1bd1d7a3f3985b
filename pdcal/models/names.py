"""The names that `method=` takes."""

from __future__ import annotations

from typing import Any, Final, Literal, TypeAlias

from pdcal.core.arguments import near_matches
from pdcal.core.errors import CalendarizeError
from pdcal.models.arima.model import Arima
from pdcal.models.base import Model
from pdcal.models.denton import Denton
from pdcal.models.growth import Growth
from pdcal.models.logarithmic import LogDenton
from pdcal.models.nearest import Nearest
from pdcal.models.peak import Peak
from pdcal.models.prorata import ProRata
from pdcal.models.structural.model import Structural

MethodLike: TypeAlias = (
    Literal["auto", "proportional", "additive", "log", "growth", "prorata", "nearest", "structural", "arima"]
    | Model[Any]
)

AUTO: Final = "auto"
"""The default, which is no model: it gives each series one of the next two."""
USUAL_METHOD: Final = "proportional"
FOR_MIXED_SPANS: Final = "structural"

FOR_PEAKS: Final = Peak()

_MODELS: dict[str, Model[Any]] = {
    "proportional": Denton(),
    "additive": Denton(power=0),
    "log": LogDenton(),
    "growth": Growth(),
    "prorata": ProRata(),
    "nearest": Nearest(),
    "structural": Structural(),
    "arima": Arima(),
}


def read_method(method: object) -> Model[Any]:
    if isinstance(method, Model):
        return method
    if isinstance(method, type) and issubclass(method, Model):
        raise CalendarizeError(f"method is the class {method.__name__}. Call it: method=pdcal.{method.__name__}().")
    if not isinstance(method, str) or method not in _MODELS:
        raise CalendarizeError(f"method={method!r} is not known. {near_matches(method, [AUTO, *_MODELS])}")
    return _MODELS[method]


def name_of(model: Model[Any]) -> str:
    """The model's name if it has one, and otherwise the call that makes it."""
    for name, named in _MODELS.items():
        if named == model:
            return name
    return repr(model)

"""`method=`, read for each column."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pdcal.constraints.known_errors import WithKnownErrors
from pdcal.models.base import Model, Plan
from pdcal.models.names import AUTO, FOR_PEAKS, name_of, read_method
from pdcal.models.rescaled import Rescaled
from pdcal.reading.marks import for_each_column
from pdcal.reading.rows import Rows


@dataclass(frozen=True, eq=False)
class Method:
    """A model as the engine runs it."""

    name: str
    model: Model[Any]
    plan: Plan

    @property
    def was_named(self) -> bool:
        return self.name != AUTO


PEAKS = Method("peak", FOR_PEAKS, FOR_PEAKS.plan())


def read_methods(given: object, table: Rows) -> list[Method]:
    """One for each column."""
    has_known_errors = "relative_error" in table.given
    if not isinstance(given, Mapping):
        return [_named(given, has_known_errors)] * table.width
    listed = for_each_column(given, table.names.columns, "method", AUTO)
    distinct = {id(each): each for each in listed}  # by identity, since a model need not be hashable
    methods = {key: _named(each, has_known_errors) for key, each in distinct.items()}
    return [methods[id(each)] for each in listed]


def _named(given: object, has_known_errors: bool) -> Method:
    model = read_method(given)
    name, plan = name_of(model), model.plan()
    if plan.rescale:
        model = Rescaled(model)
    if plan.alterable and has_known_errors:
        model = WithKnownErrors(model)
    return Method(name, model, plan)

"""Which method each series gets: `method=` for each column, and the rule behind "auto"."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from pdcal.constraints.known_errors import WithKnownErrors
from pdcal.core.arrays import Bools, mark
from pdcal.models.base import Model, Plan
from pdcal.models.names import AUTO, FOR_MIXED_SPANS, FOR_PEAKS, USUAL_METHOD, name_of, read_method
from pdcal.models.rescaled import Rescaled
from pdcal.reading.table import Table
from pdcal.resolve.resolved import ResolvedBlock

_SHORT_YEARS = 123 / 365.25
"""The longest four months."""
_LONG_YEARS = 272.5 / 365.25
"""Just under the shortest nine months, which are as long as 39 weeks."""
_MOST_YEARS = 200
"""The model for mixed spans does not reach much further than this."""


@dataclass(frozen=True, eq=False)
class Method:
    """A model as the engine runs it."""

    name: str
    model: Model[Any]
    plan: Plan
    was_named: bool = True
    """False where "auto" chose it."""
    for_mixed_spans: Method | None = None
    """What takes its place for a series that has both short spans and long ones."""

    def split(self, resolved: ResolvedBlock) -> Iterator[tuple[Method, ResolvedBlock]]:
        """The series of a chunk, by the method that they get."""
        if self.for_mixed_spans is None or not (mixed := _has_mixed_spans(resolved)).any():
            yield self, resolved
            return
        if not mixed.all():
            yield self, resolved.of_series(~mixed)
        own = resolved.of_series(mixed)
        yield self.for_mixed_spans, own if own.width == 1 else own.stacked()


PEAKS = Method("peak", FOR_PEAKS, FOR_PEAKS.plan())


def _has_mixed_spans(resolved: ResolvedBlock) -> Bools:
    """Smoothing would take the season in the short spans for a trend, and carry it into the long ones."""
    spans, count, per_year = resolved.for_method.spans, len(resolved), resolved.block.grid.per_year
    length, short, long = spans.length, _SHORT_YEARS * per_year, _LONG_YEARS * per_year
    if length.max() < long or length.min() > short:
        return np.zeros(count, dtype=bool)
    within_reach = spans.observed_range().length <= _MOST_YEARS * per_year
    return mark(spans.series[length <= short], count) & mark(spans.series[length >= long], count) & within_reach


def read_methods(given: object, table: Table, *, has_guidance: bool) -> list[Method]:
    """One for each column. `has_guidance` says that the call has a pattern or a forecast."""
    is_plain = not has_guidance and table.alterability is None
    has_known_errors = table.alterability is not None and table.alterability.is_relative

    def read_one(each: object) -> Method:
        is_auto = isinstance(each, str) and each == AUTO
        return _automatic(is_plain, has_known_errors) if is_auto else _named(each, has_known_errors)

    if not isinstance(given, Mapping):
        return [read_one(given)] * len(table.kinds)
    listed = table.values.for_each(given, "method", AUTO)
    methods = {id(each): read_one(each) for each in listed}  # by identity, since a model need not be hashable
    return [methods[id(each)] for each in listed]


def distinct_methods(methods: list[Method]) -> list[Method]:
    if methods[1:] == methods[:-1]:  # quick, since identical entries are never compared
        return methods[:1]
    return list(dict(zip(map(id, methods), methods, strict=True)).values())


def _named(given: object, has_known_errors: bool) -> Method:
    model = read_method(given)
    name, plan = name_of(model), model.plan()
    if plan.rescale:
        model = Rescaled(model)
    if plan.alterable and has_known_errors:
        model = WithKnownErrors(model)
    return Method(name, model, plan)


@cache
def _automatic(is_plain: bool, has_known_errors: bool) -> Method:
    for_mixed_spans = _named(FOR_MIXED_SPANS, has_known_errors) if is_plain else None
    return replace(_named(USUAL_METHOD, has_known_errors), was_named=False, for_mixed_spans=for_mixed_spans)

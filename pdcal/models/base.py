"""The interface between the engine and an estimator: plan, fit, and condition on the spans."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Literal, NamedTuple, Self, TypeAlias, TypeVar

from numpy.typing import NDArray

from pdcal.calendars.frequency import Frequency
from pdcal.core.arrays import Ints
from pdcal.core.totals import Role
from pdcal.models.data import ModelData
from pdcal.models.posterior import Posterior
from pdcal.patterns.base import Pattern


class Grids(NamedTuple):
    """The only grids that a model works on, from its first choice to its last, and what to tell a user who misses."""

    choices: tuple[Frequency, ...]
    if_target_misfits: str
    if_span_misfits: str


class Window(NamedTuple):
    """A revision policy: estimate over moving windows of so many spans."""

    spans: int
    links: int
    """How many final cells carry the path on into the next window. With none, the windows are unlinked."""


Feature: TypeAlias = Literal["totals", "per", "flow", "mean", "opening", "other targets"]
"""Parts of a call that a model may refuse. "totals" includes `identities=`, and "other targets" are all but "Y"."""


@dataclass(frozen=True)
class Plan:
    """What a model wants from the engine. The defaults suit a model of one series at a time on any grid."""

    regressors: Mapping[str, Pattern | None] = field(default_factory=dict)
    """To be put on the grid, each under its name in `params`. None is a constant."""
    other_regressors: Callable[[object], Mapping[str, Pattern | None]] | None = None
    """For `predict()`: reads a user's other indicators into regressors of the same names. It must pickle."""
    grids: Grids | None = None
    batch_by: Literal["spans", "cells", "series"] = "cells"
    """What the cost grows with, which decides how many series come at once. With "series", they come one by one."""
    shares_columns: bool = False
    """Whether columns with the same spans may come together. Otherwise each is fitted as a series of its own."""
    alterable: bool = True
    """Whether the model can weigh values that do not bind. Otherwise they all bind."""
    roles: frozenset[Role] = frozenset({Role.REPORTED, Role.FORECAST})
    pattern_power: float = 1
    """The result moves in proportion to this power of the pattern. Unless it is 0, closed days cannot move."""
    sums_cells: bool = True
    """Whether a period's estimate is the sum of its cells', and so keeps the spans' totals."""
    window: Window | None = None
    refusals: Mapping[Feature, str] = field(default_factory=dict)
    """What the model cannot be combined with, and what to tell a user who tries."""
    progress: bool = False
    rescale: bool = True
    """Whether values too large or too small to square should reach it in other units."""


@dataclass(frozen=True)
class Params:
    """What a model estimated. A subclass names the estimates, each an array with a row for each series.

    These are all that a large conversion keeps, so they must be small, and pickle.
    """

    def take(self, series: Ints, column: Ints | None = None) -> Self:
        """For the listed series or, with `column`, for one column of each."""
        return replace(self, **{name: values[series] for name, values in vars(self).items()})

    def named(self) -> dict[str, NDArray[Any]]:
        """The fields with one number for each series, as columns."""
        return {name: values.reshape(-1, 1) for name, values in vars(self).items() if values.ndim == 1}


P = TypeVar("P", bound=Params)


class Model(ABC, Generic[P]):
    """The base of all that `method=` takes. Its three methods are for the engine, and are not public interface.

    To refuse some series, `fit` or `condition` raises a `SeriesError` with their numbers.
    """

    def plan(self) -> Plan:
        return Plan()

    @abstractmethod
    def fit(self, data: ModelData) -> P:
        """Estimate the parameters. This is called once for each series, and sees no forecast."""

    @abstractmethod
    def condition(self, data: ModelData, params: P) -> Posterior:
        """What the model says of every cell, given the spans and the parameters.

        The data may be a window of those that were fitted, or have forecasts added. For `weights()` they have
        several columns, each a variant of the one that was fitted.
        """


class ModelWithoutParams(Model[Params]):
    def fit(self, data: ModelData) -> Params:
        return Params()


@dataclass(frozen=True)
class FittedModel(Generic[P]):
    """A model with its parameters for some series."""

    model: Model[P]
    plan: Plan
    params: P

    def condition(self, data: ModelData) -> Posterior:
        return self.model.condition(data, self.params)

    def take(self, series: Ints, column: Ints | None = None) -> FittedModel[P]:
        """For the listed series, numbered in that order."""
        return FittedModel(self.model, self.plan, self.params.take(series, column))

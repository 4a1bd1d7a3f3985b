"""Laying a conversion's series on axes, in the path view or the totals view, with one unit to an axis."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any, NamedTuple

from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import warn
from pdcal.plotting.axes import finish, get_axes, lay_out, legend_above_data, readable_ticks, returned
from pdcal.plotting.path import draw_path, path_unit
from pdcal.plotting.picture import DAY, DateRange, Picture
from pdcal.plotting.totals import UNITS, Position, Totals, name_periods, write_all_values

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MIXED = "mixed units"
_OWN_LABEL = re.compile("|".join([r"average per \w+", "level", f"{_MIXED}.*", *UNITS.values()]))


class Titled(NamedTuple):
    title: str
    picture: Picture | None
    """None for a series that has no result."""


def draw_view(given: Any, series: list[Titled], view: str, dates: DateRange) -> Any:
    axes = get_axes(given, len(series))
    if view == "totals":
        lay_out(axes[0])
    charts: list[list[Totals]] = []
    for number, ax in enumerate(dict.fromkeys(axes)):
        own = [each for each, its_ax in zip(series, axes, strict=True) if its_ax is ax]
        pictures = [(title, picture) for title, picture in own if picture is not None]
        shared = len(own) > 1
        title = "" if shared else own[0].title
        if not pictures:
            finish(ax, title, "", legend=False)
        elif view == "totals":
            charts.append(_draw_totals(ax, title, pictures, dates, shared))
        else:
            _draw_paths(ax, title, pictures, dates, shared, legend=shared or number == 0)
    if charts:
        lay_out(axes[0])  # titles and labels have taken room since
    for drawn in charts:
        write_all_values(drawn)
    return returned(axes)


def _label_with_earlier_plots(ax: Axes, unit: str) -> str:
    """Axes that an earlier call drew on may be in another unit."""
    earlier = ax.get_ylabel()
    if earlier == unit or not ax.has_data() or not _OWN_LABEL.fullmatch(earlier):
        return unit
    warn("other_unit_on_axes", earlier=earlier, unit=unit)
    return f"{_MIXED}: {earlier.removeprefix(f'{_MIXED}: ')}; {unit}"


def _draw_paths(
    ax: Axes, title: str, pictures: list[tuple[str, Picture]], dates: DateRange, shared: bool, legend: bool
) -> None:
    per_day = len({picture.step for _, picture in pictures if picture.kind == "flow"}) > 1
    units = [path_unit(picture, per_day) for _, picture in pictures]
    mixed = len({UNITS[picture.kind] for _, picture in pictures}) > 1
    label = _label_with_earlier_plots(ax, f"{_MIXED}: see the legend" if mixed else units[0])
    for (name, picture), unit in zip(pictures, units, strict=True):
        suffix = f" ({unit if picture.kind == 'flow' else UNITS[picture.kind]})" if mixed else ""
        draw_path(ax, picture, name + suffix if shared else None, dates, per_day)
    if dates.is_limited:
        ax.set_xlim(dates.first, None if dates.last is None else dates.last + DAY)  # type: ignore[arg-type]
    has_estimates = any(picture.has_estimates for _, picture in pictures)
    finish(ax, title, label, legend)
    if has_estimates or (legend and dates.is_limited):
        legend_above_data(ax)
    readable_ticks(ax, from_size=1e6, is_percent=all(picture.is_percent for _, picture in pictures))


def _draw_totals(
    ax: Axes, title: str, pictures: list[tuple[str, Picture]], dates: DateRange, shared: bool
) -> list[Totals]:
    units = {UNITS[picture.kind]: name for name, picture in reversed(pictures)}
    if len(units) > 1:
        examples = " and ".join(f"the {unit} of {name!r}" for unit, name in units.items())
        raise CalendarizeError(
            f"ax is one axis, which cannot show {examples}. Leave ax out, pass one for each series, or choose "
            "series of one kind with series= and column=."
        )
    label = _label_with_earlier_plots(ax, next(iter(units)))
    drawn = [
        Totals(ax, picture, dates, Position(name, number, len(pictures)) if shared else Position())
        for number, (name, picture) in enumerate(pictures)
    ]
    for each in drawn:
        each.draw()
    ax.use_sticky_edges = all((each.periods["estimate"] >= 0).all() for each in drawn)
    has_stocks = any(picture.stock_column for _, picture in pictures)
    ax.margins(x=0.05 if has_stocks else 0.02, y=0.15)
    finish(ax, title, label, legend=False)
    legend_above_data(ax)
    readable_ticks(ax, from_size=1e3, is_percent=all(each.is_percent for each in drawn))
    name_periods(ax, drawn)
    return drawn

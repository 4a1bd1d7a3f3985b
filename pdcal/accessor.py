"""The first step of a call: `obj.calendarize(...)` says what the data are."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, Literal, Unpack, overload

import pandas as pd

from pdcal.calendarizer import Calendarizer, refuse_options
from pdcal.core.arguments import require_accessor, type_name
from pdcal.core.errors import CalendarizeError
from pdcal.reading.fields import Description
from pdcal.reading.read import read
from pdcal.reading.rows import Rows


@overload
def calendarize(
    obj: pd.Series[Any], *, values: None = None, **description: Unpack[Description]
) -> Calendarizer[pd.Series[float]]: ...
@overload
def calendarize(  # type: ignore[overload-overlap]
    obj: pd.DataFrame, *, values: list[Any] | pd.Index[Any] | None = None, **description: Unpack[Description]
) -> Calendarizer[pd.DataFrame]: ...
@overload
def calendarize(
    obj: pd.DataFrame, *, values: Hashable, **description: Unpack[Description]
) -> Calendarizer[pd.Series[float]]: ...
def calendarize(  # type: ignore[misc]
    obj: pd.Series[Any] | pd.DataFrame,
    *,
    values: object = None,
    by: object = None,
    item: Hashable = None,
    start: object = None,
    end: object = None,
    days: object = None,
    months: object = None,
    period: object = None,
    calendar: object = None,
    year_end: object = None,
    closed: Literal["both", "left", "right", "neither"] | None = None,
    kind: object = None,
    vintage: object = None,
    alterability: object = 0,
    date_format: str | None = None,
    snap: int = 0,
    named_by: Literal["end", "start", "majority"] | None = None,
    decimal: Literal[".", ","] | None = None,
    overlap: Literal["same", "add", "replace"] | None = None,
    rollover: object = None,
    relative_error: object = None,
    per: Mapping[Any, Any] | None = None,
    prefer: Mapping[Any, Any] | None = None,
    estimated: object = None,
    true_up: bool = False,
    active: tuple[object, object] | None = None,
    accept: str | list[str] | None = None,
) -> Calendarizer[Any]:
    """Say what the data are. This is `obj.calendarize(...)`, in a form that type checkers can follow.

    Wherever a column is meant, an index level's name or an array with an entry for each row works too.

    Parameters
    ----------
    obj : Series or DataFrame
        The reported figures. It is never changed.
    values : column or list of columns, optional
        What to convert. One name gives a Series, and a list a DataFrame. By default, the numeric columns
        that no other argument names.
    by : column or list of columns, optional
        What tells one series from another. By default, a MultiIndex's levels other than time.
    item : column, optional
        The key whose labels are line items. A company's items then act as columns do: they share their "LTM", keep
        their sums, and can be named in `identities` and in dicts. It need not be in `by` too.
    start, end : column, optional
        The first and last day of each span. By default the columns with names such as "start", "END DATE" or
        "period_end", when nothing else holds the time. Given one alone, each span reaches to the neighbouring row.
    days, months : column or int, optional
        The length of each span, with only one of `start` and `end`. `months` also goes with a `period`, an index or
        headings, which then say where each span ends. For headings it may be a list with an entry for each.
    period : column or two columns, optional
        Periods, Intervals or labels such as "FY24" and "Q3 2024"; or a year and the quarter, period or week in
        it. By default the index. "columns" says that the periods run across the table, as its column labels.
    calendar : FiscalCalendar, or a column or dict by key of them, optional
        What the labels refer to. A label is never read without it. Year ends such as "JUN" may stand among them.
    year_end : month or day, or a column or dict by key of them, optional
        Short for a calendar whose years end then: "MAR", 3 or "5 April".
    closed : {"both", "left", "right", "neither"}, optional
        Which end days belong to a span. By default both for columns, and an Interval's own.
    kind : {"flow", "mean", "stock", "opening", "cumulative", "peak"}, dict by column or column, optional
        A total, an average, a level on the last day, a level on the first, or a running total. With a calendar, that
        starts again each year. Without one, it is a meter's register, read on each row's date. A period's peak is
        the largest among the spans that touch it. By default a flow, unless its name or its figures say otherwise,
        which is refused.
    vintage : column, optional
        When each row was published. Of several rows for one span, the newest wins.
    alterability : float or column, default 0
        0 binds a value. Above 0, its error variance is this times its size, as in G-Series.
    date_format : str, optional
        A `strptime` format for dates held as text or integers, where more than one reading fits.
    snap : int, default 0
        Treat a series' boundaries that are up to this many days apart as one, to mend mistyped dates.
    named_by : {"end", "start", "majority"}, optional
        Beside `year_end`: whether a fiscal year bears the number of the calendar year in which it ends (the
        default), in which it starts, or that holds most of its months, as in Compustat.
    decimal : {".", ","}, optional
        The decimal mark of numbers held as text. By default, the only one that fits the column.
    overlap : {"same", "add", "replace"}, optional
        What overlapping rows are: measures of one thing, counted once; separate amounts, such as contracts or a bill
        and its reversal; or, with `vintage`, rebills that cancel the older rows. By default "same", but rows
        that suggest otherwise are refused.
    rollover : float or column, optional
        For a meter's register, the reading at which it returns to 0. Without it, a fall is a new meter.
    relative_error : float or column, optional
        Each value's standard error as a share of it, such as 0.01, and 0 where it binds. Unlike `alterability`, this
        does not depend on the units.
    per : dict, optional
        ``{"margin": "revenue"}`` says that one column, or one label of a key, is a ratio to another. Its numerator is
        converted, and divided again.
    prefer : dict, optional
        ``{"concept": ["Revenues", "SalesRevenueNet"]}``: of rows that describe the same days, the earlier in the list
        wins.
    estimated : column or bool, optional
        Which rows are estimates. They fill what actuals leave open, and never move one. The column holds True and
        False, marks such as "E", or labels such as "FY25E". By default, the rows whose `period` is such a label.
    true_up : bool, default False
        An estimated bill's error is in the next actual one, so they count as one span.
    active : (first, last), optional
        The first and last day of each series' life: dates or columns, either of which may be missing. Outside it a
        flow is 0, and counts as covered.
    accept : str or list of str, optional
        The `code` of a refusal to let pass, where its error offers that. The table is then read as the error said, and
        the case is noted in `problems`.

    Returns
    -------
    Calendarizer
        With `to_calendar_year`, `to_calendar_quarter`, `to_calendar_month`, `to` and `fit`.

    Notes
    -----
    These are the rarer cases. Each series is judged alone.

    Dates

    - An index's frequency says which side its dates are: "YE-MAR" and "W-SAT" name last days, and "MS" and "7D" first
      days. A name such as `week_ending` overrules "7D". Without a frequency, at least half of the dates must follow
      the one before with no gap.
    - The 15th and the last of each month, or the 1st and the 16th, are halves of months. Thirds are read likewise.
    - A row from a first to a first is whole months, unless its neighbours include their last days. So are Intervals
      that pandas closed on the right, as `interval_range` does. `closed` always wins.
    - Noon stays on its day, and 23:59:59 ends it. A month from 06:00 to 06:00 is that month. Vintages keep their times.
    - With `months`, a span that would start within a week of another's end starts there, as years of 52 weeks do.
    - A missing bill cannot be seen from ends alone, so pass `days` or `start` if you have them.
    - In a wide table, dates give only each period's end. The length comes from the headings' spacing if any row has
      figures under neighbouring ones, and otherwise from each company's own.
    - Where rows overlap, dates a few days apart are snapped even without `snap`, with a warning. They move to the date
      where one row ends and another starts, or else to the one that most rows use.

    Figures

    - A column of text is judged by a few hundred rows. Words, codes and each row's own year are ignored, and digits
      that may be labels are refused. One decimal mark serves a column; one that shows none takes the other columns'.
    - A stock is interpolated from its first level to its last, except within a span that is missing. Series that must
      add up all take the nearest day that any of them has.
    - A mean that comes from a subtraction is never "exact", since it may be a margin. Nor is a peak, unless its row
      lies wholly inside the period. Methods and patterns do not apply to peaks.
    - A ratio is paired with the denominator that was newest when it was published. One with none is a gap.
    - Trailing zeros count as rounding in large figures, and a miss of over 5% of the largest never does.

    Rows that overlap

    - The parts win over a newer total if they never met its earlier figure or, where it has none, miss it by half.
      Parts that were restated with it, or filed since, stand as they are.
    - Under `prefer`, labels that are not listed come last, and an actual still beats a preferred estimate.
    - A year's estimate gives way to four quarters, even estimated ones. It never gives way to another series' rows.

    Ledgers and meters

    - The same bill twice is refused in a run of bills, and counts twice elsewhere, as equal deliveries do.
    - A fee on unbilled days leaves them a gap. But a row with no use that overlaps no other is taken for a bill if it
      has 20 days or more, or fills the space between two. A credit never is, nor a year among bills of a few months.
    - An actual bill takes the place of an estimate for the same days. In a register, `true_up` drops the estimate.
    - A meter is `active` from its rows' earliest opening to their latest closing. A blank does not undo a date, and
      one from the year 2200 on means still open. A row that reaches outside those days counts wholly inside them.
    - ``closed="left"`` puts a register's readings at the start of their days. One on the opening day precedes any use.

    Examples
    --------
    >>> import pdcal
    >>> retail = pdcal.datasets.retail_fiscal_years()
    >>> pdcal.calendarize(retail, values="sales", by="series").to_calendar_year().round().tail(3)
    series     period
    used_cars  1981      475.0
               1982      464.0
               1983      516.0
    Name: sales, dtype: float64
    """
    description = {name: own for name, own in locals().items() if name != "obj"}
    if isinstance(obj, pd.Series | pd.DataFrame):
        return Calendarizer(read(obj, description))
    require_accessor(obj)
    if not hasattr(obj, "calendarize"):
        raise CalendarizeError(f"calendarize takes a pandas Series or DataFrame, not a {type_name(obj)}.")
    return obj.calendarize(**description)


@pd.api.extensions.register_series_accessor("calendarize")
@pd.api.extensions.register_dataframe_accessor("calendarize")
class _Accessor(Calendarizer[Any]):
    """Convert reported figures to calendar periods.

    Call it to describe the data (see `pdcal.calendarize`), or go straight to `to_calendar_year`,
    `to_calendar_quarter`, `to_calendar_month`, `to` or `fit` when the index says it all.
    """

    # The verbs are inherited from calendarizer.py.
    # pandas 2.2 keeps one accessor for each object, and hasattr() makes one: read nothing yet.
    def __init__(self, obj: pd.Series[Any] | pd.DataFrame) -> None:
        self._obj = obj

    def _read(self) -> Rows:
        return read(self._obj, {})

    def __call__(self, *, values: Any = None, **description: Unpack[Description]) -> Calendarizer[Any]:
        refuse_options(description)
        return calendarize(self._obj, values=values, **description)

    __call__.__doc__ = calendarize.__doc__

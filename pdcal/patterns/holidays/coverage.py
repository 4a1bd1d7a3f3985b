"""Warnings about the years for which the `holidays` package knows nothing of a place, or not everything."""

from __future__ import annotations

from collections.abc import Collection

from pdcal.patterns.holidays.place import Place


def coverage_warnings(place: Place, first: int, last: int, completed: Collection[int]) -> list[str]:
    """Warnings about the years `first` to `last`. The user has given the swapped days of those in `completed`."""
    if place.code is None:
        return []
    warnings = [
        f"holidays for {place.code}: {message}"
        for year in sorted({first, last})
        for message in place.year(year).warnings
    ]
    years = range(first, last + 1)
    uncovered = [year for year in years if not place.covers(year)]
    if uncovered:
        warnings.append(
            f"holidays has none for {place.code} in {show_years(uncovered)}, so no day there counts as one. "
            f"Add those dates yourself: holidays=[{place.full_code!r}, *dates]."
        )
    last_known = place.last_swap_year
    if last_known is None:
        return warnings
    unknown = [year for year in years if year > last_known and place.covers(year) and year not in completed]
    if unknown:
        warnings.append(
            f"{place.code} announces year by year which working days it swaps for days off, and holidays has them only "
            f"up to {last_known}, so none counts in {show_years(unknown)}. {_swap_cure(place)}"
        )
    return warnings


def _swap_cure(place: Place) -> str:
    if place.is_exchange:
        return f"Upgrade the holidays package, or add the days off: holidays=[{place.full_code!r}, *dates]."
    return (
        "Upgrade the holidays package, or pass one of its objects as holidays=, after .append(days_off) and "
        ".weekend_workdays.update(days_worked), each a list of datetime.date."
    )


def show_years(years: list[int]) -> str:
    if len(years) <= 3:
        return ", ".join(map(str, years))
    return f"{len(years)} years from {years[0]} to {years[-1]}"

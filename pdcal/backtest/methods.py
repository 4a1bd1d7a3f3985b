"""What `methods=` takes: it becomes a label and the options of a conversion for each row of the result."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Final, TypeAlias, cast

from pdcal.core.errors import CalendarizeError
from pdcal.engine.options import Options
from pdcal.models.names import MethodLike, name_of, read_method

MethodsLike: TypeAlias = MethodLike | Sequence[MethodLike] | Mapping[Any, MethodLike | Mapping[str, Any]] | None

BASELINE: Final = "prorata"
_DEFAULT = (BASELINE, "proportional", "structural")
_COMPARABLE = ("method", "pattern", "forecast", "grid", "nonnegative")
_EXAMPLE = "methods={'with season': {'method': 'prorata', 'pattern': season}}"


def read_methods(methods: MethodsLike) -> dict[Hashable, Options]:
    """The baseline comes first, whether or not it was asked for."""
    given = _labelled(_DEFAULT if methods is None else methods)
    if not given:
        raise CalendarizeError("methods is empty. Name at least one, such as 'proportional', or leave it out.")
    options = {label: _read_options(label, entry) for label, entry in given.items()}
    baseline = options.get(BASELINE, Options(method=BASELINE))
    if set(baseline) != {"method"} or baseline["method"] != BASELINE:
        raise CalendarizeError(
            f"methods uses the label {BASELINE!r}, which is kept for plain pro rata. Give that entry another label."
        )
    return {BASELINE: baseline} | options


def _labelled(methods: object) -> dict[Hashable, object]:
    if isinstance(methods, Mapping):
        return dict(methods)
    listed = methods if isinstance(methods, list | tuple) else [methods]
    return {_label(method): method for method in listed}


def _label(method: object) -> str:
    if isinstance(method, str):
        return method
    if isinstance(method, Mapping):
        raise CalendarizeError(f"methods lists a dict of options, which needs a label. Pass, say, {_EXAMPLE}.")
    try:
        return name_of(read_method(method))
    except CalendarizeError as error:
        raise CalendarizeError(f"methods takes a name, a method object, or a list or dict of them: {error}") from error


def _read_options(label: Hashable, entry: object) -> Options:
    """Only the options' names are checked here. The conversion checks their values."""
    if label in _COMPARABLE:
        raise CalendarizeError(
            f"methods has the option {label!r} where a label belongs. Put the options under a label, as in {_EXAMPLE}."
        )
    options = dict(entry) if isinstance(entry, Mapping) else {"method": entry}
    for name in options:
        if name not in _COMPARABLE:
            raise CalendarizeError(
                f"methods[{label!r}] has {name!r}, which is not an option that backtest() compares. "
                f"Use only {', '.join(map(repr, _COMPARABLE))}."
            )
    return cast(Options, options)

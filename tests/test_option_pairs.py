"""Every option works with every other, on pandas and on Dask, or is refused with the reason.

By default the pairs that work, but for those of two slow options, are packed into some calls with many options each,
and a sample of pairs is put to the verbs and to Dask. `PDCAL_ALL_PAIRS=1` runs each pair on its own, with every verb,
and some random triples.
"""

import os
import random
from itertools import combinations

import pytest

import pdcal
from tests.options import checks
from tests.options.catalogue import OPTIONS, all_combinations, can_be_stated, case_of
from tests.options.refusals import BY_CHECK, CONVERSION, reasons
from tests.options.simulated import simulate

pytestmark = pytest.mark.filterwarnings("ignore::pdcal.CalendarizeWarning")

PAIRS = all_combinations(2)
REFUSED = [names for names in PAIRS if reasons(case_of(names))]
WORKING = [names for names in PAIRS if names not in REFUSED]
REFUSED += [("wide", "per", "add", "vintage"), ("arima", "NTM", "as_of")]
COSTLY = {
    *("relative_error", "years and quarters", "structural", "regression", "log", "log unlinked", "growth", "arima"),
    *("arima forecast", "year_end day", "weekdays", "degree days", "as_of list"),
}
"""Their costs multiply, so by default no call has two of them."""


def packed(pairs, seed=0):
    """Sets of options that are not refused, and that hold each of these pairs between them."""
    rng, left, sets = random.Random(seed), set(map(frozenset, pairs)), []
    for pair in rng.sample(pairs, len(pairs)):
        if frozenset(pair) in left:
            names = pair
            while more := _best_addition(names, left):
                names = (*names, more)
            left -= set(map(frozenset, combinations(names, 2)))
            sets.append(names)
    return sets


def _best_addition(names, left):
    gain = {new: sum(frozenset((new, name)) in left for name in names) for new in OPTIONS if new not in names}
    for new in sorted(filter(gain.get, gain), key=gain.get, reverse=True):
        more = (*names, new)
        if len(COSTLY.intersection(more)) <= 1 and can_be_stated(more) and not reasons(case_of(more)):
            return new
    return None


def convert(case, simulated):
    """A good series that is skipped counts as refused."""
    fit = simulated.frame.calendarize(**simulated.description).fit(case.target, **simulated.options)
    problems = fit.problems
    skipped = problems[(problems["action"] == "skipped") & (problems["trade"] != "junk")]
    if len(skipped):
        raise pdcal.CalendarizeError(skipped["reason"].iloc[0])
    return fit


def run(names, verbs):
    case = case_of(names)
    simulated = simulate(case)
    if words := reasons(case):
        with pytest.raises(pdcal.CalendarizeError, match="|".join(words)):
            convert(case, simulated)
        if checks.dask in verbs and case.errors == "raise":
            with pytest.raises(pdcal.CalendarizeError, match="|".join(words + reasons(case, BY_CHECK["dask"]))):
                checks.on_dask(case, simulated).compute(scheduler="synchronous")
        return
    fit = convert(case, simulated)
    if case.multiply_by is None:
        checks.check_estimates(case, simulated, fit)
    elif len(fit.estimates):
        plain = convert(case, simulated._replace(options=simulated.options | {"multiply_by": None}))
        checks.check_estimates(case, simulated, plain)
        checks.check_rates(case, fit, plain)
    for verb in verbs if len(fit.estimates) else ():
        if words := reasons(case, BY_CHECK.get(verb.__name__, [])):
            with pytest.raises(pdcal.CalendarizeError, match="|".join(words)):
                verb(case, simulated, fit)
        else:
            verb(case, simulated, fit)


def runs():
    """Each is some options, and the verbs to put to their fit."""
    rng = random.Random(0)
    if os.environ.get("PDCAL_ALL_PAIRS"):
        sets = [*rng.sample(PAIRS, len(PAIRS)), *rng.sample(all_combinations(3), 200)]
        return [(names, checks.VERBS + checks.SLOW_VERBS * (rng.random() < 0.03)) for names in sets]
    verbs = [*checks.VERBS, *[checks.dask] * 5]
    cheap = [names for names in WORKING if COSTLY.isdisjoint(names)]
    sampled = [(names, [verb]) for names, verb in zip(rng.sample(cheap, len(verbs)), verbs, strict=True)]
    affordable = [names for names in WORKING if not COSTLY.issuperset(names)]
    return [(names, []) for names in REFUSED + packed(affordable)] + sampled


@pytest.mark.parametrize(("names", "verbs"), [pytest.param(*each, id=", ".join(each[0])) for each in runs()])
def test_options_work_together_or_are_refused_with_the_reason(names, verbs):
    run(names, verbs)


def test_each_listed_refusal_is_met():
    assert {words for names in REFUSED for words in reasons(case_of(names))} == {each.words for each in CONVERSION}

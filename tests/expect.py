"""What a call is expected to raise or warn: a code, and values that the message names. Wording is not tested here."""

from contextlib import contextmanager
from unittest import mock

import pytest

import pdcal
from pdcal.core.catalogue import CATALOGUE
from pdcal.core.problems import Log


def _check(found, code, named):
    assert found.code == code, found
    for value in named:
        assert str(value) in str(found), found


@contextmanager
def refused(code, *named):
    with pytest.raises(pdcal.CalendarizeError) as caught:
        yield caught
    _check(caught.value, code, named)


@contextmanager
def warned(code, *named):
    """`code` is that of the first problem in the first warning."""
    with pytest.warns(pdcal.CalendarizeWarning) as caught:
        yield caught
    _check(caught[0].message, code, named)


@contextmanager
def doubted(code, *named):
    """A call in here would be refused with this code.

    It goes on as with `accept=`, so that its reading can be tested.
    """
    logs, start = [], Log.__init__

    def accepting(log, names, errors="raise", accept=(), *more):
        start(log, names, errors, [*accept, code], *more)
        logs.append(log)

    with mock.patch.object(Log, "__init__", accepting):
        yield
    found = [line.problem.sentence(log.names) for log in logs for line in log.lines if line.problem.code == code]
    assert CATALOGUE[code].level == "doubt"
    assert found
    for value in named:
        assert str(value) in found[0], found

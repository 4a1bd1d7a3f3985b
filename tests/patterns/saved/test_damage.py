"""A text or a file that is not as `to_json` wrote it gets a clear error."""

import copy
import json
import os
import random

import pytest

import pdcal
from pdcal import CalendarizeError
from tests.expect import refused
from tests.patterns.saved.test_version_1 import FILES, FOLDER

PATTERN = pdcal.DailyPattern(holidays={"2024-03-05": "Fête"})
TEXT = pdcal.SeasonalPattern([1, 2, 3, 4]).to_json()
ODD = [
    None,
    True,
    -1,
    0,
    13,
    0.5,
    1e300,
    10**400,
    "",
    "x",
    "now",
    "2024-02-30",
    "9999-12-31",
    [],
    [[]],
    {},
    {"type": 1},
]
NOT_COMPARED = ("when_saved", "options")  # the installed holidays package fills these in
WITHOUT_THE_PACKAGE = [file for file in FILES if file.stem not in ("daily_code", "daily_object")]

pytestmark = pytest.mark.filterwarnings("ignore:the holidays of .* differ")


@pytest.fixture
def quick_holidays(monkeypatch):
    """Working out 61 years of checksums for each mutation would take minutes."""
    monkeypatch.setattr("pdcal.patterns.holidays.HolidayList.checksums", ["00000000"] * 61)
    monkeypatch.setattr("pdcal.patterns.saved._as_when_saved", lambda source, *_: source)


def places(value, path=()):
    """The path to every value, but to only the first 12 of a list."""
    inside = value.items() if isinstance(value, dict) else enumerate(value[:12]) if isinstance(value, list) else ()
    for step, item in inside:
        yield (*path, step)
        yield from places(item, (*path, step))


def copy_and_parent(document, path):
    """A copy in which the value at the path can be changed, and what holds that value. The rest is shared."""
    parent = document = copy.copy(document)
    for step in path[:-1]:
        parent[step] = copy.copy(parent[step])
        parent = parent[step]
    return document, parent


def content(value):
    """What a document says, apart from the order of its lists, `NOT_COMPARED`, and 1 against 1.0."""
    if isinstance(value, dict):
        return sorted((name, content(item)) for name, item in value.items() if name not in NOT_COMPARED)
    if isinstance(value, list):
        return sorted(map(content, value), key=repr)
    return float(value) if type(value) is int and abs(value) < 2**53 else value


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_a_missing_or_unknown_field(file, quick_holidays):
    valid = json.loads(file.read_bytes())
    for path in places(valid):
        if isinstance(path[-1], str) and path[-2:-1] != ("options",):  # which options exist is up to the package
            document, parent = copy_and_parent(valid, path)
            parent["surprise"] = 1
            with refused("argument", "'surprise'"):
                pdcal.read_pattern(json.dumps(document))
            del parent["surprise"], parent[path[-1]]
            with refused("argument", path[-1]):
                pdcal.read_pattern(json.dumps(document))


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_an_odd_value_is_refused_or_taken_just_as_written(file, quick_holidays):
    valid = json.loads(file.read_bytes())
    for path in places(valid):
        for odd in ODD:
            document, parent = copy_and_parent(valid, path)
            parent[path[-1]] = odd
            try:
                pattern = pdcal.read_pattern(json.dumps(document))
            except CalendarizeError:
                continue
            assert repr(content(json.loads(pattern.to_json()))) == repr(content(document)), (path, odd)


@pytest.mark.parametrize("file", WITHOUT_THE_PACKAGE, ids=lambda file: file.stem)
def test_a_cut_or_a_changed_character(file):
    text, rng = file.read_text("utf-8").rstrip(), random.Random(0)
    for at in rng.choices(range(len(text)), k=200):
        with refused("argument", "text"):
            pdcal.read_pattern(text[:at])
        changed = text[:at] + rng.choice('09-.e"{}[],x\\\0') + text[at + 1 :]
        try:
            pattern = pdcal.read_pattern(changed)
        except CalendarizeError:
            continue
        assert repr(content(json.loads(pattern.to_json()))) == repr(content(json.loads(changed)))


@pytest.mark.parametrize(
    ("given", "problem"),
    [
        (TEXT.replace('"version": 1', '"version": 2, "more": 1'), ("argument", "version 2")),
        (TEXT.replace('"version": 1', '"version": true'), ("argument", "version is True")),
        (TEXT.replace("2.0", "NaN"), ("argument", "pattern.factors[1] is nan")),
        (TEXT.replace("2.0", "1e999"), ("argument", "pattern.factors[1] is inf, but must be a finite number")),
        (TEXT.replace("2.0", "-2"), ("argument", "must be at least 0")),
        (TEXT.replace("2.0,", ""), ("argument", "12")),
        (TEXT.replace("false", 'false, "per_day": true'), ("argument", "'per_day'")),
        (TEXT.replace("seasonal", "os.system"), ("argument", "'os.system'")),
        ('{"a": 1}', ("argument", "no saved pattern")),
        ("[1, 2]", ("argument", "no saved pattern")),
        ("a,b\n1,2", ("argument", "not JSON")),
        pytest.param("[" * 100_000, ("argument", "not JSON"), id="deep"),
        ("absent.json", ("argument", "'absent.json'")),
        (FOLDER, ("argument", "cannot be opened")),
        (None, ("argument", "path_or_text=None")),
    ],
)
def test_messages(given, problem):
    with refused(*problem):
        pdcal.read_pattern(given)


def test_encodings(tmp_path):
    file = tmp_path / "pattern.json"
    text = PATTERN.to_json(file)
    assert "Fête" in text
    assert file.read_bytes() == text.encode("utf-8")
    from_windows = "\ufeff" + text.replace("\n", "\r\n")
    file.write_bytes(from_windows.encode("utf-8"))
    assert pdcal.read_pattern(file) == pdcal.read_pattern(str(file)) == pdcal.read_pattern(from_windows) == PATTERN
    file.write_bytes(text.encode("cp1252"))
    with refused("argument", "utf-8"):
        pdcal.read_pattern(file)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    file = tmp_path / "pattern.json"
    file.write_text("old")
    for path in (tmp_path, tmp_path / "absent" / "pattern.json"):
        with refused("argument", "path"):
            PATTERN.to_json(path)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space left"):
        PATTERN.to_json(file)
    assert file.read_text() == "old"
    assert list(tmp_path.iterdir()) == [file]

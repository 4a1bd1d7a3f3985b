import itertools

import numpy as np
import pandas as pd
import pytest

from pdcal.reading.totals import find_sums, read_totals, require_labels
from tests.expect import refused

KEYS = ["region", "trade", "year"]
TREE = {"Canada": ["East", "West", "North"], "East": ["Ontario", "Quebec"], "West": ["Alberta"]}


def parts_by_hand(entry, level, present):
    children = TREE.get(entry[0], []) if level == 0 else ["food", "fuel"] * (entry[1] == "All")
    below = [(*entry[:level], child, *entry[level + 1 :]) for child in children]
    return {part for own in below for part in ({own} if own in present else parts_by_hand(own, level, present))}


@pytest.mark.parametrize("seed", range(30))
def test_sums_in_a_shuffled_table_with_holes(seed):
    rng = np.random.default_rng(seed)
    every = list(itertools.product(["Canada", *itertools.chain(*TREE.values())], ["food", "fuel", "All"], [1, 2]))
    present = [every[at] for at in rng.permutation(len(every))[: rng.integers(1, len(every))]]
    totals = read_totals({"region": TREE, "trade": "All"}, KEYS, "")
    index = pd.MultiIndex.from_tuples(present, names=KEYS)
    sums = find_sums(totals, index)
    keys = [key for key, own in enumerate(totals) for _ in find_sums([own], index).total]
    found = {
        (present[total], key): sorted(present[part] for part in sums.part[sums.owner == number])
        for number, (total, key) in enumerate(zip(sums.total, keys, strict=True))
    }
    expected = {(entry, level): sorted(parts_by_hand(entry, level, present)) for entry in present for level in (0, 1)}
    assert found == {place: parts for place, parts in expected.items() if parts}


@pytest.mark.parametrize(
    "nested",
    [
        {"Canada": {"East": ["Ontario", "Quebec"], "West": "Alberta", "North": None}},
        {"Canada": [{"East": ("Ontario", "Quebec")}, {"West": ["Alberta"]}, "North"]},
    ],
)
def test_a_hierarchy_may_be_nested(nested):
    assert read_totals({"region": nested}, KEYS, "")[0].children == TREE


@pytest.mark.parametrize(
    ("given", "problem"),
    [
        ("Canada", ("argument", "totals=")),
        ({"regoin": "Canada"}, ("argument", "'region'")),
        ({"region": ["East", "West"]}, ("argument", "'region'")),
        ({"region": None}, ("argument", "'region'")),
        ({"region": {}}, ("argument", "'region'")),
        ({"region": {"Canada": []}}, ("argument", "'Canada'")),
        ({"region": {"Canada": ["East", "East"]}}, ("argument", "'region'")),
        ({"region": {"Canada": ["East"], "East": ["Canada"]}}, ("argument", "'region'")),
        ({"region": {"Canada": ["East", "Ontario"], "East": ["Ontario"]}}, ("argument", "'Ontario'", "'Canada'")),
    ],
)
def test_errors(given, problem):
    with refused(*problem):
        read_totals(given, KEYS, "The cure.")


def test_a_label_that_is_not_in_the_table_gets_the_nearest():
    with refused("argument", "'Canda'", "'Canada'"):
        require_labels(read_totals({"region": "Canda"}, KEYS, "")[0], pd.Index(["Canada", "East"]))

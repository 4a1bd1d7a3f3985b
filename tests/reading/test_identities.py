import numpy as np
import pytest

from pdcal import CalendarizeError
from pdcal.reading.identities import read_identities
from tests.expect import refused

COLUMNS = ["a", "b", "net sales", "é_1", 2024, "x-y"]


def expression(rng, values, depth=0):
    """A random linear expression, and what it comes to."""
    kind, number = rng.integers(7 if depth < 4 else 2), float(rng.choice([0.5, 3, 1e-3, 12.25]))
    if kind == 0:
        return rng.choice([f"{number}", f"{number:e}"]), number
    if kind == 1:
        column = rng.integers(len(COLUMNS))
        name = COLUMNS[column]
        return name if str(name).isidentifier() else f"`{name}`", values[column]
    (text, value), (other, second) = (expression(rng, values, depth + 1) for _ in range(2))
    return [
        (f"{text}+{other}", value + second),
        (f"{text} - ({other})", value - second),
        (f"{number} * ({text})", number * value),
        (f"({text})/{number}", value / number),
        (f"-( {text} )", -value),
    ][kind - 2]


@pytest.mark.parametrize("seed", range(60))
def test_the_factors_give_what_the_text_comes_to(seed):
    rng = np.random.default_rng(seed)
    values, relation = rng.normal(size=len(COLUMNS)), rng.choice(["=", "==", "<=", ">="])
    (left, one), (right, other) = expression(rng, values), expression(rng, values)
    (identity,) = read_identities(f"7 * a + {left} {relation} {right}", COLUMNS)
    found = sum(factor * values[column] for column, factor in identity.factors.items()) - identity.constant
    assert found == pytest.approx((7 * values[0] + one - other) * (-1 if relation == ">=" else 1))
    assert identity.is_inequality == (relation in ("<=", ">="))


def test_the_left_side_is_recorded():
    assert [own.left for own in read_identities(["b = a", "a + `x-y` <= b"], COLUMNS)] == [[1], [0, 5]]


def test_any_text_is_read_or_refused_plainly(rng):
    pieces = ["a", "b", "`", "1", ".", "e", "=", "=", "<", "+", "-", "*", "/", "(", ")", " ", "0", "\n"]
    outcomes = set()
    for _ in range(3000):
        try:
            outcomes.add(len(read_identities("a" + "".join(rng.choice(pieces, rng.integers(7))), COLUMNS)))
        except CalendarizeError:
            outcomes.add(0)
    assert outcomes == {0, 1}


@pytest.mark.parametrize(
    ("given", "problem"),
    [
        ({"a": "b"}, ("argument", "identities=")),
        ("a + b", ("argument", "'total = a + b'")),
        ("a = b = 1", ("argument", "'total = a + b'")),
        ("a < b", ("argument", "'a < b'")),
        ("a = b +", ("argument", "'a = b +'")),
        ("a = (b", ("argument", "'a = (b'")),
        ("a = a", ("argument", "'a = a'")),
        ("a = b * b", ("argument", "'total = a + b'")),
        ("a = 1 / b", ("argument", "'total = a + b'")),
        ("a = b / 0", ("argument", "'a = b / 0'")),
        ("a = 1e999 * b", ("argument", "'a = 1e999 * b'")),
        ("a = 2024", ("argument", "'a = 2024'")),
        ("a = net sales", ("argument", "'a = net sales'")),
        ("a = abs(b)", ("argument", "'abs'")),
        ("a = " + "(" * 500 + "b", ("argument", "'total = a + b'")),
    ],
)
def test_errors(given, problem):
    with refused(*problem):
        read_identities(given, COLUMNS)


def test_a_name_must_mean_one_column():
    with refused("argument", "'a = b'", "'b'"):
        read_identities("a = b", ["a", "b", "b"])

import numpy as np

from pdcal.reading.numbers.layouts import read_numbers
from pdcal.reading.numbers.styles import read_number


def test_reading_by_layout_is_exactly_reading_each_text():
    random = np.random.default_rng(0)
    pieces = [*"0001234567899,,..", "123", "000", ",456", ".050", *"$%()- '€£xe\N{MINUS SIGN}\0", "NA", "1234567890"]
    texts = ["".join(pieces[at] for at in random.integers(len(pieces), size=1 + n % 7)) for n in range(20_000)]
    expected, read = [read_number(text) for text in texts], read_numbers(texts)
    assert sum(each.what == "number" for each in expected) > 5000
    np.testing.assert_array_equal(read.with_point, [each.with_point for each in expected])
    np.testing.assert_array_equal(read.with_comma, [each.with_comma for each in expected])
    found = [read.styles[at] for at in read.style]
    assert [(each.what, each.unit, each.suggests_point) for each in found] == [
        (each.what, each.unit, each.suggests_point) for each in expected
    ]

import math

import pytest

from dashboards.pages.wording import moment, quantity, share


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (262_400, "Ω", "262 kΩ"),
        (999_700, "Ω", "1 MΩ"),
        (610, "Ω", "610 Ω"),
        (-0.0421, "A", "−42.1 mA"),
        (0, "V", "0 V"),
        (1234, "%", "1,230 %"),
        (0.16, "s", "160 ms"),
        (45, "s", "45 s"),
        (600, "s", "10 min"),
        (29_100, "s", "8.1 h"),
        (400 * 86_400, "s", "400 d"),
        (1.414, "", "1.41"),
        (None, "Ω", "–"),
        (math.inf, "Ω", "–"),
    ],
)
def test_a_quantity_reads_as_an_engineer_writes_it(value, unit, text):
    assert quantity(value, unit).replace("\xa0", " ") == text


def test_only_certainty_reads_as_a_hundred_percent():
    assert [share(0.9996), share(1.0)] == ["99\xa0%", "100\xa0%"]


def test_a_recorder_that_dates_from_year_one_keeps_four_digits():
    assert moment(-62_135_596_800 * 10**6) == "0001-01-01\xa000:00"

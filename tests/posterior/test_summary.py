import pytest
from bnprel.posterior.summary import amount


@pytest.mark.parametrize(
    ("number", "unit", "words"),
    [
        ("1", "years", "1 year"),
        ("1.5", "years", "1.5 years"),
        ("1", "ms", "1 ms"),
        ("1", None, "age 1"),
    ],
)
def test_an_age_reads_as_english(number, unit, words):
    assert amount(number, unit) == words

"""The core's cells and numbers, against Python's own readers."""

import csv
import io
import itertools

import numpy as np
import pytest
from bnprel import _core

CONTROL = _core.Control(1, None)
MOST_COLUMNS = 16_384


def split(text, delimiter=","):
    return _core.table.Grid.split(text, ord(delimiter), CONTROL)


@pytest.mark.parametrize("comma", [False, True])
@pytest.mark.parametrize("separator", ["", " ", "'", "the other mark"])
def test_a_number_is_the_float_that_python_reads_to_the_last_bit(comma, separator):
    mark, other = ",." if comma else ".,"
    wholes = [0, 7, 999, 1000, 123_456, 9_007_199_254_740_993]
    tails = ["", ".0", ".1", ".125", ".30000000000000004", "e3", ".5E-320"]
    cases = list(itertools.product(["", "+", "-"], wholes, tails))
    cells = [
        sign
        + f"{whole:,}".replace(",", separator.replace("the other mark", other))
        + tail.replace(".", mark)
        for sign, whole, tail in cases
    ]
    values, _ = _core.table.Grid(cells, 1).numbers(0, (0, len(cells)), comma, CONTROL)
    # A negative zero is read as zero, since ages are sorted by their bits.
    expected = [float(f"{sign}{whole}{tail}") or 0.0 for sign, whole, tail in cases]
    assert [value.hex() for value in values.tolist()] == [value.hex() for value in expected]


@pytest.mark.parametrize("end", ["\n", "\r", "\r\n"])
def test_rows_and_their_lines_are_those_of_the_csv_module(end):
    rng = np.random.default_rng(0)
    cells = ["1", "a b", '"x,y"', '"5"""', '"a\nb"', '"a\rb"', '"a\r\nb\n\nc"']
    text = end.join(",".join(rng.choice(cells, rng.integers(4))) for _ in range(200))
    reader, expected, line = csv.reader(io.StringIO(text, newline=None)), [], 1
    for row in reader:
        expected += [(line, row)] if row else []
        line = reader.line_num + 1
    grid = split(text)
    assert [(line, grid.row(row)) for row, line in enumerate(grid.lines())] == expected


@pytest.mark.parametrize("cell", ["1", '"1"'])
@pytest.mark.parametrize("above", [0, 1, 50])
def test_the_limit_on_columns_holds_in_any_row(cell, above):
    def table(columns):
        return "a,b,c\n" * above + ",".join([cell] * columns) + "\n"

    assert split(table(MOST_COLUMNS)).row(above) == ["1"] * MOST_COLUMNS
    with pytest.raises(ValueError, match=f"row {above + 1}: .* {MOST_COLUMNS} columns"):
        split(table(MOST_COLUMNS + 1))


@pytest.mark.parametrize("delimiter", ['"', "\r", "\n", " ", "§"])
def test_a_delimiter_that_means_something_else_is_refused(delimiter):
    with pytest.raises(ValueError, match="no such delimiter"):
        split("1§2\n", delimiter)

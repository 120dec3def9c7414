"""Whatever a file holds, a parser gives sound data or an error about the input."""

import contextlib
import csv
import io
import json
import re
import shutil
import zipfile
from pathlib import Path

import bnprel as br
import numpy as np
import openpyxl
import pytest
from bnprel.autopsy.model_file import AutopsyFile
from bnprel.cli.system_file import SystemFile
from bnprel.lifetimes import restored, stored
from hypothesis import given, settings
from hypothesis import strategies as st

pytestmark = pytest.mark.filterwarnings("ignore::bnprel.ReliabilityWarning")
TESTS = Path(__file__).parents[1]
HEADERS = [
    "time",
    "hours",
    "status",
    "failed",
    "censored",
    "count",
    "qty",
    "entry",
    "failures",
    "suspensions",
    "after",
    "until",
    "start",
    "end",
    "installed",
    "failure date",
    "as of",
    "mode",
    "lot",
    "unit",
    "x",
    "",
]
CELLS = [
    "0",
    "1",
    "2",
    "5",
    "1.5",
    "1,5",
    "1.200",
    "7+",
    "-1",
    "inf",
    "1e999",
    "1e308",
    "F",
    "S",
    "yes",
    "",
    "",
    "n/a",
    "h",
    "Total",
    '"',
    "2020-01-05",
    "1/2/2020",
    "13/2/2020",
    "44000",
    "é",
]
VALUES = [
    "0",
    "-1",
    "1e999",
    "nan",
    "true",
    '""',
    '"x"',
    "[]",
    "[[1]]",
    "{}",
    "2020-01-01",
    "9" * 400,
]


def refusals():
    return contextlib.suppress(ValueError, TypeError, OSError)


@st.composite
def tables(draw):
    names = draw(st.lists(st.sampled_from(HEADERS), min_size=1, max_size=4))
    row = st.lists(st.sampled_from(CELLS), min_size=len(names), max_size=len(names))
    rows, delimiter = draw(st.lists(row, max_size=4)), draw(st.sampled_from(",;\t"))
    roles = st.sampled_from(
        ["time", "status", "failures", "until", "start", "end", "as_of", "mode"]
    )
    options = draw(st.dictionaries(roles, st.sampled_from(names), max_size=1))
    return "\n".join(map(delimiter.join, [names, *rows])).encode(), options


@settings(max_examples=300)
@given(tables() | st.tuples(st.binary(max_size=40), st.just({})))
def test_any_table(case):
    data = None
    with contextlib.suppress(ValueError):
        data = br.read_lifetimes(io.BytesIO(case[0]), **case[1])
    if data is not None:
        # The reader skips the constructor's checks, so its result must pass them.
        assert np.array_equal(restored(stored(data)).until, data.until)


@settings(max_examples=50)
@given(
    st.lists(
        st.tuples(st.floats(0, 1e12), st.booleans(), st.text('ab ,;"\né', max_size=5)), min_size=1
    ),
    st.sampled_from([(",", "."), (";", ","), ("\t", ".")]),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)
def test_what_the_csv_module_writes_is_read_back(units, marks, encoding):
    file = io.StringIO()
    cells = [(repr(age).replace(".", marks[1]), "SF"[failed], note) for age, failed, note in units]
    csv.writer(file, delimiter=marks[0]).writerows([("time", "status", "note"), *cells])
    data = br.read_lifetimes(io.BytesIO(file.getvalue().encode(encoding)))
    assert list(zip(data.time, data.failed, strict=True)) == [unit[:2] for unit in units]


@settings(max_examples=12)
@given(st.data())
def test_any_damage_to_a_sheet(data):
    book, whole, damaged = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in (["time", "failed"], [1.5, True]):
        book.active.append(row)
    book.save(whole)
    with zipfile.ZipFile(whole) as good, zipfile.ZipFile(damaged, "w") as bad:
        for name in good.namelist():
            pieces = good.read(name).split(b'"')
            if "sheet1" in name:
                at = data.draw(st.integers(len(pieces) - 45, len(pieces) - 14))
                pieces[at] = data.draw(st.sampled_from([b"", b"e", b"A0", b"ZZZZ99999999", b"<"]))
            bad.writestr(name, b'"'.join(pieces))
    with refusals():
        assert len(br.read_lifetimes(io.BytesIO(damaged.getvalue()))) == 1


@pytest.mark.parametrize(("folder", "parser"), [("io", SystemFile), ("autopsy", AutopsyFile)])
def test_any_value_in_a_model_file(folder, parser, tmp_path):
    path = shutil.copytree(TESTS / folder / "samples", tmp_path / "model") / "model-v1.toml"
    text = path.read_text()
    spans = [m.span() for m in re.finditer(r'"[^"]*"|\[[^][=]*\]|\b[\d.]+\b|\w+(?= =)', text)]

    @settings(max_examples=50)
    @given(st.sampled_from(spans), st.sampled_from(VALUES))
    def check(span, value):
        path.write_text(text[: span[0]] + value + text[span[1] :])
        with refusals():
            assert parser(path).structure.components

    check()


def places(value):
    """Each container in a manifest, with each of its keys."""
    keys = (
        value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    )
    return [place for key in keys for place in [(value, key), *places(value[key])]]


@settings(max_examples=150)
@given(
    st.sampled_from(sorted(TESTS.glob("*/samples/*.bnprel"))),
    st.integers(0, 10**6),
    st.sampled_from([None, -1, 0, 10**30, 1e308, "", "x", [], [[]], {}, True, [0, 0]]),
)
def test_any_value_in_a_saved_fit(tmp_path_factory, sample, place, value):
    path = tmp_path_factory.getbasetemp() / "fuzzed.bnprel"
    with zipfile.ZipFile(sample) as good, zipfile.ZipFile(path, "w") as bad:
        manifest = json.loads(good.read("fit.json"))
        every = places(manifest)
        container, key = every[place % len(every)]
        container[key] = value
        for name in good.namelist():
            bad.writestr(name, json.dumps(manifest) if name == "fit.json" else good.read(name))
    with contextlib.suppress(ValueError):
        assert isinstance(br.load(path), br.Posterior)

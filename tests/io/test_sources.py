"""Workbooks, frames, SciPy's data and standard input."""

import datetime
import io
import json
import math
import subprocess
import sys
from itertools import zip_longest

import bnprel as br
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xlwt
from bnprel.cli import competing, groups, hazard
from bnprel.cli.main import main
from scipy import stats

FANS = [["Fan test"], [], [None, "Hours", "Status"], [None, 1.234, "F"], [None, "20", "S"]]


def workbook(path, **sheets):
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    sheet.write(row, column, cell)
        book.save(path)
        return path
    with pd.ExcelWriter(path, engine="odf" if path.suffix == ".ods" else "openpyxl") as book:
        for name, rows in sheets.items():
            pd.DataFrame(zip_longest(*rows)).T.to_excel(
                book, sheet_name=name, header=False, index=False
            )
    return path


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_the_sheet_with_the_data_is_found(suffix, tmp_path):
    data = br.read_lifetimes(workbook(tmp_path / f"a.{suffix}", notes=[["Read me"]], fans=FANS))
    assert (data.time.tolist(), data.failed.tolist(), data._unit) == ([1.234, 20], [1, 0], "hours")


def test_two_sheets_of_data_need_a_choice(tmp_path):
    path = workbook(tmp_path / "a.xlsx", fans=FANS, belts=[["km"], [5], [], ["worn"]])
    with pytest.raises(ValueError, match=r"'fans', 'belts'.*--sheet"):
        br.read_lifetimes(path)
    assert br.read_lifetimes(path, sheet=1).suspensions == 1
    with pytest.raises(ValueError, match="sheet 'belts', row 4, column 'km': the cell is 'worn'"):
        br.read_lifetimes(path, sheet="Belts")
    with pytest.raises(ValueError, match="Did you mean 'fans'"):
        br.read_lifetimes(path, sheet="fan")


def test_dates_merged_names_and_errors_in_a_sheet(tmp_path):
    book, day = openpyxl.Workbook(), datetime.date(2020, 1, 1)
    for row in [
        ["lot", "installed", "failed"],
        [7, day, day.replace(day=9)],
        ["x", day],
        [None, day],
    ]:
        book.active.append(row)
    book.active.merge_cells("A3:A4")
    book.save(path := tmp_path / "a.xlsx")
    lots = br.read_lifetimes(path, by="lot", as_of="2020-01-31")
    assert {name: lot.time.tolist() for name, lot in lots.items()} == {"7": [8], "x": [30, 30]}
    for cell, shown in [("#REF!", "#REF!"), ("=B3+1", "uncalculated")]:
        book.active["C3"] = cell
        book.save(path)
        with pytest.raises(ValueError, match=f"row 3, column 'failed'.*{shown}"):
            br.read_lifetimes(path, as_of="2020-01-31")


def test_an_error_in_an_old_workbook_is_not_read_as_empty_in_silence(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("a")
    for row, column, cell in [(0, 0, "after"), (0, 1, "until"), (1, 0, 5)]:
        sheet.write(row, column, cell)
    sheet.row(1).set_cell_error(1, "#N/A!")
    book.save(tmp_path / "a.xls")
    with pytest.warns(br.ReliabilityWarning, match="cells with errors"):
        br.read_lifetimes(tmp_path / "a.xls")


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_frames(frame):
    columns = {
        "lot": ["x", " y", "x"],
        "time": [0.1 + 0.2, 2.0, 3.0],
        "failed": [True, True, False],
        "count": [1, 2, 3],
        "entry": [0, 1, 2],
    }
    lots = br.read_lifetimes(frame(columns), by="lot")
    assert list(lots) == ["x", "y"]
    assert (lots["x"].time.tolist(), lots["x"].entry.tolist()) == ([0.1 + 0.2, 3], [0, 2])
    assert (lots["x"].suspensions, lots["y"].failures) == (3, 2)
    parts = br.read_lifetimes(frame({"part": [2**60 + 1, 5, 2**60], "age": [1, 2, 3]}), by="part")
    assert list(parts) == [str(2**60 + 1), "5", str(2**60)]
    with pytest.raises(ValueError, match="row 1, column 'time': the cell is empty"):
        br.read_lifetimes(frame({"time": [1.0, None]}))
    spans = br.read_lifetimes(frame({"life": [datetime.timedelta(days=2)]}))
    assert (spans.time.tolist(), spans._unit) == ([48], "hours")
    for day in (datetime.date(2020, 1, 1), datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC)):
        dated = frame({"installed": [day, day], "failed": [day.replace(day=4), None]})
        assert br.read_lifetimes(dated, as_of="2020-01-11").time.tolist() == [3, 10]


def test_a_frame_is_not_shared_and_may_mix_types():
    frame = pd.DataFrame({"time": [1.5, 2.5], "status": pd.Categorical(["F", "S"])})
    data = br.read_lifetimes(frame)
    frame.loc[0, "time"] = 9
    assert (data.time.tolist(), data.failures) == ([1.5, 2.5], 1)
    assert br.read_lifetimes(pd.Series([1.234, "7+"])).until.tolist() == [1.234, math.inf]
    with pytest.raises(TypeError, match="path or a data frame"):
        br.read_lifetimes([1, 2])


def test_scipys_censored_data():
    data = br.read_lifetimes(stats.CensoredData([1], right=[2], left=[3], interval=[[4, 5]]))
    assert (data.time.tolist(), data.until.tolist()) == ([1, 2, 0, 4], [1, math.inf, 3, 5])
    fit = br.fit_survival(stats.CensoredData.right_censored([1, 2, 3, 4], [0, 1, 0, 1]))
    assert fit.sf(3) == 0.375
    with pytest.raises(ValueError, match="cannot be negative"):
        br.fit_survival(stats.CensoredData([-1]))


@pytest.mark.parametrize("kind", ["text", "workbook"])
def test_a_command_reads_standard_input(kind, tmp_path, monkeypatch, capsys):
    content = (
        b"hours\n1\n20+\n" if kind == "text" else workbook(tmp_path / "a.xlsx", a=FANS).read_bytes()
    )
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert main(["survival", "-", "--json"]) == 0
    out, error = capsys.readouterr()
    assert json.loads(out)["data"] == {"failures": 1, "suspensions": 1}
    assert "standard input: 2 rows, 1 failure, 1 suspension" in error


def test_the_survival_command_seeds_its_chains(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("after,until\n0,2\n1,3\n2,5\n4,\n")
    options = "--json --at 2 --seed 3 --draws 50 --warmup 20 --chains 2"
    assert main(["survival", str(tmp_path / "a.csv"), *options.split()]) == 0
    data = br.Lifetimes.from_intervals([0, 1, 2, 4], [2, 3, 5, np.inf])
    with pytest.warns(br.ReliabilityWarning):
        fit = br.fit_survival(data, rng=3, draws=50, warmup=20, chains=2)
    assert json.loads(capsys.readouterr().out)["reliability"]["mean"] == [fit.sf(2)]


def test_the_commands_offer_what_the_models_do_without_importing_them():
    from bnprel.competing import solution
    from bnprel.groups import fit
    from bnprel.hazard import findings, setting

    assert (("auto", *solution.METHODS), fit.METHODS) == (competing.METHODS, groups.METHODS)
    assert (("auto", *findings.METHODS), setting.SHAPES) == (hazard.METHODS, hazard.SHAPES)
    code = "from bnprel.cli import autopsy, competing, groups, hazard, system; import sys; "
    subprocess.run([sys.executable, "-c", f"{code}assert 'numpy' not in sys.modules"], check=True)

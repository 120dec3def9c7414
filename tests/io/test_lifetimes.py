import bnprel as br
import pandas as pd
import polars as pl
import pytest


def read(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "data.csv").write_bytes(text.encode(encoding))
    return br.read_lifetimes(tmp_path / "data.csv", **options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,failed\n1.5,1\n20,0\n", {}),
        ("Hours,Censored\r\n1.5,0\r\n20,1\r\n", {"encoding": "utf-8-sig"}),
        ("\nAge (h)\tStatus\n 1.5 \tF\n\n2e1\ts\n\t\n", {"encoding": "utf-16"}),
        ("wear;is_suspended;\n1.5;no;\n20;YES;\n", {"status": "is_suspended"}),
        ('serial,odometer,event,note\n7,1.5,TRUE,"a, b"\n8,20,FALSE,\n', {"time": "Odometer"}),
    ],
)
def test_ordinary_files_give_the_same_data(tmp_path, text, options):
    data = read(tmp_path, text, **options)
    assert (data.time.tolist(), data.failed.tolist()) == ([1.5, 20], [True, False])


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_a_frame_with_counts_entries_and_groups(frame):
    columns = {
        "lot": ["x", "y", "x"],
        "time": [0.1, 2.0, 3.0],
        "failed": [True, True, False],
        "count": [1, 2, 3],
        "entry": [0, 1, 2],
    }
    groups = br.read_lifetimes(frame(columns), by="lot")
    assert list(groups) == ["x", "y"]
    assert (groups["x"].time.tolist(), groups["x"].entry.tolist()) == ([0.1, 3], [0, 2])
    assert (groups["x"].suspensions, groups["y"].failures) == (3, 2)
    with pytest.raises(ValueError, match="row 1, column 'time': the cell is empty"):
        br.read_lifetimes(frame({"time": [1.0, None]}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time\n1\n\nabc\n", "row 4, column 'time': the cell is 'abc'"),
        ("time\n1_000\n", "'1_000'"),
        ("time\nnan\n", "'nan'"),
        ("time\n1e999\n", "must be finite"),
        ("time\n-1\n", "row 2.*cannot be negative"),
        ("time\n1,5\n", "row 2: the row does not fit"),
        ("time;failed\n1.200;1\n", "could mark thousands"),
        ('time,note\n1,"open\n2,x\n', "unclosed quote"),
        ("time,failed\n1,1\n2\n", "row 3, column 'failed': the cell is empty"),
        ("time,status\n1,1\n2,2\n", "row 3.*1/2 coding"),
        ("time,status\n1,F\n2,T\n", "row 3.*a status must be"),
        ("time,censored\n1,F\n2,F\n", "does not settle"),
        ("time,status (1=censored)\n1,1\n", "does not settle"),
        ("time,ok\n1,1\n2,0\n", "'ok' looks like a status"),
        ("hours,cycles\n1,5\n", "any of 'hours', 'cycles' could be the time"),
        ("time,count\n1,2.5\n", "whole number"),
        ("time,entry\n1,2\n", "must enter before"),
        ("time,time\n1,2\n", "two columns called 'time'"),
        ("10\n20\n", "first row must name the columns"),
        ("time\n", "at least one row"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_place(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, text)


def test_a_column_that_might_matter_is_not_dropped_in_silence(tmp_path):
    with pytest.warns(br.ReliabilityWarning, match="'units' is not used"):
        read(tmp_path, "time,failed,units\n1,1,40\n")
    assert read(tmp_path, "time,failed,units\n1,1,40\n", count="units").failures == 40
    with pytest.raises(ValueError, match="Did you mean 'units'"):
        read(tmp_path, "time,failed,units\n1,1,40\n", count="unit")

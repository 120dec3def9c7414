"""Layouts, statuses and untidy text files. Each expected value is read off its table by hand."""

import datetime
import io
import math
import pickle

import bnprel as br
import numpy as np
import pytest
from bnprel.io.records import read_records
from bnprel.io.table import read_table

INF = math.inf


def read(text, **options):
    return br.read_lifetimes(
        io.BytesIO(text if isinstance(text, bytes) else text.encode()), **options
    )


def records(text, **options):
    return read_records(read_table(io.StringIO(text), options), options)


def rows(data):
    """Each row's age, the age by which it had failed, and its count."""
    return list(zip(data.time.tolist(), data.until.tolist(), data.count.tolist(), strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "time,failed\n1200.5,1\n20,0\n",
        "Hours,Censored\r\n1200.5,0\r\n20,1\r\n".encode("utf-8-sig"),
        "\nAge (h)\tStatus\n 1200.5 \tF\n\n2e1\ts\n\t\n".encode("utf-16"),
        "time,failed\r1200.5,1.0\r20,0.0".encode("utf-16-le"),
        "wear;is_suspended;\n1200,5;no;\n20;YES;\n",
        "Zeit;Status;Ort\n1.200,5;F;Köln\n20;S;Zürich\n".encode("cp1252"),
        "time;status\n1\u202f200,5;Failed\n20;Right-censored\n",
        'time, event, note\n "1,200.5", TRUE, "a, b\nc"\n20, FALSE,\n',
        "sep=|\nTimeToFailure|result\n1'200.5|failed\n20|running\n",
        "Life test, plant 7\nExported:,2024-01-05\n\nid,hours,status\n7,1200.5,1\n8,20,0\n,,\n",
        "Unit,,Result\nserial,age,failed\n,h,\na,1200.5,T\nb,20,F\n",
        ",wear,status (1=censored)\n0,1200.5,0\n1,20,1\n",
        "time status\n 1200.5   F\n   20   S\n",
        "time,state,failed\n1200.5,TX,y\n20,OH,n\n",
        "```csv\ntime,status\n1200.5,Failed.\n20,OK\n```\n",
        "1200.5,F\n20,S\n",
        "1200.5\n20+\n",
        "Fan life test\nhours\n1200,5\n20 +\n",
        "failures,suspensions\n1200.5,20\n",
        "Failure time (h),Suspension time (h)\n1200.5,\nNA,20\n",
        "hours,mode\n1200.5,seal\n20,censored\n",
        "hours,failure date\n1200.5,2020-01-02\n20,\n",
        "after,until\n1200.5,1200.5\n20,inf\n",
    ],
)
def test_ordinary_files_give_the_same_data(text):
    assert rows(read(text)) == [(1200.5, 1200.5, 1), (20, INF, 1)]


@pytest.mark.parametrize(
    "text",
    [
        "Time,Status,Qty\n10,F,2\n30,S,5\n",
        "Number in State,State F or S,Time to F or S\n2,F,10\n5,S,30\n",
        "hours,n\n10,2\n30+,5\n",
        "failures,qty,suspensions,qty\n10,2,30,5\n",
        "qty,failure time,qty,suspension time\n2,10,5,30\n",
        "failures,suspensions,failure count,suspension count\n10,30,2,5\n",
        "installed,failed,as of,count\n44000,44010,,2\n44000,,44030,5\n",
        "failed,suspended,quantity\n10,,2\n,30,5\n",
        "age,failures,suspensions\n10,2,0\n30,,5\n",
        "installed,failed on,as of,count\n2020-02-25,2020-03-06,,2\n2020-01-01,,2020-01-31,5\n",
    ],
)
def test_quantities_in_each_layout(text):
    assert rows(read(text)) == [(10, 10, 2), (30, INF, 5)]


@pytest.mark.parametrize(
    "text",
    [
        "last good,found failed,count\n,10,1\n10,20,3\n20,,6\n",
        "Start,End,Frequency\n*,10,1\n10,20,3\n20,*,6\n",
        "from,to,failures,suspensions\n0,10,1,0\n10,20,3,6\n",
        "Number in State,Last Inspected,State F or S,State End Time\n"
        "1,0,F,10\n3,10,F,20\n6,20,S,20",
        "installed,last good,found failed,qty\n2020-01-01,,2020-01-11,1\n"
        "2020-01-02,2020-01-12,2020-01-22,3\n2020-01-01,2020-01-21,,6\n",
    ],
)
def test_inspections(text):
    assert rows(read(text)) == [(0, 10, 1), (10, 20, 3), (20, INF, 6)]


@pytest.mark.parametrize(
    ("dates", "options"),
    [
        (("2020-02-01", "2020-03-02", "2020-12-01"), {}),
        (("2020-02-01T01:00+01:00", "2020-03-02 12:00 AM", "20201201"), {}),
        (("01.02.2020", "02.03.2020", "01.12.2020"), {}),
        (("1 Feb 2020", '"March 2, 2020"', "01-Dec-20"), {}),
        (("43862", "43892", "44166"), {}),
        (("1/2/20", "2/3/20", "1/12/20"), {"date_order": "dmy"}),
        (("2/1/2020", "3/2/2020", "12/1/2020"), {"as_of": "12/31/2020"}),
    ],
)
def test_dates_give_ages_in_days(dates, options):
    text = "Install date,Failure date\n{},{}\n{},\n".format(*dates)
    data = read(text, **{"as_of": datetime.date(2020, 12, 31), **options})
    assert (rows(data), data._unit) == ([(30, 30, 1), (30, INF, 1)], "days")


@pytest.mark.parametrize(
    ("text", "named", "options", "expected"),
    [
        ("time,status\n1,2\n5,1\n", "failed_value=", {"failed_value": 2}, [1, -5]),
        ("time,status\n1,worn\n5,sold\n", "failed_value=", {"failed_value": "Worn"}, [1, -5]),
        ("time,censor\n1,0\n5,1\n", "failed_value=", {"failed_value": "0"}, [1, -5]),
        ("time,failed\n1,x\n5,\n", "failed_value=", {"failed_value": ["x"]}, [1, -5]),
        ("time,censored\n1,F\n", "failed_value=", {"failed_value": "f"}, [1]),
        ("time,flag\n1,1\n5,0\n", "status=", {"status": "flag", "failed_value": 1}, [1, -5]),
        ("time,load\n1,1\n5,0\n", "all_failed", {"all_failed": True}, [1, 5]),
        ("hours,cycles\n1,5\n", "time=", {"time": "cycles"}, [5]),
        ("time,time\n1,5\n", "time=", {"time": "time (2)"}, [5]),
        ("time;failed\n1.250;1\n", "decimal=", {"decimal": "comma"}, [1250]),
        ("time\tfailed\n1,250\t1\n", "decimal=", {"decimal": "comma"}, [1.25]),
        ("time\tfailed\n1.250\t1\n7\t1\n", "decimal=", {"decimal": "point"}, [1.25, 7]),
        ("time\n1,1\n5,0\n", "does not fit", {"decimal": ","}, [1.1, 5]),
        ("installed,failed\n1/2/2020,1/3/2020\n", "date_order=", {"date_order": "dmy"}, [29]),
        ("installed,failed\n2020-01-01,\n", "as_of=", {"as_of": "2020-01-09"}, [-8]),
        ("start,end\n100,130\n", "start=", {"start": "start", "end": "end"}, [30]),
        ("week,failures,suspensions\n1,2,0\n2,0,4\n", "time=", {"time": "week"}, [1, -2]),
        (
            "month,failures\n1,3\n2,5\n3,1\n",
            "time=",
            {"time": "month", "count": "failures"},
            [1, 2, 3],
        ),
        ("time,lower,upper\n5,4,6\n", "after=", {"after": "lower"}, [4]),
        ("time,failure-free\n5,1\n7,0\n", "failed_value=", {"failed_value": 0}, [-5, 7]),
        ("time,failures\n7,3\n", "failures=", {"failures": "failures"}, [7]),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(text, named, options, expected):
    with pytest.raises(ValueError, match=named):
        read(text)
    data = read(text, **options)
    assert np.where(data.failed, data.time, -data.time).tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time\n1\n\nabc\n", "row 4, column 'time': the cell is 'abc'"),
        ("10\nabc\n30\n", "row 2, column 'column 1': the cell is 'abc'"),
        ("time\nabc\n30\n", "row 2, column 'time': the cell is 'abc'"),
        ("time,status\nlost,F\n5,S\n", "row 2, column 'time'"),
        ("time\n1_000\n", "'1_000'"),
        ("time\nnan\n", "'nan'"),
        ("time\n1e999\n", "must be finite"),
        ("time\n-1\n-2\n", "row 2.*1 more row.*cannot be negative"),
        ("time;failed\n1.5;1\n2.5;1\n3,5;1\n", "row 4.*another decimal mark"),
        ("time,failed\n1,200,1\n", "row 2: the row does not fit"),
        ("time,count,note\n5,1,\n1,200,3,\n", "row 3: the row does not fit"),
        ('time,note\n1,"open\n2,x\n', "row 2: .*unclosed quote"),
        ('time,note\n1,"\n2,"\n', "row 2: .*unclosed quote"),
        ('time,note,status\n1,",F\n2,",S\n', "row 2: .*unclosed quote"),
        ("time,failed\n1,1\n2\n", "row 3, column 'failed': the cell is empty"),
        ("time,failed\n1+,1\n", "row 2.*marks a suspension"),
        ("time,count\n1,2.5\n", "whole number"),
        ("time,entry\n1,2\n", "must enter before"),
        ("time (h),entry (days)\n5,2\n", "one unit"),
        ("time,unit\n5,h\n6,days\n", "row 3.*one unit"),
        ("after,until\n5,2\n", "row 2, column 'until'"),
        ("failures,qty,suspensions,qty\n,2,30,5\n", "no age beside it"),
        ("id,failures,suspensions\na,1,\nb,,\n", "row 3.*no other age"),
        ("installed,failed\n2020-02-01,2020-01-01\n", "that is before 'installed'"),
        ("installed,failed\n2020-01-01,2020-01-02\n2020-01-01,2020-02-30\n", "row 3.*a date"),
        ("lot,time\na,1\nb,2\nTotal,9\n", "row 4.*not the sum"),
        ("lot,time\na,1\na Total,1\nb,2\n", "row 3.*counted twice"),
        ("installed,failed,as of\n2020-01-01,im Mai,2021-01-01\n", "row 2, column 'failed'"),
        ("time,size\n5,S\n", "'size' looks like a status"),
        ("<html><table><tr><td>1", "HTML or XML"),
        ("time\n", "at least one row"),
        ("", "is empty"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message", "failures"),
    [
        ("time,failed,pieces\n1,1,40\n", "'pieces' is not used", 1),
        ("id,time\na,1\nb,2\nTotal,3\n", "row 4 sums up the others", 2),
        ("id,time\na,1\nTotal,1\nb,2\nTotal,2\n", "row 3 is called a total", 4),
        ("time,mode\n1,seal\n2,\n", "taken to be a suspension", 1),
        ("5,F\ntime,status\n1,F\n", "row 1 looks like data", 1),
        ("installed,removed\n2020-01-01,2020-02-01\n", "taken to have failed", 1),
    ],
)
def test_nothing_is_dropped_or_assumed_in_silence(text, message, failures):
    with pytest.warns(br.ReliabilityWarning, match=message):
        assert read(text).failures == failures


@pytest.mark.parametrize(
    ("name", "encoding"), [("Подшипник высокого давления", "cp1251"), ("ポンプの軸受", "cp932")]
)
def test_names_survive_a_legacy_code_page(name, encoding):
    with pytest.warns(br.ReliabilityWarning, match=f"taken to be {encoding}.*--encoding"):
        assert list(read(f"part,time\n{name},1\n".encode(encoding), by="part")) == [name]


def test_a_code_page_can_be_named_and_accents_are_joined():
    assert list(read("p,time\nŁódź,1\n".encode("cp1250"), by="p", encoding="cp1250")) == ["Łódź"]
    assert list(read("p,time\nGröße,1\n".encode("cp1252"), by="p")) == ["Größe"]
    assert list(read("p,time\nKöln,1\nKo\u0308ln,2\n", by="p")) == ["Köln"]


def test_one_mode_makes_suspensions_of_the_others():
    text = "km,failed,cause\n1,1,Seal\n2,1,shaft\n3,0,\n"
    assert read(text, mode="seal").failed.tolist() == [True, False, False]
    with pytest.raises(ValueError, match=r"row 5.*needs its mode"):
        read(text + "4,1,seal|shaft\n", mode="seal")


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Time (h)", "hours"),
        ("age_days", "days"),
        ("Kilometres", "km"),
        ("Life [1000 cycles]", "1000 cycles"),
        ("Time (to failure)", None),
        ("Time to F or S", None),
    ],
)
def test_the_unit_is_kept(header, unit):
    assert pickle.loads(pickle.dumps(read(f"{header}\n5\n")))._unit == unit


def test_the_reading_says_what_was_understood():
    assert records("Fans\nserial,Age (h),status\na,1,1\nb,2,0\nc,3,0\n").reading() == (
        "the file: 3 rows, 1 failure, 2 suspensions; time from 'Age (h)'; status from 'status'; "
        "in hours; header in row 2, and the rows above it are not read; 1 means failed; "
        "not used: 'serial'"
    )


def test_a_bad_cell_spoils_only_its_own_group():
    found = records("lot,failures,suspensions\na,1,2\nb,x,\na,,3\n,4,\nc,5,\n", by="lot")
    groups = found.rows_by_group()
    assert rows(found.lifetimes(groups["a"])) == [(1, 1, 1), (2, INF, 1), (3, INF, 1)]
    assert (found.origins(groups["a"]).tolist(), len(found.lifetimes(groups["c"]))) == (
        [0, 0, 2],
        1,
    )
    for name, message in [("b", "row 3, column 'failures'"), ("", "row 5.*needs its group")]:
        with pytest.raises(ValueError, match=message):
            found.lifetimes(groups[name])
    assert "2 rows with a bad cell" in found.reading()


def test_a_mistaken_option_is_refused():
    with pytest.raises(ValueError, match="Did you mean 'hours'"):
        read("hours\n1\n", time="huors")
    with pytest.raises(TypeError, match="Did you mean 'sheet'"):
        read("hours\n1\n", shet=1)
    with pytest.raises(ValueError, match="different layouts"):
        read("a,b\n1,2\n", time="a", until="b")

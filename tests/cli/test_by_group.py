import csv
import json

import bnprel as br
import pandas as pd
import pytest
from bnprel.cli.main import main

ROWS = """Part,Hours,Status
seal,120,F
=1+1,75,F
seal,340,F
valve,oops,F
=1+1,90,S
seal,500,S
valve,20,F
<b>,60,F
"""


@pytest.fixture
def table(tmp_path):
    (tmp_path / "lives.csv").write_text(ROWS)
    return tmp_path / "lives.csv"


def test_each_group_gets_its_own_fit_and_a_bad_cell_spoils_only_its_group(table, capsys):
    out, page = table.with_name("out.csv"), table.with_name("out.html")
    options = ["--by", "part", "--at", "200", "--json", "--csv", str(out), "--report", str(page)]
    assert main(["survival", str(table), *options]) == 0
    printed, said = capsys.readouterr()
    each = json.loads(printed)["each"]
    assert each["group"] == ["seal", "=1+1", "valve", "<b>"]
    assert each["R(200)"] == pytest.approx([2 / 3, 0.5, None, 0])
    assert "row 5, column 'Hours'" in each["error"][2]
    assert "1 of 4 groups could not be fitted" in said
    assert [row[0] for row in csv.reader(out.read_text().splitlines())][1:3] == ["seal", "'=1+1"]
    assert "&lt;b&gt;" in page.read_text(encoding="utf-8")
    assert br.fit_each(table, by="part").errors == {"valve": each["error"][2]}


def test_a_frame_with_a_missing_age_loses_no_other_group():
    frame = pd.DataFrame({"part": ["a", "b", "a", "b"], "hours": [1, None, 3, 4]})
    found = br.fit_each(frame, by="part", life=0.5)
    assert (list(found.errors), found.to_dict()["B50"]) == (["b"], [1, None])


@pytest.mark.parametrize(
    ("command", "more"), [("competing", "--modes=1"), ("hazard", "--draws=50")]
)
def test_a_seed_gives_a_sampled_model_the_same_table_on_any_threads(table, capsys, command, more):
    tables = []
    for threads in "12":
        options = ["--by", "Part", "--json", "--seed", "4", "--threads", threads, more]
        assert main([command, str(table), *options]) == 0
        tables.append(json.loads(capsys.readouterr().out)["each"])
    assert tables[0] == tables[1]
    assert tables[0]["failures"] == [2, 1, None, 1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--by", "part", "--save", "fit"], "--save is for one fit"),
        (["--by", "part", "--remaining-life", "5"], "--remaining-life is for one fit"),
        (["--by", "prt"], "Did you mean 'Part'"),
        (["--by", "part", "--csv", "lives.csv"], "which is an input"),
    ],
)
def test_what_a_table_cannot_give_is_refused(table, capsys, monkeypatch, options, message):
    monkeypatch.chdir(table.parent)
    assert main(["survival", "lives.csv", *options]) == 2
    assert message in capsys.readouterr().err
    assert table.read_text() == ROWS

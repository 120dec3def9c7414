import json
import re
import subprocess
import sys
from pathlib import Path

import bnprel as br
import pytest
import simulate
from bnprel.cli.main import main

ROOT = Path(__file__).parents[2]
AIRCRAFT = ROOT / "examples" / "aircraft"


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "lives.csv"
    path.write_text("hours,failed\n10,1\n20,0\n30,1\n40,0\n")
    return path


def strict_json(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def test_json_is_strict_and_alone_on_standard_output(table):
    command = [
        sys.executable,
        "-m",
        "bnprel",
        "survival",
        table,
        "--at",
        "30",
        "5",
        "--json",
        "--seed",
        "1",
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    record = strict_json(done.stdout)
    assert record["data"] == {"failures": 2, "suspensions": 2}
    assert record["reliability"]["time"] == [30, 5]
    assert record["reliability"]["mean"] == [0.375, 1]
    assert record["reliability"]["lower"][1] == pytest.approx(0.025**0.25)
    assert record["mean_life"]["upper"] is None
    assert "time from 'hours'" in done.stderr
    assert f"warning: {record['warnings'][0]}" in done.stderr


def test_the_aircraft_example_is_its_seeded_simulation(tmp_path, capsys):
    simulate.write_tests(tmp_path / "tests.csv")
    assert (tmp_path / "tests.csv").read_text() == (AIRCRAFT / "tests.csv").read_text()
    assert (
        main(["system", str(AIRCRAFT / "model.toml"), "--json", "--at", "0.5", "--level", "0.8"])
        == 0
    )
    record = strict_json(capsys.readouterr().out)
    fit = br.fit_system(simulate.AIRCRAFT, br.read_lifetimes(AIRCRAFT / "tests.csv", by="node"))
    assert record["reliability"]["lower"] == [fit.reliability(0.5, level=0.8).lower]
    assert record["nodes"]["gas"]["mean"] == [fit["gas"].sf(0.5)]


def test_commands_in_the_docs_print_what_the_docs_show(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    pages = "".join(page.read_text() for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")])
    examples = re.findall(r"```console\n\$ bnprel (.*)\n([^`]*)```", pages)
    assert examples
    for command, shown in examples:
        assert main(command.split()) == 0
        printed = capsys.readouterr().out
        for passage in shown.split("...\n"):
            assert passage.strip("\n") in printed


def test_an_age_past_the_evidence_is_flagged(table, capsys):
    assert main(["survival", str(table), "--at", "50", "--no-guard"]) == 0
    out, error = capsys.readouterr()
    assert re.search(r"50 +0.3750 +0.01", out)
    assert "does not support an answer at 50" in error


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--at", "nan"], "--at[0] is nan"),
        (["--level", "95"], "level is 95"),
        (["--time", "hour"], "Did you mean 'hours'"),
        (["--save", "lives.csv"], "which is an input"),
        (["--save", "no/folder"], "no/folder: No such file"),
    ],
)
def test_bad_input_exits_with_2_and_harms_nothing(table, options, message, capsys, monkeypatch):
    monkeypatch.chdir(table.parent)
    before = table.read_text()
    assert main(["survival", str(table), *options]) == 2
    out, error = capsys.readouterr()
    assert (out, table.read_text()) == ("", before)
    assert message in error


def test_a_name_cannot_steer_the_terminal(tmp_path, capsys):
    model = tmp_path / "model.toml"
    model.write_text('structure."\\u001b[2J".series = ["a"]\ndata.a.failures = [1]\n')
    assert main(["system", str(model)]) == 0
    assert "Reliability of \\x1b[2J" in capsys.readouterr().out

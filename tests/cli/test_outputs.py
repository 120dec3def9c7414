"""Help, errors, the files that a command writes, and `show`."""

import csv
import hashlib
import html
import json
import re
import shlex
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import bnprel as br
import pytest
from bnprel.cli import main as cli
from bnprel.cli.main import main
from bnprel.cli.parser import parse
from bnprel.cli.question import Question
from bnprel.io import saved
from bnprel.posterior.section import Result, Section

LIVES = "hours,failed\n10,1\n20,0\n30,1\n40,1\n"
MODEL = 'structure.plant.series = ["[red]", "冷却"]\n'
MODEL += 'data."[red]" = "lives.csv"\ndata."冷却".failures = [15, 25]\n'
HAZARD = ["hazard", "lives.csv", "--shape", "constant", "--draws", "20"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lives.csv").write_text(LIVES)
    Path("model.toml").write_text(MODEL, encoding="utf-8")


@pytest.fixture
def no_pictures(monkeypatch):
    """They take most of a report's time."""
    monkeypatch.setattr("bnprel.report.page.drawn", lambda *picture, small: "")


def run_instead(monkeypatch, command, run):
    monkeypatch.setitem(cli.COMMANDS, command, replace(cli.COMMANDS[command], run=run))


def record(capsys, *words):
    assert main([*words, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("command", cli.COMMANDS)
def test_help_has_an_example_that_parses(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    (example,) = re.findall(r"example:\n  bnprel (.*)", capsys.readouterr().out)
    assert parse(shlex.split(example), cli.COMMANDS, cli.QUESTIONS).command == command


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "bnprel", "hazard", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "bnprel.cli.main" in done.stderr
    assert not re.findall(r"\| +(numpy|scipy|matplotlib|jinja2|narwhals)\n", done.stderr)


def test_a_mistyped_option_gets_one_line(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["survival", "lives.csv", "--reprot", "\x1b[2J"])
    assert capsys.readouterr().err == (
        r"bnprel: error: unrecognized arguments: --reprot \x1b[2J (did you mean --report?); "
        "see bnprel survival --help\n"
    )


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (MemoryError(), 1, "out of memory"),
        (ZeroDivisionError("two\nlines"), 1, "a fault in bnprel (ZeroDivisionError"),
        (type("PanicException", (BaseException,), {})("index"), 1, "PanicException: index"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_whatever_goes_wrong_is_one_line(error, status, message, capsys, monkeypatch):
    def fail(options):
        raise error

    run_instead(monkeypatch, "survival", fail)
    assert main(["survival", "lives.csv"]) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.parametrize("option", ["--report", "--csv", "--save"])
@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("survival lives.csv OUT ./lives.csv", "which is an input"),
        ("survival lives.csv OUT soft", "which is an input"),
        ("survival soft OUT hard", "which is an input"),
        ("system model.toml OUT model.toml", "which is an input"),
        ("system model.toml OUT lives.csv", "which is an input"),
        ("system outer.toml OUT lives.csv", "which is an input"),
        ("show lives.csv OUT lives.csv", "which is an input"),
        ("survival - OUT lives.csv", "which is an input"),
        ("survival lives.csv OUT new OTHER ./NEW", "give each its own file"),
        ("survival model.toml OUT soft OTHER hard", "give each its own file"),
        ("survival lives.csv OUT .", "not an ordinary file"),
        ("survival lives.csv OUT -", "needs a file's name"),
        ("survival lives.csv OUT no/folder", "No such file"),
    ],
)
def test_a_harmful_output_is_refused_before_the_fit(option, words, message, capsys, monkeypatch):
    Path("outer.toml").write_text("inner = 'model.toml'\nitself = './outer.toml'")
    Path("soft").symlink_to("lives.csv")
    Path("hard").hardlink_to("lives.csv")
    run_instead(monkeypatch, words.split()[0], lambda options: pytest.fail("the fit ran"))
    other = "--save" if option == "--csv" else "--csv"
    with Path("lives.csv").open() as redirected:
        monkeypatch.setattr("bnprel.cli.outputs._STANDARD_INPUT", redirected.fileno())
        assert main(words.replace("OUT", option).replace("OTHER", other).split()) == 2
    assert message in capsys.readouterr().err
    assert Path("lives.csv").read_text() == LIVES


def test_an_input_that_only_the_reader_knows_of_is_spared_too(capsys):
    Path("lives.csv").rename("lives")
    Path("model.toml").write_text(MODEL.replace("lives.csv", "lives"), encoding="utf-8")
    assert main(["system", "model.toml", "--save", "fit", "--csv", "lives"]) == 2
    assert "which is an input" in capsys.readouterr().err
    assert (Path("lives").read_text(), Path("fit").exists()) == (LIVES, False)


def test_the_reports_command_repeats_a_run_that_had_no_seed(capsys):
    assert main([*HAZARD, "--report", "my report.html"]) == 0
    page = Path("my report.html").read_text(encoding="utf-8")
    line = re.search('<code class="command">(.*?)</code>', page)[1]
    _, *words = shlex.split(html.unescape(re.sub("<.*?>", "", line)))
    assert f"give --seed {words[-1]} to repeat" in capsys.readouterr().err
    assert hashlib.sha256(Path("lives.csv").read_bytes()).hexdigest() in page
    Path("my report.html").unlink()
    assert main(words) == 0
    assert Path("my report.html").read_text(encoding="utf-8") == page


def test_show_answers_as_the_fit_did_and_remembers_its_origin(capsys):
    first = record(capsys, *HAZARD, "--unit", "km", "--at", "12", "--save", "fit")
    again = record(capsys, "show", "fit", "--at", "12")
    assert (again["unit"], type(again["seed"])) == ("km", int)
    assert again == {key: first[key] for key in again}
    assert main(["show", "fit", "--at", "33", "--csv", "new.csv"]) == 0
    assert "Ages are in km." in capsys.readouterr().out
    row = next(csv.DictReader(Path("new.csv").read_text().splitlines()))
    assert float(row["lower"]) == br.load("fit").reliability(33).lower
    assert main(["show", "fit", "--unit", "miles"]) == 0
    assert "ages in 'km' are labelled 'miles', but not converted" in capsys.readouterr().err
    Path("lives.csv").rename("moved.csv")
    assert main(["show", "fit", "--csv", "moved.csv"]) == 2
    assert Path("moved.csv").read_text() == LIVES


@pytest.mark.usefixtures("no_pictures")
def test_a_report_from_python_does_not_pass_for_the_commands_own():
    assert main(["survival", "lives.csv", "--save", "fit"]) == 0
    br.load("fit").report("out.html", at=15)
    page = re.sub("<.*?>", "", Path("out.html").read_text(encoding="utf-8"))
    assert "bnprel survival lives.csv --save fit" in page
    assert "shown byreport() in Python" in page


def test_show_answers_for_a_node(capsys):
    assert record(capsys, "system", "model.toml", "--save", "fit", "--unit", "h")["seed"] is None
    node = record(capsys, "show", "fit", "--node", "[red]", "--at", "30")
    assert (node["reliability"]["mean"], node["unit"]) == ([0.375], "h")
    assert main(["show", "fit", "--at", "12"]) == 0
    # Each ideograph takes two columns.
    assert "\n  [red]  0.7500" in (text := capsys.readouterr().out)
    assert "\n  冷却   1.0000" in text
    assert main(["show", "fit", "--node", "[rad]"]) == 2
    assert "Did you mean '[red]'" in capsys.readouterr().err
    br.fit_groups({"north": [1, 2]}).save("groups")
    assert main(["show", "groups", "--node", "nort"]) == 2
    assert "Did you mean 'north'" in capsys.readouterr().err
    br.fit_survival([1, 2]).save("plain")
    assert main(["show", "plain", "--node", "a"]) == 2
    assert "has no members" in capsys.readouterr().err


@pytest.mark.parametrize("path", sorted(Path(__file__).parents[1].glob("io/samples/s*.bnprel")))
def test_show_opens_a_file_that_has_no_origin(path, capsys):
    assert record(capsys, "show", str(path))["unit"] is None


@pytest.mark.parametrize("origin", [{"unit": 3}, {"seed": "1"}, {"inputs": [["a"]]}, 7])
def test_a_damaged_origin_is_refused(origin):
    saved.write("fit", "survival", br.fit_survival([1, 2])._state() | {"origin": origin})
    with pytest.raises(ValueError, match="damaged"):
        br.load("fit")


@pytest.mark.usefixtures("no_pictures")
def test_a_questions_answer_reaches_every_output(capsys, monkeypatch):
    class Spares(Result):
        def _section(self):
            return Section("stock", "Stock", ["Keep 7."], {"spares": 7}, doubts=["a guess"])

    question = Question(lambda parser: None, lambda fit, options: [Spares()])
    monkeypatch.setattr(cli, "QUESTIONS", [question])
    br.fit_survival([1, 2]).save("fit")
    found = record(capsys, "show", "fit", "--csv", "out.csv", "--report", "out.html")
    assert (found["stock"], found["warnings"]) == ({"spares": 7}, ["a guess"])
    assert "stock.spares,,,,,,,,,7," in Path("out.csv").read_text()
    page = Path("out.html").read_text(encoding="utf-8")
    assert page.index("A guess.") < page.index("The answer") < page.index("Keep 7.")


@pytest.mark.parametrize(
    ("words", "used"),
    [
        ("survival lives.csv", False),
        ("survival lives.csv --by failed --time hours --all-failed", False),
        ("survival checks.csv --draws 20", True),
        ("survival checks.csv --draws 20 --by lot", True),
        ("system survival.toml", False),
        ("system competing.toml", True),
    ],
)
def test_a_seed_is_chosen_only_if_it_is_used_and_then_repeats_the_run(words, used, capsys):
    Path("checks.csv").write_text("after,until,lot\n0,5,a\n2,6,a\n4,,b\n3,9,b\n")
    for model, keys in (("survival", ""), ("competing", ", modes = 1")):
        node = f"fits.a = {{ model = '{model}', file = 'lives.csv', draws = 20{keys} }}"
        Path(f"{model}.toml").write_text(f"structure.plant.series = ['a']\n{node}")
    assert main([*words.split(), "--json"]) == 0
    printed, said = capsys.readouterr()
    first = json.loads(printed)
    assert (first["seed"] is not None, f"--seed {first['seed']} " in said) == (used, used)
    seed = first["seed"] or 0
    assert record(capsys, *words.split(), "--seed", str(seed)) == first | {"seed": seed}


def test_the_seed_reaches_the_checks_and_a_saved_fit_keeps_it(capsys):
    first = record(capsys, *HAZARD, "--check", "--seed", "5", "--save", "fit")["check"]
    assert first["p_value"] == br.check_fit(br.load("fit"), rng=5).p_value
    assert record(capsys, "show", "fit", "--check")["check"] == first
    assert record(capsys, "show", "fit", "--check", "--seed", "6")["check"] != first


@pytest.mark.usefixtures("no_pictures")
def test_a_report_names_every_file_that_it_was_made_from():
    assert main(["system", "model.toml", "--report", "out.html"]) == 0
    assert " · model.toml, lives.csv · " in Path("out.html").read_text(encoding="utf-8")

"""A command's warnings and errors name what its user can type, and the unit of each age."""

import json
import re
from pathlib import Path

import bnprel as br
import pytest
from bnprel.cli.main import main
from bnprel.cli.messages import for_command
from bnprel.doubts import with_time_unit

PYTHON = re.compile(r"\w=|[a-z]_[a-z]")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lives.csv").write_text("km,failed,lot\n10,1,a\n20,0,a\n30,1,b\n40,0,b\n")


@pytest.mark.parametrize(
    ("python", "command"),
    [
        ("Raise draws=, or use method='exact'", "Raise --draws, or use --method exact"),
        ("Raise draws= and warmup=", "Raise --draws and warmup="),
        ("Use fit_hazard, or fit_groups.", "Use bnprel hazard, or bnprel groups."),
        ('Give date_order="dmy" (or --date-order dmy), or mdy', "Give --date-order dmy, or mdy"),
        ("Give as_of= (or --as-of). as_of is 3", "Give --as-of. --as-of is 3"),
        ("the fit's draws, and its parts' up_to=5", "the fit's draws, and its parts' "
         "--remaining-life 0 --up-to 5"),
        ("fit_hazard.csv, as_of: 'draws=' and \"it's fit_groups\" in as_of/fit_groups", None),
    ],
)  # fmt: skip
def test_arguments_become_flags_and_the_users_own_words_stay(python, command):
    assert for_command(python, ["draws", "method", "as_of", "date_order"]) == (command or python)


def test_every_age_gets_the_unit_and_nothing_else_does():
    doubt = "from age 0, age 0.5, between ages 2 and 3e-05, ages up to 70. Stage 2, 'age 4', 9 left"
    assert with_time_unit(doubt, "km") == (
        "from age 0, age 0.5 km, between ages 2 and 3e-05 km, ages up to 70 km. Stage 2, 'age 4', "
        "9 left"
    )


@pytest.mark.parametrize("command", ["survival", "hazard"])
def test_warnings_are_the_same_in_every_output_and_name_no_python(command, capsys):
    asked = "--draws 20 --at 90 --remaining-life 5 --json --report out.html --save fit --seed 1"
    assert main([command, "lives.csv", *asked.split()]) == 0
    printed, said = capsys.readouterr()
    doubts, page = json.loads(printed)["warnings"], Path("out.html").read_text(encoding="utf-8")
    assert re.findall("warning: (.*)", said) == doubts
    listed = re.findall("<li>(.*)</li>", page.partition("</section>")[0])
    assert len(listed) == len(doubts)
    assert main(["show", "fit", "--at", "90"]) == 0
    for text in (" ".join(doubts), " ".join(listed), capsys.readouterr().err):
        assert re.search(r"ends at age \d+ km", text)
        assert not PYTHON.search(text)


def test_the_advice_can_be_followed(capsys):
    assert main(["survival", "lives.csv"]) == 0
    advice = re.search(r"--remaining-life \S+ --up-to \S+", capsys.readouterr().err)[0]
    assert main(["survival", "lives.csv", "--json", *advice.split()]) == 0
    found = json.loads(capsys.readouterr().out)["remaining_life"]["mean_life"]
    # The area under the Kaplan-Meier curve.
    exact = 10 + 20 * 0.75 + 10 * 0.375
    assert found["mean"] == pytest.approx(exact, abs=4 * found["sd"] / 4000**0.5)


def test_a_table_of_groups_is_worded_so_too(capsys):
    assert main(["survival", "lives.csv", "--by", "lot", "--at", "30"]) == 0
    assert "the evidence ends at age 20 km" in capsys.readouterr().out


def test_a_report_from_python_keeps_pythons_words():
    br.fit_survival(br.Lifetimes([10, 40], failed=[1, 0])).report("out.html", unit="km")
    assert re.search("age 40 km.*up_to=40", Path("out.html").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("survival --burn-in 5 --scrap-cost -1", "--burn-in: --scrap-cost is -1"),
        ("survival --demonstrate 5 0.9 --test-units 0", "--demonstrate: --test-units is 0"),
        ("survival --requirement 70 0.9", "bnprel hazard and bnprel competing assume a form"),
        ("hazard --change-point 900", "--change-point is 900"),
    ],
)
def test_errors_name_flags(words, message, capsys):
    name, *options = words.split()
    assert main([name, "lives.csv", *options]) == 2
    assert message in capsys.readouterr().err

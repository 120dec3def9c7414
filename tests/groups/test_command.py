"""Tables of groups, and the command."""

import json
from pathlib import Path

import bnprel as br
import pandas as pd
import pytest
from bnprel.cli.main import main

PLANES = Path(__file__).parents[2] / "examples" / "air-conditioners"


def record(capsys, path, options=""):
    assert main(["groups", str(path), "--json", *options.split()]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


@pytest.mark.parametrize("name", ["lives", "totals"])
def test_either_table_gives_the_aircraft_means(name, capsys):
    options = "--base 3 200 --concentration-prior 1 1 --at 10 50"
    found = record(capsys, PLANES / f"{name}.csv", options)
    groups = found["groups"]
    assert (found["data"]["failures"], found["worse_than"]) == (121, "fleet")
    assert groups["exposure"] == pytest.approx([1361, 1177, 2004, 1416, 1866, 1064])
    assert (groups["name"][3], groups["mtbf"]["mean"][3]) == ("plane 4", pytest.approx(69.663304))
    assert [len(band["lower"]) for band in groups["reliability"]] == [2] * 6


def test_the_options_reach_the_fit(capsys, tmp_path):
    options = f"--learn-shape --concentration inf --mtbf 70 --seed 1 --save {tmp_path / 'fit'}"
    found = record(capsys, PLANES / "lives.csv", f"{options} --draws 1500 --level 0.8")
    fit = br.fit_groups(
        PLANES / "lives.csv", shape=None, concentration=float("inf"), rng=1, draws=1500
    )
    assert found["groups"]["probability_worse"] == fit.probability_worse(70).tolist()
    assert found["groups"]["mtbf"]["lower"][0] == fit[0].mean_life(level=0.8).lower
    assert (found["shape"]["mean"], found["concentration"]["mean"]) == (fit.shape.mean, None)
    assert found["diagnostics"]["r_hat"] == fit.diagnostics.r_hat
    assert "P(<70)" in br.load(tmp_path / "fit").summary()


def test_rows_of_one_group_are_added_up(capsys, tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("depot,n,run\n7,2,100\n8,0,40\n7,1,50\n")
    groups = record(capsys, path, "--by depot --failures n --exposure run")["groups"]
    assert (groups["name"], groups["mtbf_mle"]) == (["7", "8"], [50, None])
    frame = pd.DataFrame({"Lot": [7, 8], "Failures": [3, 0], "Hours": [150.0, 40.0]})
    assert br.fit_groups(frame).mtbf.mean.tolist() == groups["mtbf"]["mean"]
    with pytest.warns(br.ReliabilityWarning, match="'units' is not used"):
        br.fit_groups(frame.assign(units=[5, 9]))
    with pytest.warns(br.ReliabilityWarning, match="look alike"):
        br.fit_groups(frame.assign(Lot=["lot 7", "Lot\u00a07"]))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("lot,failures,hours\na,1.5,9", "", "row 2, column 'failures': the cell is '1.5'"),
        ("lot,failures,hours\na,1,9\nb,-1,9", "", "row 3, column 'failures'"),
        ("lot,failures,hours\na,1,0", "", "must have some exposure"),
        ("lot,failures,hours\n,1,9", "", "each row needs its group"),
        ("lot,failures,hours\na,1,9\nTotal,1,9\nb,1,9", "", "counted twice"),
        ("lot,failures,hours,miles\na,1,9,8", "", "any of 'hours', 'miles'"),
        ("lot,site,hours,failed\na,b,9,1", "", "any of 'lot', 'site'"),
        ("lot,faults,exposure\na,3,9", "", "no column 'failures'"),
        ("lot,faults,hours\na,3,9\nb,4,7", "", "'faults' may hold"),
        ("hours,failed\n9,1", "", "--by"),
        ("lot,failures,hours\na,1,9", "--failures failures --time hours", "cannot go together"),
        ("lot,failures,hours\na,1,9", "--shape 2", "needs each unit's age"),
        ("lot,failures,hours\na,1,9", "--mtbf 0", "--mtbf is 0"),
        ("lot,failures,hours\na,1,9", "--base 3 -1", "scale of base is -1"),
    ],
)
def test_a_bad_table_or_option_gets_one_message(text, options, message, capsys, tmp_path):
    (tmp_path / "data.csv").write_text(text)
    assert main(["groups", str(tmp_path / "data.csv"), *options.split()]) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert not printed.out


def test_no_guard_reaches_every_limit(capsys):
    fit = br.fit_groups(PLANES / "totals.csv")
    for option, guard in [("", True), ("--no-guard", False)]:
        groups = record(capsys, PLANES / "totals.csv", f"--at 10 {option}")["groups"]
        assert groups["mtbf"]["lower"][3] == pytest.approx(fit[3].mean_life(guard=guard).lower)
        assert groups["reliability"][3]["lower"] == pytest.approx(
            [fit[3].reliability(10, guard=guard).lower]
        )
    assert fit[3].mean_life().lower < 0.95 * fit[3].mean_life(guard=False).lower

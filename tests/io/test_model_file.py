from pathlib import Path

import bnprel as br
import pytest
from bnprel.cli.main import main
from bnprel.cli.system_file import SystemFile
from scipy import stats

AGES = [1, 3, 5, 8, 10]
ONE_PART = "[structure]\nsystem.series = ['a']\n"


def test_every_key_of_version_1_means_what_the_python_call_does(tmp_path):
    model = Path(__file__).parent / "samples" / "model-v1.toml"
    assert main(["system", str(model), "--save", str(tmp_path / "fit")]) == 0
    plant = br.series(
        br.parallel("pump_a", "pump_b", name="pumps"),
        br.k_of_n(2, "seal", "shaft", "belt"),
        br.parallel(br.series("valve", "pipe"), "bypass"),
        br.parallel("grid", "battery"),
    )
    field = br.Lifetimes([2, 6, 11], failed=[1, 1, 0])
    data = {
        "pump": br.Lifetimes([4, 10, 15], failed=[1, 1, 0]),
        "system": [7],
        "seal": br.Lifetimes([2, 6, 11], failed=[1, 0, 0]),
        "shaft": field,
        "belt": br.Lifetimes([3, 9, 12], failed=[1, 1, 0]),
    }
    priors = {
        "valve": br.BetaStacy([5, 20], [0.1, 0.8], 4),
        "pipe": br.BetaStacy.from_distribution(stats.weibull_min(2, scale=40), 5),
        "bypass": br.BetaStacy.from_distribution(stats.expon(scale=30), 1),
        "grid": br.BetaStacy.from_distribution(stats.lognorm(0.5, scale=25), 2),
        "battery": br.BetaStacy.from_distribution(stats.gamma(2, scale=6), 3),
        "pumps": br.BetaStacy.from_lifetimes(field, 2, time_scale=0.8),
    }
    types = {"pump_a": "pump", "pump_b": "pump"}
    expected = br.fit_system(plant, data, priors=priors, types=types, fusion="moments")
    assert br.load(tmp_path / "fit").sf(AGES) == pytest.approx(expected.sf(AGES), rel=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it needs 'structure'"),
        ("[structure\n", "line 1"),
        ("x = " + "[" * 5000, "nested too deeply"),
        ("[strucutre]", "Did you mean 'structure'"),
        (
            "[structure]\ns.serie = ['a']",
            "in 's', 'serie' is not a key here. Did you mean 'series'",
        ),
        ("[structure]\ns.series = 'a'", "list of names"),
        ("[structure]\ns = { series = ['a'], parallel = ['b'] }", "give one of"),
        ("[structure]\ns = { at_least = 3, of = ['a', 'b'] }", "at_least is 3"),
        ("[structure]\ns.series = ['t']\nt.series = ['s']", "contain each other"),
        ("[structure]\ns.series = ['a']\nt.series = ['b']", "found 's', 't'"),
        (ONE_PART, "neither data nor a prior for 'a'"),
        (ONE_PART + "[data]\nA.failures = [1]", "Did you mean 'a'"),
        (ONE_PART + "[data]\na = 'lost.csv'", "data.a: cannot read"),
        (ONE_PART + "[data]\na.failures = [1, -2]", "data.a: failures[1] is -2"),
        (ONE_PART + "[data]\na = { file = 'd.csv', mode = 'laek' }", "Did you mean 'leak'"),
        ("tests = 'd.csv'\n" + ONE_PART + "[data]\na.failures = [1]", "keep it in one place"),
        (ONE_PART + "[types]\nx = ['a']\ny = ['a']", "both 'x' and 'y'"),
        (
            ONE_PART + "[priors]\na = { times = [1, 2], cdf = [0.5, 0.1], precision = 1 }",
            "cannot fall",
        ),
        (
            ONE_PART + "[priors]\na = { distribution = 'weibull', shape = 2 }",
            "'precision', 'scale'",
        ),
    ],
)
def test_a_bad_model_gets_one_message_that_names_the_place(text, message, tmp_path, capsys):
    (tmp_path / "d.csv").write_text("node,time,failed,mode\na,1,1,leak\n")
    (tmp_path / "model.toml").write_text(text)
    assert main(["system", str(tmp_path / "model.toml")]) == 2
    out, error = capsys.readouterr()
    assert (out, error.count("\n")) == ("", 1)
    assert "model.toml" in error
    assert message in error


def test_data_files_take_the_reading_options_and_must_share_a_unit(tmp_path):
    (tmp_path / "a.csv").write_text("Age (h);status\n1.250;2\n3;1\n")
    (tmp_path / "b.csv").write_text("installed,failed\n2020-01-01,\n")
    model = tmp_path / "model.toml"
    text = ONE_PART + "[data]\na = { file = 'a.csv', decimal = 'comma', failed_value = 2 }\n"
    model.write_text(text, encoding="utf-16")
    found = SystemFile(model)
    assert (found.data["a"].until[0], found.data["a"].suspensions, found.unit) == (1250, 1, "hours")
    dated = "{ file = 'b.csv', as_of = 2020-02-01 }"
    model.write_text(f"{text}system = {dated}")
    with pytest.raises(ValueError, match=r"data.system: .* in days, but .*data.a are in hours"):
        SystemFile(model)
    model.write_text(f"{text}[priors]\na = {{ predecessor = {dated}, precision = 1 }}")
    with pytest.warns(br.ReliabilityWarning, match="unless time_scale converts"):
        SystemFile(model)

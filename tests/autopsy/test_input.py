"""Records, priors and files: what they mean, and what is refused."""

import itertools
import json
import math
import os
import signal
import threading
import time
from pathlib import Path

import bnprel as br
import numpy as np
import pytest
from bnprel import Autopsy, MixtureOfDirichlet
from bnprel._core import autopsy as core
from bnprel.autopsy.model_file import AutopsyFile
from bnprel.autopsy.part import fit_intervals
from bnprel.cli.main import main
from bnprel.running import Runner
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tests.reference import structures
from tests.reference.autopsy_cases import c17, quiet_fit
from tests.reference.monte_carlo import assert_mean

PLANT = br.series("motor", br.parallel("pump_a", "pump_b", name="pumps"))
SOUND = Autopsy(5, ["motor"])
EXAMPLE = Path(__file__).parents[2] / "examples" / "c17" / "model.toml"


@given(
    structures.trees("abcde"),
    st.lists(st.sampled_from([True, False, None]), min_size=5, max_size=5),
)
def test_possible_causes_match_a_listing_of_states(tree, states):
    structure = structures.build(tree)
    found = dict(zip(structure.components, states, strict=False))
    causes = set()
    for state in itertools.product(*([True, False] if s is None else [s] for s in found.values())):
        alive = set(itertools.compress(found, state))
        if not structures.works(tree, alive):
            causes |= {
                rank for rank, part in enumerate(found) if structures.works(tree, alive | {part})
            }
    with Runner().task("") as control:
        answer = core.possible_causes(
            structure._graph, [(list(found.values()), True, None)], control
        )
    assert answer == [sorted(causes) or None]


@pytest.mark.parametrize(
    ("record", "message"),
    [
        (Autopsy(9, ["pump_a"]), r"\('pump_a'\) would not have stopped.*through 'motor', 'pump_b'"),
        (Autopsy(9, [], unknown=["pump_a"]), r"\(none\) would not have stopped"),
        (
            Autopsy(9, PLANT.components),
            r"earlier, whichever failed last.*\('pump_a', 'pump_b'\) and \('motor'\)",
        ),
        (
            Autopsy(9, ["motor", "pump_a"], cause="pump_a"),
            "'pump_a' cannot have been the last.*once 'motor' has failed. It can be 'motor'",
        ),
        (Autopsy(9, ["pump_a"], unknown=["motor"], cause="pump_a"), "no state of the parts"),
        (Autopsy(9, ["motor"], cause="pump_a"), "'pump_a', but that part is not among the dead"),
        (Autopsy(9, ["moter"]), "dead names 'moter'.*Did you mean 'motor'"),
        (Autopsy(9, ["motor"], unknown=["fan"]), "unknown names 'fan'"),
        (Autopsy(9, ["motor"], cause="fan"), "cause names 'fan'"),
        (Autopsy(9, ["pumps"]), "which is a block"),
        (
            Autopsy(9, ["pump_a", "pump_b"], failed=False),
            "running, but it stops once 'pump_a', 'pump_b' have",
        ),
    ],
)
def test_a_record_that_cannot_be_true_is_named_and_explained(record, message):
    with pytest.raises(ValueError, match=rf"autopsies\[1\], at age 9: .*{message}"):
        br.fit_autopsy(PLANT, [SOUND, record])


def fit(**options):
    return br.fit_autopsy(PLANT, [SOUND], **options)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: Autopsy(0, []), ValueError, "time is 0"),
        (lambda: Autopsy(1, "motor"), TypeError, "dead must be a list"),
        (lambda: Autopsy(1, [3]), TypeError, "each of dead"),
        (lambda: Autopsy(1, ["a"], unknown=["a"]), ValueError, "both dead and unknown"),
        (lambda: Autopsy(1, ["a"], cause="a", failed=False), ValueError, "still runs"),
        (lambda: MixtureOfDirichlet("normal"), ValueError, "family is 'normal'"),
        (lambda: MixtureOfDirichlet(shape=2), ValueError, "exponential has none"),
        (lambda: MixtureOfDirichlet(precision=0), ValueError, "precision is 0"),
        (lambda: MixtureOfDirichlet(rate=stats.norm()), ValueError, "rate is a norm"),
        (lambda: MixtureOfDirichlet(rate=stats.gamma), TypeError, "frozen"),
        (lambda: MixtureOfDirichlet(rate=stats.gamma(2, 5)), ValueError, "loc = 5"),
        (lambda: MixtureOfDirichlet(rate=stats.gamma(-2)), ValueError, "rate's a is -2"),
        (lambda: MixtureOfDirichlet("gamma", shape=stats.uniform(2e3)), ValueError, "between"),
        (lambda: MixtureOfDirichlet.from_mtbf(5, 4), ValueError, "high is 4"),
        (lambda: MixtureOfDirichlet.from_mtbf(1, 1e9), ValueError, "no gamma prior"),
        (lambda: MixtureOfDirichlet.from_mtbf(1, 2, probabilities=[10, 90]), ValueError, "rising"),
        (lambda: br.fit_autopsy(PLANT, SOUND), TypeError, "a list of Autopsy"),
        (lambda: br.fit_autopsy(PLANT, [(5, ["motor"])]), TypeError, r"autopsies\[0\]"),
        (lambda: br.fit_autopsy(PLANT, []), ValueError, "no data to set the time scale"),
        (lambda: br.fit_autopsy(PLANT, [Autopsy(1e200, ["motor"])]), ValueError, "1e100"),
        (lambda: fit(priors={"pumps": MixtureOfDirichlet()}), ValueError, "a block"),
        (lambda: fit(priors={"motor": stats.expon()}), TypeError, "a MixtureOfDirichlet"),
        (lambda: fit(data={"fan": [1]}), ValueError, "data names 'fan'"),
        (lambda: fit(data={"motor": [1, 0]}), ValueError, r"data\['motor'\]\[1\] is 0"),
        (lambda: fit(data={"motor": br.Lifetimes([2], entry=1)}), ValueError, "fit_survival"),
        (lambda: fit(data={"motor": br.Lifetimes([2], count=1e9)}), ValueError, "limit is"),
        (
            lambda: fit(data={"pumps": br.Lifetimes.from_intervals([1], [2])}),
            ValueError,
            "intervals",
        ),
        (lambda: fit(draws=10**8), ValueError, "kept values"),
        (lambda: fit_intervals([1], br.BetaStacy([1], [0.5], 1)), TypeError, "prior must be"),
        (
            lambda: br.fit_autopsy(
                PLANT,
                [Autopsy(1, ["pump_a", "pump_b"])],
                priors=MixtureOfDirichlet("weibull", rate=1e-9, shape=90),
            ),
            ValueError,
            "Check their time unit",
        ),
    ],
)
def test_bad_arguments_are_refused(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_part_that_the_data_does_not_reach_is_flagged():
    with pytest.warns(br.ReliabilityWarning, match="says nothing of 'pump_b'.*prior alone"):
        br.fit_autopsy(PLANT, None, data={"motor": [1, 2], "pump_a": [3]}, rng=0)
    with pytest.warns(br.ReliabilityWarning, match="no record has inspected 'pump_b'"):
        blind = br.fit_autopsy(PLANT, [Autopsy(5, ["motor"], unknown=["pump_b"])], rng=0)
    assert "rests on the prior" in " ".join(blind["pump_b"]._doubts())
    assert not blind["motor"]._doubts()
    pair = quiet_fit(br.parallel("a", "b"), [Autopsy(1, ["a", "b"])], draws=10)
    assert "'a', 'b' were dead whenever inspected" in pair.summary()


def test_a_prior_from_two_quantiles_of_a_systems_mtbf():
    rate = MixtureOfDirichlet.from_mtbf(1300, 3167, structure=br.parallel("A", "B")).rate
    first, second = rate.rvs((2, 400_000), random_state=0)
    mtbf = 1 / first + 1 / second - 1 / (first + second)
    assert_mean(mtbf[:, None] < [1300, 3167], [0.1, 0.9])
    assert (rate.args[0], 1 / rate.kwds["scale"]) == pytest.approx((5.408, 6071), rel=2e-3)
    # Two alike in series last half as long as one.
    alike = MixtureOfDirichlet.from_mtbf(
        50, 200, structure=br.series("a", "b"), types={"b": "a"}
    ).rate
    assert 0.5 / alike.ppf([0.9, 0.1]) == pytest.approx([50, 200], rel=1e-4)


def test_ctrl_c_stops_the_chains_and_progress_shows(capsys):
    timer = threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT))
    arguments, start = c17(1), time.monotonic()
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        br.fit_autopsy(**arguments, warmup=10**9, threads=2, chains=3, progress=True)
    assert time.monotonic() - start < 10
    assert "Sampling" in capsys.readouterr().err


def test_the_c17_example_is_the_papers_analysis(capsys):
    options = ["--at", "500", "1000", "--json", "--seed", "0", "--draws", "1000"]
    assert main(["autopsy", str(EXAMPLE), *options]) == 0
    found = json.loads(capsys.readouterr().out)
    error = 4.5 * np.array(found["reliability"]["sd"]) / math.sqrt(found["diagnostics"]["ess"])
    assert np.all(np.abs(1 - np.array(found["reliability"]["mean"]) - [0.304, 0.441]) < error)
    assert found["data"] == {"failures": 5, "suspensions": 9}
    assert np.add(*found["cause_probabilities"].values()) == pytest.approx([1] * 3 + [0] * 7)


def test_every_key_of_a_model_file_means_what_the_python_call_does():
    model = AutopsyFile(Path(__file__).parent / "samples" / "model-v1.toml")
    assert model.autopsies == [
        Autopsy(40, ["motor", "pump a"]),
        *[Autopsy(75.5, ["pump a", "pump b"], unknown=["seal"], cause="pump b")] * 2,
        Autopsy(90, [], unknown=["pump a", "seal"], failed=False),
    ]
    motor, seal = model.data["motor"], model.data["seal"]
    assert (motor.time.tolist(), motor.until.tolist()) == ([10, 30, 50], [20, 30, math.inf])
    assert (seal.until.tolist(), seal.count.tolist()) == ([25, math.inf], [2, 7])
    expected = {
        "motor": MixtureOfDirichlet(
            "weibull",
            rate=stats.lognorm(0.5, scale=0.01),
            shape=stats.uniform(1, 3),
            precision=math.inf,
        ),
        "pump": MixtureOfDirichlet.from_mtbf(
            50, 200, probabilities=[0.05, 0.95], precision=stats.loguniform(1, 100)
        ),
        "seal": MixtureOfDirichlet("gamma", rate=stats.invgamma(3, scale=0.02), shape=2),
    }
    assert {name: repr(own) for name, own in model.priors.items()} == {
        name: repr(own) for name, own in expected.items()
    }


PAIR = "\n[structure]\ns.parallel = ['a', 'b']\n"
IN_FILE = "autopsies = 'd.csv'" + PAIR


@pytest.mark.parametrize(
    ("model", "table", "message"),
    [
        (
            IN_FILE,
            "time,dead\n1,a b\n\n2,a\n",
            "d.csv, row 4, at age 2: the dead parts ('a') would not",
        ),
        (IN_FILE, "time,dead\n1,a c\n", "row 2, at age 1: dead names 'c'"),
        (IN_FILE, "time,dead\n-1,a b\n", "row 2, column 'time'"),
        (IN_FILE, "time,dead\n1,a,b\n", "does not fit the header"),
        (IN_FILE, "time,parts\n1,a b\n", "is the dead column"),
        (IN_FILE, "time,dead,unkown\n1,a,b\n", "looks like the unknown"),
        (IN_FILE, "time,dead,unknown\n1,a,a\n", "row 2: both dead and unknown"),
        (IN_FILE, "time,dead,count\n1,a b,1e9\n", "at most 2,000,000"),
        ("autopsies = [{ time = 1, dead = ['a'] }]" + PAIR, "", "model.toml, autopsy 1, at age 1"),
        ("autopsies = [{ time = 1 }]" + PAIR, "", "autopsy 1: it needs 'dead'"),
        ("fusion = 'moments'" + PAIR, "", "'fusion' is not a key"),
        (PAIR + "[data]\na.intervals = [1, 2]", "", "[after, until] pairs"),
        (
            PAIR + "[data]\na = { file = 'd.csv', after = 'x', until = 'y' }",
            "x,y\n2,1\n",
            "row 2, column 'y'",
        ),
        (PAIR + "[priors]\na.rate = { distribution = 'beta' }", "", "priors.a: rate.distribution"),
        (PAIR + "[priors]\ns.mtbf = [1, 2]\na.rate = 1", "", "none can have its own"),
    ],
)
def test_a_bad_file_gets_one_message_that_names_the_place(model, table, message, tmp_path, capsys):
    (tmp_path / "d.csv").write_text(table)
    (tmp_path / "model.toml").write_text(model)
    assert main(["autopsy", str(tmp_path / "model.toml")]) == 2
    out, error = capsys.readouterr()
    assert (out, error.count("\n")) == ("", 1)
    assert message in error


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("Teardowns\nHours;Failed parts;Not inspected\n4,0;a;b\n9;a, b;none\n", ""),
        ("time,A,B\n4,dead,?\n9,failed,F\n", ""),
        ("time,a,b\n4,0,?\n9,0,0\n", ", dead_value = 0"),
        ("installed,failed,a,b\n2020-01-01,2020-01-05,x,?\n2020-01-01,2020-01-10,x,x\n", ""),
    ],
)
def test_each_layout_of_teardowns(table, options, tmp_path):
    (tmp_path / "d.csv").write_text(table)
    (tmp_path / "model.toml").write_text(f"autopsies = {{ file = 'd.csv'{options} }}{PAIR}")
    expected = [Autopsy(4, ["a"], unknown=["b"]), Autopsy(9, ["a", "b"])]
    assert AutopsyFile(tmp_path / "model.toml").autopsies == expected

"""The validation study runs, scores what it says, and carries on where it stopped."""

import numpy as np
import pytest
import validation
from scipy import stats
from validation_models import Subject, Voting, cases
from validation_scores import score
from validation_truths import DESIGNS, LIVES

from tests.reference.monte_carlo import assert_mean

ONE_SET = ["--repeats", "0", "--failures", "5"]


def test_truths_are_the_distributions_that_they_name():
    fractions = np.array([1e-4, 0.1, 0.9])
    for name, law in [("Weibull 0.5", stats.weibull_min(0.5)), ("lognormal", stats.lognorm(1))]:
        np.testing.assert_allclose(LIVES[name].ppf(fractions), law.ppf(fractions), rtol=1e-6)
    system = Voting(2, [(0.8, 3), (3, 1), (1.5, 2)], shocks=0.1)
    lives = system._lives(20_000, np.random.default_rng(0))[0]
    assert_mean(lives[:, None] < system.life.ppf([0.1, 0.9]), [0.1, 0.9])


def test_a_score_by_hand():
    # R is 1/2 at both ages, and B10 is 0.105.
    subject = Subject(LIVES["constant"], np.full(2, np.log(2)), list, None)
    found = score(subject, np.array([[0.4, 0.7, np.nan], [0.3, 0.6, 0.1], [0.6, 0.8, np.inf]]))
    assert (found.too_high, found.covered) == ([False, True, False], [True, False, True])
    assert found[2:5] == pytest.approx((0.3, 0.5, np.inf))


def test_every_model_runs_and_a_study_resumes(tmp_path, capsys):
    truths = {case.model: case.truth for case in cases()}
    arguments = [*ONE_SET, "--no-peers", "--keep", str(tmp_path / "kept"), "--truths"]
    arguments += truths.values()
    assert validation.main([*arguments, "--seconds", "-1"]) == 3
    assert validation.main(arguments) == 0
    table = capsys.readouterr().out
    assert all(f"### {model}\n" in table for model in truths)
    assert validation.main([*arguments, "--seconds", "-1"]) == 0
    assert capsys.readouterr().out == table


def test_the_peers_answer(capsys):
    pytest.importorskip("surpyval")
    validation.main([*ONE_SET, "--models", "one-mode", "--truths", "Weibull 3"])
    rows = [row for row in capsys.readouterr().out.splitlines() if row.startswith("| Weibull 3")]
    assert len(rows) == len(DESIGNS) // 3
    assert all(cell.strip() for row in rows for cell in row.strip("|").split("|"))

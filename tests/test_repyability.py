import bnprel as br
import numpy as np
import pytest
from repyability import NonRepairableRBD

from tests.reference.monte_carlo import assert_mean

EDGES = [("in", "a"), ("a", "b"), ("a", "c"), ("b", "out"), ("c", "out")]
LIVES = {name: np.random.default_rng(seed).weibull(2, 20) for seed, name in enumerate("abc")}
AGES = np.array([0.0, 0.3, 0.8, 1.2])


def test_a_diagram_of_fits_agrees_with_fit_system():
    diagram = NonRepairableRBD(EDGES, {name: br.fit_survival(x) for name, x in LIVES.items()})
    system = br.fit_system(br.series("a", br.parallel("b", "c")), LIVES)
    assert diagram.sf(AGES) == pytest.approx(system.sf(AGES))
    assert diagram.ff(AGES) == pytest.approx(system.cdf(AGES))
    assert diagram.bx_life(12) == pytest.approx(system.ppf(0.12))


@pytest.mark.filterwarnings("ignore::bnprel.ReliabilityWarning")
def test_every_model_is_a_component_and_can_be_simulated():
    a = br.fit_competing(LIVES["a"], 1, draws=100, rng=0)
    for b, c in [
        (br.fit_hazard(LIVES["b"], draws=50, rng=0), br.fit_groups(LIVES, rng=0)["c"]),
        (
            br.fit_survival(LIVES["b"], prior=br.MixtureOfDirichlet(), draws=50, rng=0),
            br.fit_system(br.series("b", "c"), {name: LIVES[name] for name in "bc"}),
        ),
    ]:
        diagram = NonRepairableRBD(EDGES, {"a": a, "b": b, "c": c})
        expected = a.sf(AGES) * (1 - b.cdf(AGES) * c.cdf(AGES))
        assert diagram.sf(AGES) == pytest.approx(expected)
        assert diagram.birnbaum_importance(0.8)["b"] == pytest.approx(a.sf(0.8) * c.cdf(0.8))
        lives = diagram.random(150, seed=1)
        assert_mean(lives[:, None] > AGES[1:3], expected[1:3])
        assert np.array_equal(diagram.random(5, seed=1), diagram.random(5, seed=1))

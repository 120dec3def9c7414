"""The default priors, and the lattice over their shapes, against a whole grid."""

import bnprel as br
import numpy as np
import pytest

from tests.competing.paper import LIVES
from tests.reference.competing import default_posterior

pytestmark = pytest.mark.filterwarnings("ignore::bnprel.ReliabilityWarning")


@pytest.mark.parametrize("modes", [1, 2])
@pytest.mark.parametrize(
    ("time", "suspensions"),
    [
        ([3], 0),
        ([5] * 6, 0),
        ([0.01, 0.3, 1, 2, 4, 9, 9, 9, 9], 0),
        ([1e-9, 1e-5, 0.2, 0.98, 0.99, 1, 1], 1),
        ([410, 640, 730, 905, 980, 1150, 1210, 1320, 1500, 1690], 0),
        (np.array(LIVES[:12]) / 100, 5),
    ],
    ids=["one unit", "all tied", "a spike at the end", "far apart", "a raised floor", "censored"],
)
def test_the_default_posterior_equals_that_on_a_whole_grid(time, suspensions, modes):
    failed, age = np.arange(len(time)) < len(time) - suspensions, 0.9 * max(time)
    fit = br.fit_competing(br.Lifetimes(time, failed=failed), modes, method="exact", draws=4)
    evidence, shapes, surviving = default_posterior(time, failed, modes, age, nodes=100)
    assert fit.log_evidence == pytest.approx(evidence, abs=1e-5)
    assert [fit.shape.mean.sum(), fit.sf(age)] == pytest.approx([shapes, surviving], rel=1e-5)


@pytest.mark.parametrize("modes", [2, 3, 4])
def test_modes_of_unknown_cause_add_no_hazard_and_known_ones_keep_half_a_failure(modes):
    lives, alike = [2, 3, 5], [br.WeibullMode(1)] * modes
    exposure = 10 * (1 + 0.01 / 3)
    assert br.fit_competing(lives, alike).sf(4) == pytest.approx((1 + 4 / exposure) ** -3.5)
    many = br.fit_competing(br.Lifetimes([0.5], count=20), alike)
    assert many.sf(4) == pytest.approx((1 + 4 / 10.005) ** -(20 + modes / 2))
    known = br.fit_competing(lives, alike, causes=[0, 0, 0])
    assert [known[0].sf(4), known[1].sf(4)] == pytest.approx((1 + 4 / exposure) ** -np.r_[3.5, 0.5])


def test_a_mode_with_no_failures_has_a_lognormal_shape():
    shape = br.fit_competing([2, 3, 5], 2, causes=[0, 0, 0], draws=4).shape
    # exp(1/2), less what lies past 200 and over what lies within the range.
    assert shape.mean[1] == pytest.approx(np.exp(0.5) * (1 - 8.6e-6 - 3.2e-5) / 0.998631, rel=1e-5)

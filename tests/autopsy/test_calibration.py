"""The joint-distribution test, and chains that start far apart."""

import math

import bnprel as br
import numpy as np
import pytest
from bnprel.autopsy.evidence import Evidence
from bnprel.parts import Parts
from bnprel.running import Runner, core_seed
from scipy import stats

from tests.reference import autopsy_calibration as calibration
from tests.reference import structures
from tests.reference.autopsy_cases import PAIR, TWO_OF_THREE, autopsies_of
from tests.reference.monte_carlo import SIGMAS, assert_mean
from tests.reference.structures import BRIDGE

DESIGNS = {
    "pair": (PAIR, None, {}),
    "pair alike": (PAIR, {"b": "a"}, {"family": "weibull"}),
    "2-of-3": (TWO_OF_THREE, None, {"precision": stats.gamma(3), "untidy": True}),
    "2-of-3, two alike": (TWO_OF_THREE, {"b": "a"}, {"family": "lognormal"}),
    "bridge": (BRIDGE, None, {}),
    "bridge, types": (BRIDGE, {"b": "a", "e": "d"}, {"untidy": True}),
    "parametric": (TWO_OF_THREE, {"b": "a"}, {"family": "gamma", "precision": math.inf, "untidy": True}),
}


@pytest.mark.parametrize("design", DESIGNS)
def test_the_truth_is_one_more_posterior_draw(design):
    tree, types, options = DESIGNS[design]
    scores, tied = calibration.scores(tree, types, **options, repeats=250)
    assert np.abs(scores).max() < SIGMAS
    assert tied > 0.2 or design == "parametric"

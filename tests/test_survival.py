import bnprel as br
import numpy as np
import pytest

INSPECTIONS = br.Lifetimes.from_intervals([0, 10, 20], [10, 20, np.inf], count=[100, 300, 600])


def test_inspection_data_gives_the_fractions_found_failed():
    fit = br.fit_survival(INSPECTIONS, draws=4000, rng=0)
    # The prior is worth 10 of the 1,010 units.
    assert fit.cdf([10, 20]) == pytest.approx([0.1, 0.4], abs=10 / 1010)
    assert fit.diagnostics.r_hat < 1.01


def test_a_beta_stacy_prior_cannot_take_intervals():
    with pytest.raises(ValueError, match=r"intervals.*MixtureOfDirichlet"):
        br.fit_survival(INSPECTIONS, prior=br.BetaStacy([1], [0.5], 1))

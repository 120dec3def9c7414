"""Huge counts, far tails, heavy ties and scant data, which ordinary cases never reach."""

import bnprel as br
import mpmath
import numpy as np
import pytest

from tests.competing.paper import EARLY, UNKNOWN, WEAR
from tests.reference.competing import Listing
from tests.reference.monte_carlo import SIGMAS


@pytest.mark.parametrize("shape", [0.25, 1, 3])
@pytest.mark.parametrize("failures", [50, 12_000, 25_000, 100_000, 10**7])
def test_the_moments_of_a_scale_keep_their_digits_at_any_count(shape, failures):
    data = br.Lifetimes([1.0], count=[failures])
    fit = br.fit_competing(data, [br.WeibullMode(shape, a=2, b=3)], method="exact", draws=10)
    # The rate is Gamma(2 + failures, 3 + failures), and the scale its power of -1 / shape.
    with mpmath.workdps(40):
        first, second = (
            mpmath.rf(2 + failures, -power) * (3 + failures) ** power
            for power in (mpmath.mpf(order) / shape for order in (1, 2))
        )
        mean, sd = float(first), float(mpmath.sqrt(second - first**2))
    assert fit.scale.mean[0] == pytest.approx(mean, rel=1e-9)
    assert fit.scale.sd[0] == pytest.approx(sd, rel=1e-4)


@pytest.mark.filterwarnings("ignore::bnprel.ReliabilityWarning")
@pytest.mark.parametrize("age", [1e-12, 1e-6, 0.01, 2, 50, 1e4])
def test_the_spread_of_reliability_keeps_its_digits_in_both_tails(age):
    data, shapes, a, b = br.Lifetimes([1.0, 2.0, 4.0]), [1, 2], [2, 3], [5, 9]
    modes = [
        br.WeibullMode(s, a=own_a, b=own_b) for s, own_a, own_b in zip(shapes, a, b, strict=True)
    ]
    listing = Listing(data, shapes, a, b, [None] * 3)

    def moment(order):
        doses = [order * mpmath.mpf(age) ** shape for shape in shapes]
        kept = np.array([e / (e + dose) for e, dose in zip(listing.exposure, doses, strict=True)])
        terms = (kept**listing.failures).prod(axis=1)
        return mpmath.fdot(listing.weights, terms) / mpmath.fsum(listing.weights)

    with mpmath.workdps(60):
        expected = [float(moment(1)), float(mpmath.sqrt(moment(2) - moment(1) ** 2))]
    band = br.fit_competing(data, modes, method="exact", draws=10).reliability(age)
    np.testing.assert_allclose([band.mean, band.sd], expected, rtol=1e-9)


@pytest.mark.filterwarnings("ignore::bnprel.ReliabilityWarning")
@pytest.mark.parametrize("method", ["gibbs", "mcmc"])
@pytest.mark.parametrize(
    ("data", "modes"),
    [
        (br.Lifetimes([3, 60, 400, 2500], count=[4, 5, 7, 6]), UNKNOWN),
        # A wide posterior takes the moves that a narrow one turns down, so wrong ones show.
        (
            br.Lifetimes([400]),
            [br.WeibullMode(EARLY, a=0.5, b=9), br.WeibullMode(WEAR, a=0.5, b=9e4)],
        ),
    ],
    ids=["heavy ties", "one failure"],
)
def test_the_samplers_agree_with_the_exact_posterior(method, data, modes):
    exact = br.fit_competing(data, modes, method="exact", draws=10, rng=0)
    fit = br.fit_competing(data, modes, method=method, draws=2500, rng=0)
    error = SIGMAS / np.sqrt(fit.diagnostics.ess)
    for found, expected in [
        (fit.shape, exact.shape),
        (fit.reliability([10, 1000]), exact.reliability([10, 1000])),
    ]:
        np.testing.assert_array_less(np.abs(found.mean - expected.mean), error * expected.sd)
        # A spread's error is sqrt(kurtosis - 1) / 2 times a mean's, and the kurtosis is under 9.
        np.testing.assert_allclose(found.sd, expected.sd, rtol=np.sqrt(2) * error)


@pytest.mark.parametrize(
    ("failures", "modes"),
    [
        (10**6, [br.WeibullMode(shape, a=2, b=3) for shape in (1, 2)]),
        (80, [*UNKNOWN, UNKNOWN[0]]),
    ],
    ids=["hours of work", "gigabytes of states"],
)
def test_an_exact_fit_that_is_out_of_reach_is_refused_before_it_starts(failures, modes):
    data = br.Lifetimes([100, 1000], count=[failures // 2] * 2)
    with pytest.raises(ValueError, match="too many for the exact method"):
        br.fit_competing(data, modes, method="exact")

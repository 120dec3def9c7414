"""One population's life distribution, by whichever model can use the data."""

from typing import Any

from numpy.typing import ArrayLike

from bnprel.autopsy.prior import MixtureOfDirichlet
from bnprel.beta_stacy import BetaStacy
from bnprel.lifetimes import Lifetimes, as_lifetimes, has_intervals
from bnprel.posterior.base import Posterior
from bnprel.running import Runner, Seed
from bnprel.system.evidence import Evidence
from bnprel.system.survival import SurvivalFit


def fit_survival(
    data: Lifetimes | ArrayLike,
    *,
    prior: BetaStacy | Posterior | MixtureOfDirichlet | None = None,
    draws: int | None = None,
    warmup: int | None = None,
    chains: int | None = None,
    rng: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Estimate one life distribution, without assuming its form.

    With no prior the mean is the Kaplan-Meier curve. The limits stay honest before the first
    failure: 59 units that all survive a test show 95% reliability with 95% one-sided confidence.

    >>> fit = fit_survival(Lifetimes([500], failed=[False], count=[59]))
    >>> print(f"{fit.reliability(500, level=0.90).lower:.4f}")
    0.9505

    Failures within intervals, or a `MixtureOfDirichlet` prior, are sampled as in `fit_autopsy`.
    Only then are `draws`, `warmup`, `chains` and `rng` used, and the fit has no `update`.
    """
    lifetimes = as_lifetimes("data", data)
    if isinstance(prior, MixtureOfDirichlet) or (prior is None and has_intervals(lifetimes)):
        # Most fits never need the sampler, and should not wait for its import.
        from bnprel.autopsy.part import fit_intervals

        given = {"draws": draws, "warmup": warmup, "chains": chains}
        plan = {name: value for name, value in given.items() if value is not None}
        return fit_intervals(lifetimes, prior, **plan, rng=rng, threads=threads, progress=progress)
    runner = Runner(threads, progress)
    evidence = Evidence.from_prior("prior", prior).with_data("data", lifetimes)
    return SurvivalFit(evidence, None, runner)._announced()

"""The prior of a type that is given none, which is set from the counts in its records."""

from collections.abc import Mapping, Sequence
from statistics import geometric_mean

from bnprel.autopsy.beliefs import known, lognormal
from bnprel.autopsy.prior import RATE_SIGMA, MixtureOfDirichlet, Settled
from bnprel.autopsy.tally import Tally
from bnprel.posterior.summary import counted

_UNITS, _MORE_IF_ALL_DIE, _FAILURES = 3.0, 3.0, 0.8
_FEW_DEATHS, _MANY_DEATHS = 10, 30
_HOLD = 0.8
_MOST_ADDED = 3


def settled_priors(
    given: Mapping[str, MixtureOfDirichlet], tallies: Mapping[str, Tally]
) -> list[Settled]:
    """Each type's prior, with whatever was not given filled in from the records."""
    # A type with no records borrows its time scale from the others.
    pooled = max(filter(None, (tally.typical_life for tally in tallies.values())), default=None)
    own = {name: tally for name, tally in tallies.items() if name not in given and tally.records}
    # A whole failure added to each of many parts would add up to many in their system.
    added = min(1.0, _MOST_ADDED / len(tallies))
    deaths = {name: tally.deaths(added) for name, tally in own.items()}
    precisions = {name: _precision(tally, deaths[name]) for name, tally in own.items()}
    # A cause's weight is in proportion to its precision, so rivals for the blame share one.
    if rivals := [name for name, tally in own.items() if tally.is_contested]:
        precisions |= dict.fromkeys(rivals, geometric_mean(precisions[name] for name in rivals))

    def settled(name: str, tally: Tally) -> Settled:
        if name in own:
            precision = float(f"{precisions[name]:.2g}")
            return _exponential(tally, tally.exposure / deaths[name], precision)
        prior = given.get(name, MixtureOfDirichlet())
        return prior._settled(name, tally.typical_life or pooled, tally.units_per_failure)

    return [settled(name, tally) for name, tally in tallies.items()]


def too_thin(dead: Sequence[int]) -> list[str]:
    """A doubt about a block, given how often each of its types with the default was found dead."""
    if len(dead) <= _MOST_ADDED or sum(dead) >= _FEW_DEATHS:
        return []
    return [
        f"with {counted(sum(dead), 'death')} among {len(dead)} parts, the default prior weighs "
        "about as much as the records, and the limits are too narrow. Give priors, or pool like "
        "parts with types="
    ]


def _precision(tally: Tally, deaths: float) -> float:
    """Where the records have no failure or no survivor, the limits are far too narrow unless the
    family expects a good part of a unit there. With rare failures that takes many units."""
    dead = min(deaths / tally.records, 1.0)
    # With many deaths the further units only narrow the limits past the records.
    further = (_UNITS - 1 + _MORE_IF_ALL_DIE * dead) / max(tally.dead / _MANY_DEATHS, 1) ** 2
    return 1 + further + _FAILURES * tally.surely_alive / dead


def _exponential(tally: Tally, life: float, precision: float) -> Settled:
    """Survivors count for little in the rate's posterior (see `pull`), so the more of them there
    are, the closer its prior holds it to the failures over the time on test."""
    sigma = RATE_SIGMA * (1 + tally.dead) ** (-_HOLD * tally.surely_alive)
    rate = lognormal(1 / life, sigma)
    return Settled("exponential", rate, known(1.0), known(precision), life, is_default=True)

"""Ways in which data can stray from a curve, and how often replicates stray as far."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bnprel.checking.replicates import Replicates
from bnprel.checks import Floats

MEANINGS = {
    "count": ("there are too few failures", "there are too many failures"),
    "trend": (
        "failures come earlier than the fit expects",
        "failures come later than the fit expects",
    ),
    "bend": ("too many failures come in mid-life", "too many failures come early and late"),
    "stretch": ("", "one stretch of ages has too many failures, or too few"),
    "scatter": ("", "the groups' counts differ more than the fit expects"),
}
"""For each discrepancy, what it means for the data to lie below the replicates, and above."""
_STRETCHES = 8
_MOST_FREEDOM = 0.75
_FEW_REPLICATES = 5
_ROUNDING, _SMALLEST_P = 1e-9, 1e-12


@dataclass(frozen=True)
class Verdict:
    p_value: float
    above: bool
    has_power: bool
    """False if the fit was free to follow the data in this respect, whatever they were."""


@dataclass(frozen=True)
class Excess:
    """Failures seen less those expected, and its variance. Rows are the data, then replicates."""

    amount: Floats
    variance: Floats
    spread: Floats
    """How the real excess moves from one draw of the curve to another."""
    noise: float
    """The variance that `spread` would have in a fit that rested on these data alone."""
    signed: bool = True
    """False for a plain count of failures, whose `variance` is then the number expected."""

    def __add__(self, other: Self) -> "Excess":
        return Excess(
            self.amount + other.amount,
            self.variance + other.variance,
            self.spread + other.spread,
            self.noise + other.noise,
        )

    @property
    def surprise(self) -> Floats:
        """Like a z score, but tempered for small counts: P(z or more) <= exp(-z**2 / 2).

        That is Chernoff's bound for a count, and Bennett's where failures have weights up to 1.
        """
        variance = self.variance + 1e-30
        size = np.abs(self.amount) if self.signed else self.amount
        exponent = (variance + size) * np.log1p(np.maximum(size / variance, -1 + 1e-15)) - size
        return np.asarray(np.sign(self.amount) * np.sqrt(2 * np.maximum(exponent, 0)))

    @property
    def freedom(self) -> float:
        """The posterior's variance over the data's: 1 where the data alone settle the fit."""
        return float(self.spread.var(axis=0).sum() / self.noise) if self.noise > _ROUNDING else 1.0

    def verdict(self) -> Verdict:
        real, drawn = self.surprise
        above = bool((drawn >= real - _ROUNDING).sum() <= (drawn <= real + _ROUNDING).sum())
        side = 1 if above else -1
        return _judged(_tail(side * real, side * drawn, 1) * 2, above, self.freedom)

    def worst_column(self) -> Verdict:
        real, drawn = np.abs(self.surprise).max(axis=-1)
        return _judged(_tail(real, drawn, 2 * self.amount.shape[-1]), True, self.freedom)


def _judged(p_value: float, above: bool, freedom: float) -> Verdict:
    return Verdict(min(max(p_value, _SMALLEST_P), 1.0), above, freedom < _MOST_FREEDOM)


def _tail(real: Floats, drawn: Floats, chances: int | None) -> float:
    """The share of replicates that stray as far. A bound serves where there are too few to tell."""
    as_far = int((drawn >= real - _ROUNDING).sum())
    share = (as_far + 1) / (len(real) + 1)
    if as_far >= _FEW_REPLICATES or chances is None:
        return share
    return min(share, chances * float(np.exp(-(np.maximum(real, 0) ** 2) / 2).mean()))


def scatter(squares: Floats, freedom: float) -> Verdict:
    """From each row's sum, over groups, of squared surprises."""
    return _judged(_tail(squares[0], squares[1], None), True, freedom)


class Residuals:
    """Each cell's excess of failures, in the data and in the replicates."""

    def __init__(self, found: Replicates) -> None:
        self._found = found
        self._expected = np.stack([found.real.at_risk, found.drawn.at_risk]) * found.hazards
        self._amount = np.stack([found.real.failures, found.drawn.failures]) - self._expected
        self._variance = self._expected * (1 - found.hazards)
        self._noise = self._variance[0].mean(axis=0)

    def _weighed(self, weights: Floats) -> Excess:
        return Excess(
            np.einsum("hdc,dc->hd", self._amount, weights),
            np.einsum("hdc,dc->hd", self._variance, weights**2),
            self._amount[0] @ weights.mean(axis=0),
            float(self._noise @ weights.mean(axis=0) ** 2),
        )

    def shapes(self, rank: Floats) -> dict[str, Excess]:
        """`rank` runs from 0 in the earliest cells to 1 in the latest."""
        rank = np.broadcast_to(rank, self._found.hazards.shape)
        return {
            "trend": self._weighed(2 * rank - 1),
            "bend": self._weighed(6 * rank * (rank - 1) + 1),
        }

    def verdicts(self) -> dict[str, Verdict]:
        """Ages are ranked by the share of the expected failures that come before them."""
        found, noise = self._found, float(self._noise.sum())
        passed = np.cumsum(found.expected, axis=1)
        rank = (passed - found.expected / 2) / np.maximum(passed[:, -1:], 1e-300)
        ends = np.flatnonzero(found.may_cut)
        reached = passed.mean(axis=0)[ends]
        shares = (np.arange(1, _STRETCHES) + 1e-6) / _STRETCHES
        cuts = ends[np.searchsorted(reached, shares * reached[-1])] + 1
        starts = np.union1d(0, cuts[cuts < len(found.ages)])
        strayed, due = (np.add.reduceat(x, starts, axis=-1) for x in (self._amount, self._expected))
        total = strayed.sum(axis=-1)
        return {
            "count": Excess(total, due.sum(axis=-1), total[0], noise, signed=False).verdict(),
            **{name: excess.verdict() for name, excess in self.shapes(rank).items()},
            "stretch": Excess(strayed, due, strayed[0], noise, signed=False).worst_column(),
        }

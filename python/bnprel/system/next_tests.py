"""Which node's further tests would narrow a system's limits most."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bnprel import checks
from bnprel.checks import Floats
from bnprel.doubts import warn
from bnprel.lifetimes import Lifetimes
from bnprel.posterior.beta_law import Band
from bnprel.posterior.ranking import ranking_picture
from bnprel.posterior.section import Result, Section
from bnprel.posterior.summary import Table, chance, counted, figure
from bnprel.system.curve import CurvePosterior
from bnprel.system.system import SharedPartError, SystemFit

_MOST_UNITS = 1_000_000
_OUTCOMES = 12
"""Likely numbers of failures, each of which costs a refit."""
_MOST_FAILURE_AGES = 32
_SUREST = 1e15


@dataclass(frozen=True, repr=False)
class NextTests(Result):
    """Each array has an entry for each of `nodes`, which stand best first."""

    nodes: tuple[str, ...]
    narrowing: Floats
    """The expected fall in `width`. It is negative where tests are likely to widen the limits."""
    cost: Floats
    """Of all the units."""
    narrowing_per_cost: Floats
    width: float
    """The upper limit less the lower, as they stand."""
    time: float
    units: int
    test_age: float
    level: float
    _spread: Floats = field(repr=False)
    _doubts: list[str] = field(repr=False)

    def _section(self) -> Section:
        plan = f"{counted(self.units, 'more unit')} to age {self.test_age:,.10g}"
        sentences = [
            f"The {self.level * 100:g}% limits on reliability at age {self.time:,.10g} are "
            f"{chance(self.width)} apart.",
            f"Testing {plan} does most for its cost on {self.nodes[0]}, where it is expected to "
            f"narrow them by {self.narrowing[0] / self.width:.0%}."
            if self.narrowing[0] > 0
            else f"Testing {plan} is not expected to narrow them, at any one node.",
        ]
        columns = (self.nodes, self.narrowing, self.cost, self.narrowing_per_cost)
        rows = [
            [node, f"{gain:.3g}", figure(cost), f"{rate:.3g}"]
            for node, gain, cost, rate in zip(*columns, strict=True)
        ]
        header = ["node", "expected narrowing", "cost", "narrowing / cost"]
        rates = np.column_stack([self.narrowing, self._spread]) / self.cost[:, None]
        ranked = dict(zip(self.nodes, rates.tolist(), strict=True))
        caption = "How much the limits narrow, for each unit of cost."
        legend = ("expected", "likely outcomes")
        picture = ranking_picture(caption, ranked, "Narrowing / cost", legend)
        record = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        table = Table(f"Testing {plan}", header, rows)
        return Section(
            "next_tests",
            "What to test next",
            sentences,
            record,
            [table],
            [picture],
            doubts=self._doubts,
        )


def next_tests(
    fit: SystemFit,
    t: float,
    *,
    units: int = 10,
    test_age: float | None = None,
    cost: Mapping[str, float] | None = None,
    level: float = 0.95,
) -> NextTests:
    """Rank a system's nodes by how much more tests would narrow its limits at the age `t`.

    Parameters
    ----------
    units, test_age
        The test that each node would get: this many new units, each run to this age (by default
        `t`) unless it fails.
    cost
        The cost of testing one unit, by part, type or block. Only the nodes named are ranked. By
        default every node is, at a cost of 1.

    Examples
    --------
    >>> import bnprel as br
    >>> unfailed = lambda units: br.Lifetimes([100], failed=[False], count=[units])
    >>> fit = br.fit_system(br.series("a", "b"), {"a": unfailed(200), "b": unfailed(20)})
    >>> next_tests(fit, 100, units=20, cost={"a": 1, "b": 2, "system": 9}).nodes
    ('b', 'system', 'a')
    """
    if not isinstance(fit, SystemFit):
        raise checks.wrong_type("fit", "made by fit_system, in which any fit can be a node", fit)
    t, level = checks.positive("t", t), checks.level(level)
    units = checks.whole("units", units, least=1, most=_MOST_UNITS)
    test_age = t if test_age is None else checks.positive("test_age", test_age)
    prices = _prices(fit, cost)
    width, found, shared = _width(fit, t, level), {}, []
    for name in prices:
        try:
            found[name] = _narrowing(fit, name, units, min(t, test_age), t, level, width)
        except SharedPartError:
            if cost is not None:
                raise
            shared.append(name)
    doubts = [
        f"{checks.listed(shared)} cannot be ranked: a block that shares a part or type with the "
        "rest of the structure takes no tests of its own"
    ] * bool(shared)
    doubts += [
        f"test_age is {test_age:g}, but this model assumes no form of distribution, so running "
        f"past age {t:g} tells it nothing more about that age"
    ] * (test_age > t)
    for doubt in doubts:
        warn(doubt)
    nodes = tuple(sorted(found, key=lambda name: -found[name][0] / prices[name]))
    rows = checks.frozen(np.array([found[name] for name in nodes]))
    costs = checks.frozen(np.array([units * prices[name] for name in nodes]))
    rates = checks.frozen(rows[:, 0] / costs)
    plan = (t, units, test_age, level)
    return NextTests(nodes, rows[:, 0], costs, rates, width, *plan, rows[:, 1:], doubts)


def _prices(fit: SystemFit, cost: object) -> dict[str, float]:
    if cost is None:
        return dict.fromkeys([*fit._parts.types, *fit._parts.blocks], 1.0)
    given = checks.mapping("cost", cost, "costs, keyed by the names of nodes")
    if not given:
        raise ValueError("cost is empty, but it must name at least one node")
    fit._parts.check_names("cost", given)
    return {name: checks.positive(f"cost[{name!r}]", price) for name, price in given.items()}


def _width(fit: CurvePosterior, age: float, level: float) -> float:
    *_, lower, upper = fit._reliability(np.array([age]), level, 0.0, True)
    return float(upper[0] - lower[0])


def _narrowing(
    fit: SystemFit, name: str, units: int, end: float, age: float, level: float, width: float
) -> tuple[float, float, float]:
    """The mean, least and most over the likely outcomes of one test."""
    node = fit._node(name)
    failures, weights = _likely_outcomes(failure_chances(node, units, end))
    tests = (_outcome(node, units, count, end) for count in failures)
    gains = np.array([width - _width(fit._with_data({name: test}), age, level) for test in tests])
    return float(weights @ gains), gains.min(), gains.max()


def failure_chances(node: CurvePosterior, units: int, end: float) -> Floats:
    """The chance of each number of failures: a beta-binomial, midway between the guard's laws."""
    laws = node._band(np.array([end]), 0.0, True).laws(Band.OPTIMISTIC, Band.PESSIMISTIC)
    works, fails = laws.works.mean(), laws.fails.mean()
    variance = laws.variance.mean() + laws.fails.var()
    with np.errstate(all="ignore"):
        total = np.clip(np.nan_to_num(works * fails / variance - 1, nan=_SUREST), 1e-9, _SUREST)
    survive, fail = max(total * works, 1e-300), max(total * fails, 1e-300)
    count = np.arange(units)
    steps = (
        np.log((units - count) / (count + 1))
        + np.log(count + fail)
        - np.log(units - count - 1 + survive)
    )
    logs = np.append(0.0, np.cumsum(steps))
    chances = np.exp(logs - logs.max())
    return np.asarray(chances / chances.sum())


def _likely_outcomes(chances: Floats) -> tuple[list[int], Floats]:
    """Neighbouring numbers of failures are pooled at their mean, more finely in the tails."""
    below = np.cumsum(chances) - chances / 2
    strata = (np.arccos(1 - 2 * np.minimum(below, 1.0)) / np.pi * _OUTCOMES).astype(np.intp)
    strata = np.minimum(strata, _OUTCOMES - 1)
    weights = np.bincount(strata, chances)
    sums = np.bincount(strata, chances * np.arange(len(chances)))
    kept = weights > 1e-6
    return np.rint(sums[kept] / weights[kept]).astype(int).tolist(), weights[kept] / weights[
        kept
    ].sum()


def _outcome(node: CurvePosterior, units: int, failures: int, end: float) -> Lifetimes:
    """The failures fall evenly over the node's mean curve, or over time if that is flat."""
    groups = np.array_split(np.arange(failures), min(failures, _MOST_FAILURE_AGES) or 1)
    counts = np.array([len(group) for group in groups])
    shares, failed = (np.arange(len(counts)) + 0.5) / len(counts), node.cdf(end)
    ages = np.minimum(node.ppf(shares * failed), end) if failed > 0 else shares * end
    return Lifetimes(
        np.append(ages, end),
        failed=np.arange(len(ages) + 1) < len(ages),
        count=np.append(counts, units - failures),
    )

"""The evidence of a bathtub hazard with a known change point, by slow and obvious means."""

import itertools
import math
from dataclasses import dataclass, replace

import mpmath
import numpy as np
from scipy import integrate


@dataclass(frozen=True)
class Problem:
    time: np.ndarray
    failed: np.ndarray
    entry: np.ndarray
    change_point: float
    intensity: float
    scale: float
    index: float = 0.0
    floor: tuple[float, float] | None = None

    def exposed(self, age):
        if age < self.change_point:
            return np.maximum(np.minimum(self.time, age) - self.entry, 0).sum()
        return np.maximum(self.time - np.maximum(age, self.entry), 0).sum()

    def with_failure_at(self, age):
        """One more failure that adds no time on test, for the mean hazard."""
        more = {"time": age, "failed": True, "entry": age}
        return replace(self, **{k: np.append(getattr(self, k), v) for k, v in more.items()})

    def sides(self):
        """Each side's failures, from its outer end in."""
        ages = np.sort(self.time[self.failed])
        return ages[ages < self.change_point], ages[ages > self.change_point][::-1]

    def floor_moment(self, count):
        if self.floor is None:
            return mpmath.mpf(count == 0)
        shape, scale = map(mpmath.mpf, self.floor)
        tilt = 1 + scale * (self.time - self.entry).sum()
        return mpmath.rf(shape, count) * (scale / tilt) ** count / tilt**shape


def s_paths(n):
    inner = itertools.combinations_with_replacement(range(n), max(n - 1, 0))
    paths = [(0, *middle, n) for middle in inner] if n else [(0,)]
    return [path for path in paths if all(s <= j for j, s in enumerate(path))]


def path_sum(problem):
    """The paper's equation 34, term by term, for each set of failures that the floor could take."""
    p, knots = problem, np.unique([0, *problem.time, *problem.entry, problem.change_point])

    def over(start, end, function):
        ends = knots[(knots >= min(start, end)) & (knots <= max(start, end))]
        pieces = itertools.pairwise(ends)
        return p.intensity * sum(integrate.quad(function, *e, epsrel=1e-12)[0] for e in pieces)

    def tilt(age):
        return 1 + p.scale * p.exposed(age)

    known = {}

    def atom(age, m):
        if (age, m) not in known:
            size = math.gamma(m - p.index) / math.gamma(1 - p.index) * p.scale**m
            known[age, m] = size * over(age, p.change_point, lambda s: tilt(s) ** (p.index - m))
        return known[age, m]

    def paths(ages):
        return sum(
            math.prod(
                math.comb(j - 1 - s[j - 1], j - s[j]) * atom(ages[j - 1], s[j] - s[j - 1])
                for j in range(1, len(s))
                if s[j] > s[j - 1]
            )
            for s in s_paths(len(ages))
        )

    def by_kept(ages):
        counts = range(len(ages) + 1) if p.floor else [len(ages)]
        return {n: sum(map(paths, itertools.combinations(ages, n))) for n in counts}

    def exponent(age):
        return (tilt(age) ** p.index - 1) / p.index if p.index else math.log(tilt(age))

    left, right = map(by_kept, p.sides())
    total = sum(
        left[a] * right[b] * p.floor_moment(int(p.failed.sum()) - a - b)
        for a in left
        for b in right
    )
    return float(mpmath.log(total)) - over(0, knots[-1], exponent)


def slow_sweep(problem):
    """Full convolutions in extended precision, whose exponent needs no scaling, with each cell's
    integrals from mpmath. For the gamma process and data with no late entry."""
    p, wide = problem, np.longdouble
    knots = np.unique([0, *p.time, p.change_point])
    sides, log_void = [], mpmath.mpf(0)
    for ages in (knots[knots <= p.change_point], knots[knots >= p.change_point][::-1]):
        state = np.ones(1, wide)
        for outer, inner in itertools.pairwise(ages):
            for _ in range(np.count_nonzero(p.failed & (p.time == outer))):
                state = np.append(wide(0), state * np.arange(1, len(state) + 1))
            middle, width = (outer + inner) / 2, abs(mpmath.mpf(inner) - mpmath.mpf(outer))
            at_risk = int(np.count_nonzero(p.time > middle))
            low = 1 / mpmath.mpf(p.scale) + p.exposed(middle) - at_risk * width / 2
            high, rate = low + at_risk * width, mpmath.mpf(p.intensity) / at_risk
            log_void -= rate * mpmath.fsum(
                sign * y * (mpmath.log(p.scale * y) - 1) for sign, y in ((1, high), (-1, low))
            )
            m = np.arange(1, len(state), dtype=wide)
            growth = wide(str(mpmath.log(high / low)))
            sized = np.append(growth, -np.expm1(-m * growth) / m / wide(str(low)) ** m)
            sized *= wide(str(rate))
            terms = np.ones(len(state), wide)
            for k in range(1, len(state)):
                terms[k] = sized[:k] @ terms[:k][::-1] / k
            state = np.convolve(state[::-1], terms)[: len(state)][::-1]
        sides.append(state / np.cumprod(np.maximum(np.arange(len(state), dtype=wide), 1)))
    tied = int(np.count_nonzero(p.failed & (p.time == p.change_point)))
    totals = [mpmath.mpf(np.format_float_scientific(x)) for x in np.convolve(*sides)]
    total = mpmath.fsum(x * p.floor_moment(n + tied) for n, x in enumerate(totals))
    return float(mpmath.log(total) + log_void)

"""Doss, Huffer and Lawson's sampler as they give it: values in lists, and a scan for every draw.

It takes exponential bases with gamma priors, distinct system ages, and distinct types of part.
"""

import math
import random

import numpy as np

from tests.reference import structures

# The C-17 fuel quantity computer: Table 1 of the paper, and its prior.
C17_TREE = (1, "AB")
C17_FAILURES = [43.4, 236.8, 244.0]
_BOTH_ALIVE = [(age, math.inf) for age in (819.6, 85.0, 476.4, 24.5, 71.7, 68.4, 173.4)]
C17_SETS = {
    "A": [(15.4, math.inf), (181.8, math.inf), *_BOTH_ALIVE],
    "B": [(11.9, 15.4), (174.4, 181.8), *_BOTH_ALIVE],
}
C17_PRIOR = (6.04424, 6835.32)


class PlainSampler:
    """`autopsies` are (age, dead parts), `sets` each part's (after, until), `prior` the gamma's
    shape and rate. With `wrong_weights`, Lemma 1 multiplies by the chance of dying earlier,
    where it should divide."""

    def __init__(self, tree, autopsies, sets, prior, precision, seed, *, wrong_weights=False):
        self.prior, self.precision, self.wrong_weights = prior, precision, wrong_weights
        self.random = random.Random(seed)
        parts = structures.parts(tree)
        self.rates = dict.fromkeys(parts, prior[0] / prior[1])
        self.sets = {part: [] for part in parts}
        self.candidates = []
        for age, dead in autopsies:
            alive = set(parts) - set(dead)
            self.candidates.append([p for p in sorted(dead) if structures.works(tree, alive | {p})])
            for part in parts:
                own = (age, math.inf) if part in alive else (0, age)
                self.sets[part].append((age, age) if part == self.candidates[-1][0] else own)
        self.ages = [age for age, _ in autopsies]
        for part, own in sets.items():
            self.sets[part] += own
        self.lives = {part: [self.fresh(part, *s) for s in self.sets[part]] for part in parts}

    def mass(self, part, low, high):
        return math.exp(-self.rates[part] * low) * -math.expm1(-self.rates[part] * (high - low))

    def fresh(self, part, low, high):
        rate = self.rates[part]
        return low - math.log1p(self.random.random() * math.expm1(-rate * (high - low))) / rate

    def others(self, part, index):
        return self.lives[part][:index] + self.lives[part][index + 1 :]

    def redraw(self, part, index):
        low, high = self.sets[part][index]
        closed = index >= len(self.ages)
        atoms = [x for x in self.others(part, index) if low < x < high or (closed and x == high)]
        place = self.random.random() * (len(atoms) + self.precision * self.mass(part, low, high))
        old = low < high and place < len(atoms)
        self.lives[part][index] = atoms[int(place)] if old else self.fresh(part, low, high)

    def choose_cause(self, index):
        """Lemma 1. With distinct ages, at most one candidate's urn has an atom at this one."""
        age, candidates = self.ages[index], self.candidates[index]
        weights = [self.others(part, index).count(age) for part in candidates]
        if not any(weights):
            for rank, part in enumerate(candidates):
                earlier = sum(x < age for x in self.others(part, index))
                earlier += self.precision * self.mass(part, 0, age)
                density = self.precision * self.rates[part] * self.mass(part, age, math.inf)
                weights[rank] = density * earlier if self.wrong_weights else density / earlier
        (cause,) = self.random.choices(candidates, weights)
        for part in candidates:
            self.sets[part][index] = (age, age) if part == cause else (0, age)

    def clusters(self, part):
        """For each distinct value: its members, and the intersection of their sets."""
        members = {}
        for index, life in enumerate(self.lives[part]):
            members.setdefault(life, []).append(index)
        for indices in members.values():
            lows, highs = zip(*(self.sets[part][index] for index in indices), strict=True)
            yield indices, max(lows), min(highs)

    def sweep(self, extra_step=True):
        for part, lives in self.lives.items():
            distinct = set(lives)
            shape, rate = self.prior[0] + len(distinct), self.prior[1] + sum(distinct)
            self.rates[part] = self.random.gammavariate(shape, 1 / rate)
        for index in range(max(map(len, self.lives.values()))):
            if index < len(self.ages):
                self.choose_cause(index)
            for part, lives in self.lives.items():
                if index < len(lives):
                    self.redraw(part, index)
        for part, lives in self.lives.items() if extra_step else ():
            for indices, low, high in list(self.clusters(part)):
                value = self.fresh(part, low, high)
                for index in indices:
                    lives[index] = value

    def causes(self):
        """Autopsies by parts: 1 for the last to fail."""
        rows = [[own[i] == age for own in self.lives.values()] for i, age in enumerate(self.ages)]
        return np.array(rows, float)

    def new_life(self, part):
        lives = self.lives[part]
        place = self.random.random() * (len(lives) + self.precision)
        return lives[int(place)] if place < len(lives) else self.fresh(part, 0, math.inf)

    def mean_life(self, part, over_sets):
        """The mean of the paper's (2.12), or with `over_sets` of its (2.13)."""
        rate, lives = self.rates[part], self.lives[part]
        total = 0 if over_sets else sum(lives)
        for indices, low, high in self.clusters(part) if over_sets else ():
            width = high - low
            cut = width / math.expm1(rate * width) if 0 < width < math.inf else 0
            total += len(indices) * (low + 1 / rate - cut if width else low)
        return (total + self.precision / rate) / (len(lives) + self.precision)


def c17(precision, seed):
    autopsies = [(age, "AB") for age in C17_FAILURES]
    return PlainSampler(C17_TREE, autopsies, C17_SETS, C17_PRIOR, precision, seed)

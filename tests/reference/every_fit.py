"""One small simulated data set, and every kind of posterior that can be made from it."""

from dataclasses import dataclass, replace

import bnprel as br
import numpy as np
from scipy import stats

_RNG = np.random.default_rng(5)
_ROWS = 18
_LIVES = np.round(10 * _RNG.weibull(1.4, _ROWS), 1) + 0.1
_TABLE = {
    "time": np.minimum(_LIVES, 16),
    "failed": (_LIVES < 16) & (_RNG.random(_ROWS) < 0.85),
    "count": _RNG.integers(1, 3, _ROWS),
    "label": np.arange(_ROWS) % 3,
}
PLANT = br.series("0", br.parallel("1", "2", name="pair"))


@dataclass(frozen=True)
class Form:
    """Ways of giving the same evidence, none of which may change an answer."""

    unit: float = 1.0
    shuffled: bool = False
    repeated: bool = False
    threads: int = 1

    @property
    def rows(self):
        order = np.random.default_rng(0).permutation(_ROWS) if self.shuffled else np.arange(_ROWS)
        return np.repeat(order, _TABLE["count"][order]) if self.repeated else order

    def column(self, name, label=None):
        rows = self.rows if label is None else self.rows[_TABLE["label"][self.rows] == label]
        if name == "count" and self.repeated:
            return None
        return _TABLE[name][rows] * self.unit if name == "time" else _TABLE[name][rows]

    def lives(self, label=None):
        time, failed, count = (self.column(name, label) for name in ("time", "failed", "count"))
        return br.Lifetimes(time, failed=failed, count=count)

    def inspections(self):
        after = np.floor(self.column("time") / self.unit / 4) * 4 * self.unit
        until = np.where(self.column("failed"), after + 4 * self.unit, np.inf)
        return br.Lifetimes.from_intervals(after, until, count=self.column("count"))

    def by_label(self):
        return {str(label): self.lives(label) for label in range(3)}

    def autopsies(self):
        dead = [["0"], ["1", "2"], ["0", "2"]]
        each = replace(self, repeated=True)
        rows = zip(each.column("time"), each.column("label"), strict=True)
        return [br.Autopsy(age, dead[label]) for age, label in rows]

    @property
    def chains(self):
        return {"draws": 100, "warmup": 50, "chains": 2, "rng": 1, "threads": self.threads}


def _system(form):
    data = form.by_label() | {"system": form.lives()}
    return br.fit_system(PLANT, data, threads=form.threads)


def _borrowing(form):
    priors = {"1": _groups(form, "exact")["1"]}
    return br.fit_system(PLANT, {"0": form.lives(0), "2": form.lives(2)}, priors=priors)


def _competing(form, method, modes=2):
    causes = [[0, 1, None][label] for label in form.column("label")]
    return br.fit_competing(form.lives(), modes, causes=causes, method=method, **form.chains)


def _hazard(form, method, **options):
    return br.fit_hazard(form.lives(), method=method, **options, **form.chains)


def _autopsy(form):
    return br.fit_autopsy(PLANT, form.autopsies(), data={"1": form.lives(1)}, **form.chains)


def _groups(form, method, **options):
    return br.fit_groups(form.by_label(), method=method, **options, **form.chains)


def _expert(form):
    return br.BetaStacy.from_distribution(stats.expon(scale=9 * form.unit), precision=3)


FITS = {
    "survival": lambda form: br.fit_survival(form.lives(), threads=form.threads),
    "survival with a prior": lambda form: br.fit_survival(form.lives(), prior=_expert(form)),
    "survival of intervals": lambda form: br.fit_survival(form.inspections(), **form.chains),
    "system": _system,
    "a system's block": lambda form: _system(form)["pair"],
    "system with a fit as a node": _borrowing,
    "competing, exact": lambda f: _competing(f, "exact", [br.WeibullMode(1), br.WeibullMode(2)]),
    "competing, mcmc": lambda form: _competing(form, "mcmc"),
    "one mode": lambda form: _competing(form, "mcmc")[1],
    "hazard, exact": lambda form: _hazard(form, "exact"),
    "hazard, binned": lambda form: _hazard(form, "binned"),
    "hazard, gibbs": lambda form: _hazard(form, "gibbs", shape="increasing"),
    "hazard, sip": lambda form: _hazard(form, "sip", shape="decreasing"),
    "hazard with a covariate": lambda f: _hazard(f, "auto", covariates={"x": f.column("label")}),
    "autopsy": _autopsy,
    "a part in an autopsy": lambda form: _autopsy(form)["2"],
    "groups, exact": lambda form: _groups(form, "exact"),
    "groups, gibbs, Weibull": lambda form: _groups(form, "gibbs", shape=None),
    "one group": lambda form: _groups(form, "exact")["0"],
}

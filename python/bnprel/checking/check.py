"""`check_fit`: the real data against data that the fit would give."""

from functools import partial
from typing import TYPE_CHECKING

from bnprel import checks
from bnprel.checking.findings import Checker, Finding, best_of
from bnprel.checking.subjects import Grouped, curves_in, own_lives, time_in_service, without_lives
from bnprel.parts import UnknownNameError
from bnprel.posterior.base import Posterior
from bnprel.posterior.section import Picture, Result, Section
from bnprel.posterior.summary import Table, counted
from bnprel.running import Runner, Seed, generator

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS, _MOST_PICTURES, _MOST_NAMED = 40, 4, 3
_TOGETHER = "all groups"


class FitCheck(Result):
    """How a fit's data compare with replicates of them.

    Attributes
    ----------
    p_value
        For the whole fit, allowing for the number of nodes and discrepancies looked at.
    misfits
        The nodes or groups whose data the fit does not explain, worst first.
    has_power
        False if the fit was free to follow any data, so that passing means nothing.
    """

    def __init__(
        self,
        findings: dict[str, Finding],
        together: Finding | None,
        size: int,
        level: float,
        unit: str | None,
    ) -> None:
        self._unit = unit
        self._size, self._level, self._member = size, level, "group" if together else "node"
        self._own, self._findings = findings, dict(findings)
        # The sum over groups gets half of the chance of a false alarm; the groups share the rest.
        looks = max(1, sum(each.has_power for each in findings.values())) * (2 if together else 1)
        adjusted = {name: best_of(looks, each.p_value) for name, each in findings.items()}
        if together:
            name = _TOGETHER
            while name in findings:
                name += " together"
            self._findings[name], adjusted[name] = together, best_of(2, together.p_value)
        self._ranked = sorted(
            adjusted,
            key=lambda n: (adjusted[n], not self._findings[n].has_power, self._findings[n].p_value),
        )
        self.p_value = adjusted[self._ranked[0]]
        self.misfits = [name for name in self._ranked if adjusted[name] < 1 - level]
        self.has_power = bool(self.misfits) or any(f.has_power for f in self._findings.values())

    @property
    def p_values(self) -> dict[str, dict[str, float]]:
        """For each node or group, the predictive p-value of each discrepancy by itself."""
        return {
            name: {kind: verdict.p_value for kind, verdict in finding.verdicts.items()}
            for name, finding in self._findings.items()
        }

    @property
    def _only_totals(self) -> bool:
        return all(f.envelope and f.envelope.ages is None for f in self._own.values())

    def plot(self, ax: "Axes | None" = None, *, node: str | None = None) -> "Axes":
        """Draw the data in the envelope of the replicates: for `node`, or else the worst."""
        from bnprel.checking.plot import plot_counts, plot_envelope

        if node is not None and node not in self._own:
            hint = checks.suggestion(node, self._own)
            raise UnknownNameError(f"node is {node!r}, which was not checked. {hint}")
        names = [name for name in self._ranked if name in self._own] if node is None else [node]
        envelopes = {n: shown for n in names[:_MOST_ROWS] if (shown := self._own[n].envelope)}
        if self._only_totals:
            return plot_counts(ax, envelopes, len(names))
        name = names[0] if len(self._own) > 1 else None
        return plot_envelope(ax, envelopes[names[0]], name, self._unit)

    def _sentences(self) -> list[str]:
        several, p_value = (
            len(self._findings) > 1,
            f"p = {_shown(self.p_value)}".replace("= <", "<"),
        )
        if self.misfits:
            words = [f"The data do not agree with the fit ({p_value})."]
            for name in self.misfits[:_MOST_NAMED]:
                meaning = self._findings[name].meaning
                words.append(f"In {name!r}, {meaning}." if several else f"{meaning.capitalize()}.")
        elif self.has_power:
            words = [f"The data look like those that the fit would give ({p_value})."]
        else:
            words = [
                "This check has no power: the fit was free to follow its own data, so it would",
                "pass whatever they were. Compare it with another model by cross-validation.",
            ]
        if self._only_totals:
            words.append(
                "Totals can show a prior or a pooling that is at odds with the counts, but not "
                "whether the failure rate is constant with age."
            )
        return words

    def _verdict(self, name: str) -> str:
        if name in self.misfits:
            return "misfit"
        return "agrees" if self._findings[name].has_power else "no power"

    def _section(self) -> Section:
        kinds = list(dict.fromkeys(k for each in self._findings.values() for k in each.verdicts))
        rows = []
        for name in self._ranked[:_MOST_ROWS]:
            finding = self._findings[name]
            cells = {
                kind: _shown(v.p_value)
                if v.has_power or v.p_value < 1 - self._level
                else f"({_shown(v.p_value)})"
                for kind, v in finding.verdicts.items()
            }
            figures = [f"{finding.failures:,}", *(cells.get(kind, "") for kind in kinds)]
            rows.append([name, self._verdict(name), *figures])
        title = (
            f"Predictive p-values from {counted(self._size, 'replicate')}; in brackets, no power"
        )
        if len(rows) < len(self._ranked):
            title += f" (the worst {len(rows)} of {len(self._ranked):,})"
        header = [self._member if len(self._findings) > 1 else "", "verdict", "failures", *kinds]
        nodes = {
            name: {"verdict": self._verdict(name), "p_values": p_values}
            for name, p_values in self.p_values.items()
        }
        record = {"p_value": self.p_value, "has_power": self.has_power, "replicates": self._size}
        sentences = self._sentences()
        return Section(
            "check",
            "Check of the fit",
            sentences,
            record | {"misfits": self.misfits, "nodes": nodes},
            [Table(title, header, rows, labels=2)],
            self._pictures(),
            doubts=sentences[:1] if self.misfits else (),
        )

    def _pictures(self) -> list[Picture]:
        if self._only_totals:
            caption = "Each group's failures, and the range of the replicates'."
            return [Picture(caption, self.plot, rows=min(len(self._own), _MOST_ROWS))]
        names = [name for name in self._ranked if name in self._own]
        telling = [name for name in names if self._verdict(name) != "no power"] or names[:1]
        caption = "The data's Kaplan-Meier curve, in the envelope of the replicates' curves."
        return [Picture(caption, partial(self.plot, node=n)) for n in telling[:_MOST_PICTURES]]


def _shown(p_value: float) -> str:
    if p_value < 1e-6:
        return "< 1e-06"
    return f"{p_value:.2f}" if p_value >= 0.1 else f"{p_value:.2g}"


def check_fit(
    fit: Posterior,
    *,
    replicates: int = 2000,
    level: float = 0.95,
    rng: Seed = 0,
    progress: bool | None = None,
) -> FitCheck:
    """Compare a fit's data with data drawn from it, under the same entry and censoring.

    A system is checked at each node that has tests, and a fit of groups in each group. `level` is
    the probability within the envelope, and a p-value below `1 - level` is called a misfit.

    >>> from bnprel import fit_survival
    >>> check_fit(fit_survival([3, 5, 8, 13, 21])).has_power
    False
    """
    curves, level = curves_in("fit", fit), checks.level(level)
    size = checks.whole("replicates", replicates, least=100, most=100_000)
    joint = isinstance(fit, Grouped) and getattr(fit, "diagnostics", None) is not None
    lives = {name: data for name, curve in curves.items() if (data := own_lives(curve)) is not None}
    fleet = list(lives.values()) if isinstance(fit, Grouped) else []
    checker, findings = Checker(size, level, generator(rng), joint, fleet), {}
    with Runner(progress=progress).reporting("Replicating the data") as show:
        for done, (name, curve) in enumerate(curves.items()):
            show(done / len(curves))
            if name in lives:
                findings[name] = checker.lives(curve, lives[name])
            elif exposure := time_in_service(curve):
                findings[name] = checker.totals(curve, exposure)
    if not findings:
        raise without_lives("fit", "check it against")
    pooled = isinstance(fit, Grouped) and len(findings) > 1
    together = checker.together(fit._totals()[0]) if pooled else None
    return FitCheck(findings, together, size, level, fit._time_unit())

"""Autopsies and life data, checked and put in one order, so that theirs changes nothing."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bnprel import checks
from bnprel._core import autopsy as core
from bnprel.autopsy.findings import Finding, as_finding, contradiction, spare_parts
from bnprel.autopsy.prior import Settled
from bnprel.autopsy.records import Autopsy
from bnprel.autopsy.tally import Tally
from bnprel.checks import Flags, Floats
from bnprel.lifetimes import Lifetimes, as_lifetimes
from bnprel.parts import Parts
from bnprel.running import Runner
from bnprel.structure import Structure, blocks

_AGES = (1e-100, 1e100)
_AGE_RULE = "this model takes failures and inspections at ages from 1e-100 to 1e100"


class RecordError(ValueError):
    """An autopsy that cannot be true of the structure."""

    def __init__(self, index: int, record: Autopsy, reason: str) -> None:
        super().__init__(index, record, reason)
        self.index, self.record, self.reason = index, record, reason

    def __str__(self) -> str:
        return f"autopsies[{self.index}], at age {self.record.time:g}: {self.reason}"


@dataclass(frozen=True)
class _Assembly:
    """A block that has records of its own."""

    structure: Structure
    kinds: list[int]
    findings: list[Finding]
    causes: list[list[int]]


class Evidence:
    def __init__(self, parts: Parts, autopsies: object, data: object, runner: Runner) -> None:
        self._parts, self._runner = parts, runner
        self.autopsies = _as_autopsies(autopsies)
        given = checks.mapping("data", data, "Lifetimes, keyed by the names of parts")
        parts.check_names("data", given)
        lifetimes = {name: as_lifetimes(f"data[{name!r}]", own) for name, own in given.items()}
        rows = {name: _rows(f"data[{name!r}]", own) for name, own in lifetimes.items()}
        self.totals = {name: (own.failures, own.suspensions) for name, own in lifetimes.items()}
        """The failures and suspensions recorded under each name, with the autopsies."""
        failed, whole = sum(record.failed for record in self.autopsies), parts.structure.name
        failures, suspensions = self.totals.get(whole, (0, 0))
        self.totals[whole] = failures + failed, suspensions + len(self.autopsies) - failed
        ages = np.array([record.time for record in self.autopsies])
        ends = np.where([record.failed for record in self.autopsies], ages, np.inf)
        torn_down = np.column_stack([ages, ends, np.ones(len(ages))])
        seen = rows | {whole: np.vstack([torn_down, rows.get(whole, np.empty((0, 3)))])}
        self.observed = {
            name: Lifetimes.from_intervals(own[:, 0], own[:, 1], count=own[:, 2])
            for name, own in seen.items()
            if len(own)
        }
        """The lives recorded under each name."""
        self._assemblies: list[_Assembly] = []
        built, systems = blocks(parts.structure._nodes), []
        for name, node in reversed(parts.blocks.items()):
            block = built[node]
            if isinstance(block, Structure) and (name == whole or name in rows):
                own = self.autopsies if name == whole else []
                systems.append(self._add_block(block, own, rows.get(name, np.empty((0, 3)))))
        self._systems, places = _merged(np.vstack(systems))
        self._row_of_autopsy = places[: len(self.autopsies)]
        by_type = [
            np.insert(rows[k], 0, rank, axis=1) for k, rank in parts.types.items() if k in rows
        ]
        self._part_rows = _merged(np.vstack([np.empty((0, 4)), *by_type]))[0]

    def _add_block(self, block: Structure, autopsies: Sequence[Autopsy], rows: Floats) -> Floats:
        """Rows of age, assembly, finding and count: the autopsies, and then the life data."""
        after, until, count = rows.T
        if ((after < until) & (until < np.inf)).any():
            raise ValueError(
                f"data[{block.name!r}] has failures known only to lie in intervals, but a system's "
                "age at failure must be known. fit_survival takes them, without the structure"
            )
        found, uninspected = self._findings(autopsies), (None,) * len(block.components)
        found += [Finding(uninspected, failed, None) for failed in (until < np.inf).tolist()]
        distinct = sorted(set(found), key=Finding.sort_key)
        number = {finding: rank for rank, finding in enumerate(distinct)}
        numbers, causes = [number[finding] for finding in found], self._causes(block, distinct)
        for index in (i for i, rank in enumerate(numbers) if causes[rank] is None):
            (possible,) = self._causes(block, [found[index]._replace(cause=None)])
            raise RecordError(
                index, autopsies[index], contradiction(block, found[index], possible or [])
            )
        kinds = [self._parts.types[self._parts.type_of[part]] for part in block.components]
        self._assemblies.append(_Assembly(block, kinds, distinct, [own or [] for own in causes]))
        ages = np.concatenate([[record.time for record in autopsies], after])
        assembly = np.full(len(ages), len(self._assemblies) - 1)
        return np.column_stack([ages, assembly, numbers, np.append(np.ones(len(autopsies)), count)])

    def _findings(self, autopsies: Sequence[Autopsy]) -> list[Finding]:
        seen: dict[object, Finding] = {}
        found = []
        for index, record in enumerate(autopsies):
            key = record.dead, record.unknown, record.cause, record.failed
            try:
                if not _AGES[0] <= record.time <= _AGES[1]:
                    raise ValueError(_AGE_RULE)
                found.append(seen.get(key) or seen.setdefault(key, as_finding(record, self._parts)))
            except ValueError as error:
                raise RecordError(index, record, str(error)) from None
        return found

    def _causes(self, block: Structure, findings: Sequence[Finding]) -> list[list[int] | None]:
        with self._runner.task("Checking the records") as control:
            return core.possible_causes(block._graph, findings, control)

    def ambiguous_ties(self) -> int:
        """The system failures that share their age with another, and leave the cause open."""
        choices = [
            [len({own.kinds[part] for part in causes}) for causes in own.causes]
            for own in self._assemblies
        ]
        types = [choices[int(own)][int(finding)] for _, own, finding, _ in self._systems.tolist()]
        ages, *_, counts = self._systems[np.array(types, int) > 1].T
        together = np.bincount(np.unique(ages, return_inverse=True)[1], counts)
        return int(together[together > 1].sum())

    def open_failures(self, among: Sequence[bool]) -> tuple[Flags, list[int]]:
        """The rows of system failures, each alone at its age, whose possible causes were all found
        dead and are of several of the types marked; and those types."""
        ages, _, numbers, counts = self._systems.T
        whole, rivals = self._assemblies[0], []
        for finding, causes in zip(whole.findings, whole.causes, strict=True):
            kinds = {whole.kinds[part] for part in causes}
            is_open = len(kinds) > 1 and all(among[kind] for kind in kinds)
            seen = all(finding.working[part] is False for part in causes)
            rivals.append(kinds if is_open and seen else set())
        rows, found = np.zeros(len(ages), bool), numbers.astype(np.intp)
        rows[self._row_of_autopsy] = [bool(rivals[own]) for own in found[self._row_of_autopsy]]
        places = np.unique(ages, return_inverse=True)[1]
        rows &= np.bincount(places, counts * rows)[places] == 1
        return rows, sorted(set().union(*(rivals[own] for own in np.unique(found[rows]))))

    def blame(self, causes: Floats, rows: Flags | bool = True) -> Floats:
        """How many of the failures in some rows each type caused, by the core's chances."""
        kinds = [self._assemblies[int(own)].kinds for own in self._systems[:, 1]]
        counts = np.repeat(self._systems[:, 3] * rows, np.array(list(map(len, kinds)), np.intp))
        owners = np.fromiter(itertools.chain.from_iterable(kinds), np.intp)
        return np.bincount(owners, counts * causes, len(self._parts.types)).astype(float)

    def tallies(self) -> list[Tally]:
        """What the records say of each type."""
        tallies = [Tally() for _ in self._parts.types]
        for rank, tally in enumerate(tallies):
            tally.add_tests(*self._part_rows[self._part_rows[:, 0] == rank, 1:].T)
        for rank, own in enumerate(self._assemblies):
            ages, _, numbers, counts = self._systems[self._systems[:, 1] == rank].T
            size, found = (len(own.findings), len(own.kinds)), numbers.astype(np.intp)
            # None becomes NaN.
            working = np.array([finding.working for finding in own.findings], float).reshape(size)
            blame, sole = np.zeros(size), np.zeros(size, bool)
            for row, causes in enumerate(own.causes):
                blame[row, causes] = 1 / max(len(causes), 1)
                sole[row, causes] = len({own.kinds[part] for part in causes}) == 1
            for part, kind in enumerate(own.kinds):
                columns = (table[found, part] for table in (working, blame, sole))
                tallies[kind].add_systems(ages, counts, *columns)
            if (unknown := np.isnan(working)).any():
                hidden = np.bincount(found, counts, len(unknown)) @ unknown
                for part in spare_parts(own.structure):
                    tallies[own.kinds[part]].unnoticed += hidden[part]
        return tallies

    def study(self, priors: Sequence[Settled]) -> core.Study:
        assemblies = [(own.structure._graph, own.kinds, own.findings) for own in self._assemblies]
        with self._runner.task("Laying out the records") as control:
            beliefs = [prior.for_core() for prior in priors]
            return core.Study(
                beliefs, assemblies, self._systems.ravel(), self._part_rows.ravel(), control
            )

    def by_autopsy(self, causes: Floats) -> Floats:
        """The core's chances of each cause, as autopsies in their given order by parts."""
        sizes = np.array([len(own.kinds) for own in self._assemblies])
        widths = sizes[self._systems[:, 1].astype(np.intp)]
        starts = (np.cumsum(widths) - widths)[self._row_of_autopsy]
        return np.asarray(np.minimum(causes[starts[:, None] + np.arange(sizes[0])], 1.0))


def _as_autopsies(autopsies: object) -> list[Autopsy]:
    if autopsies is None:
        return []
    if isinstance(autopsies, str | dict) or not isinstance(autopsies, Iterable):
        raise checks.wrong_type("autopsies", "a list of Autopsy records", autopsies)
    records = list(autopsies)
    for index, record in enumerate(records):
        if not isinstance(record, Autopsy):
            raise checks.wrong_type(f"autopsies[{index}]", "an Autopsy", record)
    return records


def check_lifetimes(name: str, data: Lifetimes) -> None:
    if data.entry.any():
        raise ValueError(
            f"{name} has entry ages, which this model cannot use. fit_survival and fit_system take "
            "them, with exact failures and suspensions"
        )
    for ages, spared in (
        (data.time, (data.time == 0) & (data.until > 0)),
        (data.until, ~data.failed),
    ):
        within = (ages >= _AGES[0]) & (ages <= _AGES[1])
        checks.require(name, ages, within | spared | (data.count == 0), _AGE_RULE)


def _rows(name: str, data: Lifetimes) -> Floats:
    """After, until and count, without the rows that say nothing."""
    check_lifetimes(name, data)
    telling = (data.count > 0) & (data.failed | (data.time > 0))
    return np.column_stack([data.time + 0.0, data.until, data.count])[telling]


def _merged(rows: Floats) -> tuple[Floats, NDArray[np.intp]]:
    """Distinct rows in order, with counts (the last column) added; and where each row went."""
    order = np.lexsort(rows.T[-2::-1])
    keys = rows[order, :-1]
    starts = np.append(True, (keys[1:] != keys[:-1]).any(axis=1))[: len(rows)]
    places = np.empty(len(rows), np.intp)
    places[order] = np.cumsum(starts) - 1
    return np.column_stack([keys[starts], np.bincount(places, rows[:, -1])]), places

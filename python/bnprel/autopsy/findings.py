"""The state of each part in a record, and in plain words why a record cannot be true."""

from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

from bnprel import checks
from bnprel.autopsy.records import Autopsy
from bnprel.parts import Parts
from bnprel.structure import Structure

_MOST_PARTS_EXPLAINED = 300


class Finding(NamedTuple):
    """Whether each part works (`None` if unknown), whether the system failed, and the cause."""

    working: tuple[bool | None, ...]
    failed: bool
    cause: int | None

    def sort_key(self) -> tuple[list[int], bool, int]:
        states = [2 if works is None else int(works) for works in self.working]
        return states, self.failed, -1 if self.cause is None else self.cause


def as_finding(record: Autopsy, parts: Parts) -> Finding:
    named = {"dead": record.dead, "unknown": record.unknown, "cause": {record.cause} - {None}}
    for argument, names in named.items():
        for name in sorted(map(str, names - parts.type_of.keys())):
            if name in parts.blocks or name in parts.types:
                role = "a block" if name in parts.blocks else "a type"
                raise ValueError(f"{argument} names {name!r}, which is {role}; name its parts")
            hint = checks.suggestion(name, parts.type_of)
            raise ValueError(
                f"{argument} names {name!r}, which is not a part of the structure. {hint}"
            )
    dead = record.dead | ({record.cause} & record.unknown)
    if record.cause is not None and record.cause not in dead:
        raise ValueError(f"the cause is {record.cause!r}, but that part is not among the dead")
    working = tuple(
        False if part in dead else None if part in record.unknown else True
        for part in parts.type_of
    )
    cause = None if record.cause is None else list(parts.type_of).index(record.cause)
    return Finding(working, record.failed, cause)


def contradiction(structure: Structure, finding: Finding, causes: Collection[int]) -> str:
    """`causes` are the parts that could have been the last to fail, had no cause been given."""
    parts = structure.components
    dead, alive = (
        [part for part, works in zip(parts, finding.working, strict=True) if works is state]
        for state in (False, True)
    )
    if not finding.failed:
        return f"the system is said to be running, but it stops once {_cut(structure, dead)} failed"
    if _works(structure, alive):
        return (
            f"the dead parts ({checks.listed(dead) or 'none'}) would not have stopped the system, "
            f"which works through {checks.listed(_path(structure, alive))}. If it had not failed, "
            "say failed=False; if a part was not inspected, list it as unknown"
        )
    if causes and finding.cause is not None:
        cause = parts[finding.cause]
        others = [part for part in dead if part != cause]
        reason = (
            "no state of the parts that were not inspected lets it decide"
            if _works(structure, set(parts) - set(others))
            else f"the system stops without it, once {_cut(structure, others)} failed"
        )
        possible = checks.listed(parts[part] for part in causes)
        return f"{cause!r} cannot have been the last to fail: {reason}. It can be {possible}"
    cuts: list[list[str]] = []
    spared = dead if len(parts) <= _MOST_PARTS_EXPLAINED else []
    while spared and not _works(structure, set(parts) - (rest := set(dead) - {spared[0]})):
        cuts.append(_smallest_cut(structure, [part for part in dead if part in rest]))
        spared = [part for part in spared if part in cuts[-1]]
    shown = " and ".join(f"({checks.listed(cut)})" for cut in cuts[:6])
    because = (
        f": each of the cut sets {shown} stops it, and no part is in them all"
        if 1 < len(cuts) <= 6
        else ""
    )
    return (
        f"the dead parts ({checks.listed(dead)}) would have stopped the system earlier, whichever "
        f"failed last{because}. If a part failed after the system did, list it as alive"
    )


def spare_parts(structure: Structure) -> list[int]:
    """The places of the parts whose failure alone does not stop the structure."""
    vital: list[list[str | None]] = []
    for name, needed, children in structure._nodes:
        stopped = Counter(part for child in children for part in vital[child])
        spares = len(children) - needed
        vital.append([p for p, count in stopped.items() if count > spares] if children else [name])
    stoppers = set(vital[-1])
    return [place for place, part in enumerate(structure.components) if part not in stoppers]


def _works(structure: Structure, alive: Collection[str]) -> bool:
    working, states = set(alive), list[bool]()
    for name, needed, children in structure._nodes:
        states.append(sum(states[c] for c in children) >= needed if children else name in working)
    return states[-1]


def _path(structure: Structure, alive: list[str]) -> list[str]:
    for part in alive[::-1] if len(structure.components) <= _MOST_PARTS_EXPLAINED else []:
        if _works(structure, fewer := [other for other in alive if other != part]):
            alive = fewer
    return alive


def _smallest_cut(structure: Structure, dead: list[str]) -> list[str]:
    parts = set(structure.components)
    for part in dead[::-1] if len(parts) <= _MOST_PARTS_EXPLAINED else []:
        if not _works(structure, parts - set(fewer := [other for other in dead if other != part])):
            dead = fewer
    return dead


def _cut(structure: Structure, dead: list[str]) -> str:
    cut = _smallest_cut(structure, dead)
    return f"{checks.listed(cut)} {'has' if len(cut) == 1 else 'have'}"

"""Coherent structures: which parts must work for the system to work."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bnprel import _core, checks
from bnprel.checks import Answer
from bnprel.running import Runner

MOST_DEPTH = 500
MOST_PARTS = 20_000
MOST_LINKS = 200_000


class Node(NamedTuple):
    """A part, or a gate that needs some of the earlier nodes which are its children."""

    name: str | None
    needed: int
    children: tuple[int, ...]


class Structure:
    """A block of parts and smaller blocks, made by `series`, `parallel`, `k_of_n`, `from_paths`
    or `from_cuts`. A name used twice is one physical part."""

    def __init__(
        self, needed: int, members: Sequence["str | Structure"], name: str | None, /
    ) -> None:
        """Not for users: it checks nothing."""
        self._needed, self._members, self._name = needed, tuple(members), name
        self._depth: int = 1 + max(
            (m._depth for m in members if isinstance(m, Structure)), default=0
        )
        if self._depth > MOST_DEPTH:
            raise ValueError(
                f"the structure is nested more than {MOST_DEPTH} deep, which is the limit; "
                "give a long chain to one call, as in series(*parts)"
            )

    @property
    def name(self) -> str:
        return self._name or "system"

    @cached_property
    def _nodes(self) -> tuple[Node, ...]:
        return _flatten(self, self.name)

    @cached_property
    def _graph(self) -> _core.Graph:
        return _core.Graph([(node.needed, node.children) for node in self._nodes])

    @property
    def components(self) -> tuple[str, ...]:
        """The parts, in the order in which they first appear."""
        return tuple(node.name for node in self._nodes if node.name and not node.children)

    def minimal_paths(self) -> list[frozenset[str]]:
        """The smallest sets of parts whose working keeps the system working, shortest first."""
        return self._minimal_sets(cuts=False)

    def minimal_cuts(self) -> list[frozenset[str]]:
        """The smallest sets of parts whose failure stops the system, shortest first.

        >>> [sorted(cut) for cut in series("motor", parallel("a", "b")).minimal_cuts()]
        [['motor'], ['a', 'b']]
        """
        return self._minimal_sets(cuts=True)

    def _minimal_sets(self, *, cuts: bool) -> list[frozenset[str]]:
        with Runner().task("Finding minimal sets") as control:
            sets = self._graph.minimal_sets(cuts, control)
        parts = self.components
        sets.sort(key=lambda members: (len(members), members))
        return [frozenset(parts[member] for member in members) for members in sets]

    def reliability(self, parts: Mapping[str, ArrayLike]) -> Answer:
        """The chance that the system works, given each independent part's. Arrays broadcast.

        >>> float(k_of_n(2, "a", "b", "c").reliability({"a": 0.5, "b": 0.5, "c": 0.5}))
        0.5
        """
        given, names = checks.mapping("parts", parts, "reliabilities"), self.components
        for name in given.keys() - set(names):
            raise ValueError(f"{name!r} is not a part. {checks.suggestion(name, names)}")
        if missing := [name for name in names if name not in given]:
            raise ValueError(f"parts has no reliability for {checks.listed(missing)}")
        chances = [checks.floats(f"parts[{name!r}]", given[name], booleans=True) for name in names]
        for name, chance in zip(names, chances, strict=True):
            within = (chance >= 0) & (chance <= 1)
            checks.require(f"parts[{name!r}]", chance, within, "it must lie between 0 and 1")
        shapes = {chance.shape for chance in chances}
        try:
            shape = np.broadcast_shapes(*shapes)
        except ValueError:
            raise ValueError(f"parts has shapes {checks.listed(shapes)}, which differ") from None
        cases = np.stack([np.broadcast_to(chance, shape) for chance in chances], axis=-1)
        with Runner().task("Evaluating the structure") as control:
            return self._graph.reliability(cases.ravel(), control).reshape(shape)[()]

    def __repr__(self) -> str:
        return self._text(levels=4)

    def _text(self, levels: int) -> str:
        if levels == 0:
            return "..."
        words = [repr(m) if isinstance(m, str) else m._text(levels - 1) for m in self._members[:8]]
        words += ["..."] * (len(self._members) > 8) + [f"name={self._name!r}"] * bool(self._name)
        if self._needed == len(self._members):
            return f"series({', '.join(words)})"
        start = "parallel(" if self._needed == 1 else f"k_of_n({self._needed}, "
        return f"{start}{', '.join(words)})"

    def __reduce__(self) -> tuple[Callable[..., "Structure"], tuple[Any, ...]]:
        # A flat list, because pickle recurses through nested objects.
        return from_nodes, ([tuple(node) for node in _flatten(self, self._name)],)


def _flatten(root: Structure, root_name: str | None) -> tuple[Node, ...]:
    """Distinct nodes, children before parents."""
    numbers: dict[Node, int] = {}
    named: dict[str, Node] = {}
    done: dict[int, int] = {}
    parts = links = 0

    def number(node: Node) -> int:
        nonlocal parts
        if node.name is not None and named.setdefault(node.name, node) != node:
            raise ValueError(
                f"the name {node.name!r} is used for two different things in the structure; "
                "each part and block needs its own (an unnamed root is called 'system')"
            )
        parts += node not in numbers and not node.children
        if parts > MOST_PARTS:
            raise ValueError(
                f"the structure has more than {MOST_PARTS:,} parts, which is the limit"
            )
        return numbers.setdefault(node, len(numbers))

    pending: list[tuple[Structure, list[int]]] = [(root, [])]
    while pending:
        block, children = pending[-1]
        if len(children) == len(block._members):
            name = root_name if block is root else block._name
            done[id(block)] = number(Node(name, block._needed, tuple(children)))
            pending.pop()
            continue
        member = block._members[len(children)]
        if isinstance(member, Structure) and id(member) not in done:
            pending.append((member, []))
            continue
        children.append(
            number(Node(member, 0, ())) if isinstance(member, str) else done[id(member)]
        )
        links += 1
        if links > MOST_LINKS:
            raise ValueError(
                f"the structure has more than {MOST_LINKS:,} links, which is the limit"
            )
    return tuple(numbers)


def blocks(nodes: Iterable[Sequence[Any]]) -> list["str | Structure"]:
    """The part or block that each flattened node stands for."""
    built: list[str | Structure] = []
    for name, needed, children in nodes:
        if not all(0 <= child < len(built) for child in children):
            raise ValueError(f"the children of {name!r} must come before it")
        built.append(
            _block(needed, [built[c] for c in children], name) if children else _name(name)
        )
    return built


def from_nodes(nodes: Iterable[Sequence[Any]]) -> Structure:
    root = blocks(nodes)[-1]
    if not isinstance(root, Structure):
        raise ValueError("the last node of a structure must be a block")
    return root


def _name(name: object) -> str:
    if not isinstance(name, str):
        raise checks.wrong_type("a name", "text", name)
    if not name.strip():
        raise ValueError(f"a name cannot be blank, but got {name!r}")
    return str(name)


def _block(needed: object, members: Sequence[object], name: object) -> Structure:
    if not members:
        raise ValueError("a block needs at least one part, but got none")
    for member in members:
        if not isinstance(member, str | Structure):
            hint = " (unpack a list with *)" if isinstance(member, list | tuple) else ""
            raise checks.wrong_type("each member", f"a part's name or a structure{hint}", member)
    return Structure(
        checks.whole("k", needed, least=1, most=len(members)),
        [member if isinstance(member, Structure) else _name(member) for member in members],
        None if name is None else _name(name),
    )


def k_of_n(k: int, *members: str | Structure, name: str | None = None) -> Structure:
    """A block that works while at least `k` of its members work."""
    block = _block(k, members, name)
    # Flattening refuses a clash of names, or too large a structure, where it arises.
    _flatten(block, name)
    return block


def series(*members: str | Structure, name: str | None = None) -> Structure:
    """A block that works while all of its members work.

    >>> series("motor", parallel("pump_a", "pump_b", name="pumps"), name="plant").components
    ('motor', 'pump_a', 'pump_b')
    """
    return k_of_n(len(members), *members, name=name)


def parallel(*members: str | Structure, name: str | None = None) -> Structure:
    """A block that works while any of its members works."""
    return k_of_n(1, *members, name=name)


def from_paths(paths: Iterable[Iterable[str | Structure]], *, name: str | None = None) -> Structure:
    """A block that works while every member of at least one path works."""
    return parallel(*(_block(len(path), path, None) for path in _sets("paths", paths)), name=name)


def from_cuts(cuts: Iterable[Iterable[str | Structure]], *, name: str | None = None) -> Structure:
    """A block that fails once every member of at least one cut has failed."""
    return series(*(_block(1, cut, None) for cut in _sets("cuts", cuts)), name=name)


def _sets(name: str, sets: object) -> list[list[object]]:
    def in_order(argument: str, members: object) -> list[object]:
        if isinstance(members, str) or not isinstance(members, Iterable):
            raise checks.wrong_type(argument, "a list", members)
        # The order of a set differs from run to run, and a seed must give one answer.
        if isinstance(members, set | frozenset):
            return sorted(members, key=lambda m: repr(sorted(m) if isinstance(m, frozenset) else m))
        return list(members)

    listed = [in_order(f"{name}[{i}]", members) for i, members in enumerate(in_order(name, sets))]
    if not listed or not all(listed):
        place = f"{name}[{listed.index([])}]" if listed else name
        raise ValueError(f"{place} is empty, but it needs at least one part")
    return listed

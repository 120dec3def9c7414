"""A structure laid out as a reliability block diagram, in pixels.

A sheet is as wide as a page. Long series wrap, and a block that does not fit, or the rest of a
long one, is drawn closed and gets a later sheet. So the work is bounded whatever the structure.
"""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise

from bnprel.posterior.summary import columns, shortened
from bnprel.structure import Node, Structure

_WIDTH = 820
_BOX_HEIGHT, _LETTER, _LONGEST_NAME = 38, 7.4, 24
_WIRE, _GAP, _FRAME, _CAPTION, _VOTER = 12, 10, 7, 17, 21
_MOST_BOXES, _MOST_LANES, _MOST_DEPTH, _MOST_SHEETS = 64, 18, 7, 12
_FEWEST_IN_SERIES = 12


@dataclass(frozen=True)
class Mark:
    """A "part", a "closed" block, "more" members not drawn, a "frame" or a "voter"."""

    kind: str
    width: float
    height: float
    label: str
    detail: str = ""
    name: str = ""
    """In full, where the label is shortened."""
    repeated: bool = False


@dataclass
class Drawing:
    """A wire enters on the left at the height `entry`, and leaves on the right at `exit`."""

    width: float = 0
    height: float = 0
    entry: float = 0
    exit: float = 0
    marks: list[tuple[float, float, Mark]] = field(default_factory=list)
    wires: list[list[tuple[float, float]]] = field(default_factory=list)

    def place(self, inner: "Drawing", left: float, top: float) -> None:
        self.marks += [(x + left, y + top, mark) for x, y, mark in inner.marks]
        self.wires += [[(x + left, y + top) for x, y in wire] for wire in inner.wires]
        self.width = max(self.width, left + inner.width)
        self.height = max(self.height, top + inner.height)


@dataclass(frozen=True)
class Diagram:
    sheets: list[tuple[str, Drawing]]
    key: list[str]
    """Sentences on the marks that are used."""


def block_diagram(structure: Structure, figures: Mapping[str, str]) -> Diagram:
    """`figures` has the text to put beside the name of a part or block."""
    layout = _Layout(structure._nodes, figures)
    sheets: list[tuple[str, Drawing]] = []
    while len(sheets) < len(layout.sheet_roots):
        root = layout.sheet_roots[len(sheets)]
        title = f"Diagram {len(sheets) + 1}: {layout.name(root)}"
        sheets.append((title, layout.sheet(root)))
    marks = [mark for _, sheet in sheets for _, _, mark in sheet.marks]
    kinds = {mark.kind for mark in marks} | {"repeated" for mark in marks if mark.repeated}
    meanings = {
        "voter": "A circle says how many of its branches must work.",
        "repeated": "A shaded box with * is one physical item that appears in several places.",
        "closed": "A heavy box is a block, drawn in the diagram that it names if there is room.",
        "more": "A dotted box stands for members that there is no room to draw.",
    }
    return Diagram(sheets, [meaning for kind, meaning in meanings.items() if kind in kinds])


class _Layout:
    def __init__(self, nodes: Sequence[Node], figures: Mapping[str, str]) -> None:
        self._nodes, self._figures = list(nodes), figures
        self._rests: dict[int, int] = {}
        """For a block too long for one sheet, a node that was added to hold its later members."""
        self.sheet_roots = [len(nodes) - 1]
        self._opened: set[int] = set()
        self._uses = [0] * (len(nodes) - 1) + [1]
        for place in reversed(range(len(nodes))):
            for child in nodes[place].children:
                self._uses[child] = min(2, self._uses[child] + self._uses[place])
        self._boxes: list[int] = []
        """The room that each node takes, in ordinary boxes."""
        for node in nodes:
            own = 1 + (columns(node.name or "") > _LONGEST_NAME / 2)
            self._boxes.append(min(sum(self._boxes[c] for c in node.children) or own, _MOST_LANES))

    def name(self, place: int) -> str:
        name, needed, children = self._nodes[place]
        if name is not None:
            return name
        size = f"{len(children):,}{' more' * (place in self._rests.values())}"
        if needed == len(children):
            return f"{size} in series"
        return f"{size} in parallel" if needed == 1 else f"{needed:,} of {size}"

    def _is_series(self, place: int) -> bool:
        return self._nodes[place].needed == len(self._nodes[place].children)

    def _shown(self, place: int) -> tuple[int, ...]:
        children = self._nodes[place].children
        most = _MOST_LANES
        if self._is_series(place):
            boxes = accumulate(self._boxes[child] for child in children[:_MOST_BOXES])
            # A few large blocks are better seen together, and closed.
            most = max(_FEWEST_IN_SERIES, sum(total <= _MOST_BOXES for total in boxes))
        return children if len(children) <= most else children[: most - 1]

    def _rest(self, place: int, hidden: tuple[int, ...]) -> Drawing:
        _, needed, children = self._nodes[place]
        if 1 < needed < len(children):
            # These branches share a voter with the others, so they make no block of their own.
            return _box("more", f"{len(hidden):,} more", f"of {len(children):,}", False)
        if place not in self._rests:
            self._rests[place] = len(self._nodes)
            self._nodes.append(Node(None, min(needed, len(hidden)), hidden))
            self._uses.append(1)
        rest = self._rests[place]
        return _box("closed", self.name(rest), self._reference(rest), False)

    def sheet(self, root: int) -> Drawing:
        for depth in range(_MOST_DEPTH, 0, -1):
            self._open(root, depth)
            roots = list(self.sheet_roots)
            inner = self._node(root, _WIDTH - 2 * _WIRE, depth)
            if depth == 1 or inner.height <= (_BOX_HEIGHT + _GAP) * (_MOST_LANES + 3):
                break
            self.sheet_roots = roots  # Too tall for a page, so close a level.
        return _in_a_row([Drawing(), inner, Drawing()])

    def _open(self, root: int, depth: int) -> None:
        """Choose the blocks to draw in full: the outermost first, while boxes are to spare."""
        self._opened, boxes, waiting = set(), 1, deque([(root, 0)])
        while waiting:
            place, level = waiting.popleft()
            shown = self._shown(place)
            # A block that appears twice is open in both places, so it counts for both.
            room = place in self._opened or boxes + len(shown) - 1 <= _MOST_BOXES
            if shown and level < depth and room:
                boxes += len(shown) - 1
                self._opened.add(place)
                waiting += [(child, level + 1) for child in shown]

    def _node(self, place: int, room: float, depth: int) -> Drawing:
        name, needed, children = self._nodes[place]
        figure, repeated = self._figures.get(name or "", ""), self._uses[place] > 1
        if not children:
            return _box("part", self.name(place), figure, repeated)
        if place not in self._opened or depth == 0:
            detail = " · ".join(filter(None, [figure, self._reference(place)]))
            return _box("closed", self.name(place), detail, repeated)
        series, shown = self._is_series(place), self._shown(place)
        room -= 2 * _FRAME * (name is not None)
        spare = 2 * _WIRE + (0 if series or needed == 1 else 2 * _VOTER + _WIRE)
        members = [self._node(child, room - spare, depth - 1) for child in shown]
        if hidden := children[len(shown) :]:
            members.append(self._rest(place, hidden))
        if series:
            inner = _in_series(members, room)
        else:
            inner = _in_parallel(members)
            if needed > 1:
                inner = _in_a_row([inner, _voter(needed, len(children))])
        return inner if name is None else _framed(inner, name, figure, repeated)

    def _reference(self, place: int) -> str:
        if place not in self.sheet_roots:
            if len(self.sheet_roots) == _MOST_SHEETS:
                return "not drawn"
            self.sheet_roots.append(place)
        return f"diagram {self.sheet_roots.index(place) + 1}"


def _alone(mark: Mark) -> Drawing:
    return Drawing(mark.width, mark.height, mark.height / 2, mark.height / 2, [(0, 0, mark)])


def _box(kind: str, name: str, detail: str, repeated: bool) -> Drawing:
    label = shortened(name, _LONGEST_NAME) + "*" * repeated
    width = round(14 + max(_LETTER * _letters(label), 6.2 * len(detail), 40))
    return _alone(Mark(kind, width, _BOX_HEIGHT, label, detail, name, repeated))


def _letters(text: str) -> float:
    """The width in ordinary letters, since the reader's font is not known."""
    return (
        columns(text) + 0.25 * sum(map(str.isupper, text)) + 0.45 * sum(map(text.count, "MWmw@%"))
    )


def _voter(needed: int, members: int) -> Drawing:
    label = f"{needed}/{members}"
    return _alone(Mark("voter", max(2 * _VOTER, 7 * len(label) + 10), 2 * _VOTER - 4, label))


def _in_a_row(members: Sequence[Drawing]) -> Drawing:
    tops = [0.0]
    for before, after in pairwise(members):
        tops.append(tops[-1] + before.exit - after.entry)
    row, rise = Drawing(), min(tops)
    for place, (member, top) in enumerate(zip(members, tops, strict=True)):
        left, level = row.width + _WIRE * bool(place), top - rise + member.entry
        if place:
            row.wires.append([(row.width, level), (left, level)])
        row.place(member, left, top - rise)
    row.entry, row.exit = members[0].entry - rise, tops[-1] - rise + members[-1].exit
    return row


def _in_series(members: Sequence[Drawing], room: float) -> Drawing:
    if (whole := _in_a_row(members)).width <= room or len(members) == 1:
        return whole
    rows: list[list[Drawing]] = [[]]
    for member in members:
        if rows[-1] and sum(m.width + _WIRE for m in rows[-1]) + member.width > room - 2 * _WIRE:
            rows.append([])
        rows[-1].append(member)
    drawings = [_in_a_row(row) for row in rows]
    right = max(row.width for row in drawings) + 2 * _WIRE
    whole = Drawing(width=right, entry=drawings[0].entry)
    wire = [(0.0, whole.entry)]
    for place, row in enumerate(drawings):
        top = whole.height + 2 * _GAP * bool(place)
        if place:
            # Back to the left, between the rows.
            turn, lane = right - _WIRE / 2, top - _GAP
            wire += [
                (turn, whole.exit),
                (turn, lane),
                (_WIRE / 3, lane),
                (_WIRE / 3, top + row.entry),
            ]
        whole.wires.append([*wire, (_WIRE, top + row.entry)])
        whole.place(row, _WIRE, top)
        whole.exit = top + row.exit
        wire = [(_WIRE + row.width, whole.exit)]
    whole.wires.append([*wire, (right, whole.exit)])
    return whole


def _in_parallel(members: Sequence[Drawing]) -> Drawing:
    right = max(member.width for member in members) + 2 * _WIRE
    whole, entries, exits = Drawing(width=right), [], []
    for place, member in enumerate(members):
        left, top = (right - member.width) / 2, whole.height + _GAP * bool(place)
        entries.append(top + member.entry)
        exits.append(top + member.exit)
        whole.place(member, left, top)
        whole.wires.append([(0, entries[-1]), (left, entries[-1])])
        whole.wires.append([(left + member.width, exits[-1]), (right, exits[-1])])
    whole.wires += [[(0, entries[0]), (0, entries[-1])], [(right, exits[0]), (right, exits[-1])]]
    whole.entry, whole.exit = (entries[0] + entries[-1]) / 2, (exits[0] + exits[-1]) / 2
    return whole


def _framed(inner: Drawing, name: str, figure: str, repeated: bool) -> Drawing:
    label = shortened(name, _LONGEST_NAME) + "*" * repeated
    width = max(inner.width, round(_LETTER * _letters(f"{label} {figure}"))) + 2 * _FRAME
    left, top = (width - inner.width) / 2, _CAPTION + _FRAME
    height = top + inner.height + _FRAME
    frame = Mark("frame", width, height, label, figure, name, repeated)
    whole = Drawing(width, height, top + inner.entry, top + inner.exit, [(0, 0, frame)])
    whole.place(inner, left, top)
    whole.wires.append([(0, whole.entry), (left, whole.entry)])
    whole.wires.append([(left + inner.width, whole.exit), (width, whole.exit)])
    return whole

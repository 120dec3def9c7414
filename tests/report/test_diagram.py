"""A diagram is checked as a reader would use it: by following its wires."""

from itertools import combinations, pairwise

import bnprel as br
import numpy as np
import pytest
from bnprel.report.diagram import block_diagram
from scipy.sparse.csgraph import connected_components

BRIDGE = [["a", "d"], ["b", "e"], ["a", "c", "e"], ["b", "c", "d"]]
LONG = [f"component number {n}" for n in range(9)]
STAGES = [br.parallel(*(f"{n}.{m}" for m in range(3)), name=f"stage {n}") for n in range(30)]


def boxes(sheet):
    return [(x, y, mark) for x, y, mark in sheet.marks if mark.kind != "frame"]


class Circuit:
    """A sheet's nets, found from its geometry alone: wires that touch are joined."""

    def __init__(self, sheet):
        self.spans = np.array(
            [
                [*np.minimum(start, end), *np.maximum(start, end)]
                for wire in sheet.wires
                for start, end in pairwise(wire)
            ]
        )
        low, high = self.spans[:, None, :2], self.spans[None, :, 2:]
        overlap = (low <= high + 1e-6).all(axis=-1)
        self.nets = connected_components(overlap & overlap.T)[1]
        self.ends = self.net(0, sheet.entry), self.net(sheet.width, sheet.exit)
        self.links = [
            (mark, self.net(x, y + mark.height / 2), self.net(x + mark.width, y + mark.height / 2))
            for x, y, mark in boxes(sheet)
        ]

    def net(self, *point):
        on = (self.spans[:, :2] - 1e-6 <= point) & (point <= self.spans[:, 2:] + 1e-6)
        (net,) = set(self.nets[on.all(axis=1)])
        return net

    def conducts(self, works):
        live, closed = {self.ends[0]}, [ends for mark, *ends in self.links if works(mark)]
        while more := {right for left, right in closed if left in live} - live:
            live |= more
        return self.ends[1] in live


@pytest.mark.parametrize(
    "structure",
    [
        br.series("a"),
        br.series(
            "m", br.from_paths(BRIDGE, name="bridge"), br.from_cuts([["u", "v"], ["v", "w"]])
        ),
        br.series(*LONG[:5], br.parallel("spare", br.series(*LONG[2:], name="chain")), "last"),
        br.series(*STAGES),
        br.parallel(*(f"lamp {n}" for n in range(40))),
    ],
    ids=["one", "paths and cuts", "wrapped", "several sheets", "many branches"],
)
def test_current_flows_through_a_diagram_just_when_the_structure_works(structure):
    sheets = [sheet for _, sheet in block_diagram(structure, {}).sheets]
    circuits, parts, rng = (
        list(map(Circuit, sheets)),
        structure.components,
        np.random.default_rng(0),
    )
    drawn = {mark.name for sheet in sheets for _, _, mark in sheet.marks if mark.kind == "part"}
    assert drawn == set(parts)

    def works(mark):
        if mark.kind == "part":
            return state[mark.name]
        return circuits[int(mark.detail.removeprefix("diagram ")) - 1].conducts(works)

    seen = set()
    for chance in np.linspace(0, 1, 40):
        state = dict(zip(parts, rng.random(len(parts)) < chance, strict=True))
        seen.add(conducts := circuits[0].conducts(works))
        assert conducts == structure.reliability(state)
    assert seen == {False, True}


def test_voters_and_repeated_parts_are_marked():
    structure = br.series("a", br.k_of_n(2, "a", "b", br.series("c", "d")))
    diagram = block_diagram(structure, {"b": "90.0%"})
    marks = [mark for _, _, mark in diagram.sheets[0][1].marks if mark.kind != "frame"]
    assert [mark.label for mark in marks] == ["a*", "a*", "b", "c", "d", "2/3"]
    assert marks[2].detail == "90.0%"
    assert len(diagram.key) == 2


def nested(levels, *, shared):
    block = br.series("x", "y")
    for level in range(levels):
        other = br.parallel(block, f"b{level}") if shared else f"b{level}"
        block = (br.series if level % 2 else br.parallel)(br.series(block, f"a{level}"), other)
    return block


@pytest.mark.parametrize(
    "make",
    [
        lambda: br.k_of_n(300, *(f"cell {n}" for n in range(2_000))),
        lambda: br.series(*(f"冷却ポンプ {n}" * 9 for n in range(1_000))),
        lambda: br.from_paths(combinations("abcdefghijkl", 5)),
        lambda: nested(100, shared=False),
        lambda: nested(40, shared=True),
    ],
    ids=["wide", "long", "many paths", "deep", "a trillion boxes"],
)
def test_a_huge_structure_fits_the_page_and_says_what_is_left_out(make):
    sheets = [sheet for _, sheet in block_diagram(make(), {}).sheets]
    assert len(sheets) <= 12
    for sheet in sheets:
        assert sheet.width <= 860
        assert sheet.height <= 1010
        for (x, y, one), (left, top, other) in combinations(boxes(sheet), 2):
            apart = x + one.width <= left or left + other.width <= x
            assert apart or y + one.height <= top or top + other.height <= y
    marks = [mark for sheet in sheets for _, _, mark in sheet.marks]
    assert any(mark.kind == "more" or mark.detail == "not drawn" for mark in marks)

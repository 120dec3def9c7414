"""Which units failed, from a column of statuses or of failure modes."""

import re
import unicodedata

import numpy as np

from bnprel import checks
from bnprel._core.table import BLANK, form
from bnprel.checks import Flags
from bnprel.doubts import warn
from bnprel.io import words
from bnprel.io.columns import Labels, composed, text_of
from bnprel.io.options import spelt
from bnprel.io.table import Faults, Table

LEFT_CENSORED = ("l", "left", "left censored")
_WITHIN = dict.fromkeys(("i", "interval", "interval censored", *LEFT_CENSORED), True)
"""Further statuses, in a table of inspections."""


def spelling(cell: str) -> str:
    """A status without case or punctuation; 1.0 is 1, and a stand-in for nothing is empty."""
    if form(cell) & BLANK:
        return ""
    if whole := re.fullmatch(r"(\d)([.,]0*)?([eE][+-]?0+)?", cell):
        return whole[1]
    folded = unicodedata.normalize("NFKC", cell).casefold()
    return re.sub(r"[-_\s]+", " ", folded.rstrip(".")) if cell[0].isalpha() else folded


def _sampled(table: Table, header: str) -> set[str]:
    return set(map(spelling, table.sample(header).names)) - {""}


def holds_fates(table: Table, header: str) -> bool:
    """Whether a column says F or S, or the like, and nothing else. S alone may be a size."""
    cells = _sampled(table, header)
    return cells <= words.FATES.keys() and any(map(words.FATES.get, cells))


def may_be_status(table: Table, header: str) -> bool:
    cells = _sampled(table, header)
    fates = cells & words.FATES.keys()
    coded = cells <= {*words.TRUTHS, "f", "2"}
    return bool(cells) and (coded or (bool(fates) and (len(cells) <= 4 or "failed" in fates)))


def is_binary(table: Table, header: str) -> bool:
    return set(map(spelling, table.columns[header].labels.names)) <= {*words.TRUTHS, ""}


def _true_is_failed(header: str) -> bool | None:
    """What a header says of 1 and yes."""
    legend = re.findall(r"\b([01])\s*(?:[=:-]|if|for)\s*([a-z]+)", header[:200].casefold())
    if legend:
        said = {(code == "1") == words.FATES[word] for code, word in legend if word in words.FATES}
        return said.pop() if len(said) == 1 else None
    own = words.words(header)
    failing, surviving = own & words.FAILING, own & words.SURVIVING
    if own & {"not", "non", "no", "free", "without"} or (failing and surviving):
        return None
    if failing or surviving:
        return bool(failing)
    return True if words.plain(header) == "status" else None


def read_status(
    faults: Faults, header: str, failed_value: object, intervals: bool = False
) -> Flags:
    table = faults.table
    cells = table.columns[header].labels.renamed(spelling)
    if failed_value is not None:
        return _as_told(faults, header, cells, failed_value)
    seen = set(cells.names) - {""}
    true_is_failed = _true_is_failed(header)
    fates = words.FATES | (_WITHIN if intervals else {})
    truths = dict(words.TRUTHS)
    if seen & {"t", "true"} and not seen & fates.keys() - {"f"}:
        truths["f"] = False
        del fates["f"]
    settle = f"Say which status means failed with {spelt('failed_value')}"
    if "2" in seen and seen <= {"1", "2"}:
        place = table.place(int(np.argmax(cells.where("2".__eq__))), header)
        raise ValueError(f"{place}, and a 1/2 coding is ambiguous. {settle}")
    if seen == {"f"} and true_is_failed is False:
        raise ValueError(
            f"{table.source}: the header {header!r} does not settle whether F is failed or false. "
            f"{settle}"
        )
    coded = cells.where(truths.__contains__)
    if 2 * np.count_nonzero(coded) >= len(coded) and true_is_failed is None:
        raise ValueError(
            f"{table.source}: the header {header!r} does not settle whether "
            f"{table.columns[header][int(np.argmax(coded))]!r} means failed. {settle}"
        )
    if coded.any() and true_is_failed is not None:
        fates = fates | {cell: truth == true_is_failed for cell, truth in truths.items()}
        yes = "1" if seen & {"0", "1"} else "yes or true"
        table.note(f"{yes} means {'failed' if true_is_failed else 'suspended'}")
    rule = f"a status must be F or S, failed or suspended, 0 or 1, or the like. {settle}"
    faults.require(header, cells.where(fates.__contains__), rule)
    return cells.where(fates.get)


def _as_told(faults: Faults, header: str, cells: Labels, failed_value: object) -> Flags:
    values = failed_value if isinstance(failed_value, list | tuple) else [failed_value]
    if not values or not all(isinstance(v, str | int | float | np.generic) for v in values):
        raise checks.wrong_type("failed_value", "a status, or a list of them", failed_value)
    wanted = {spelling(composed(text_of(value).strip())) for value in values}
    others = [name for name in cells.names if name not in wanted]
    table = faults.table
    if (absent := wanted - set(cells.names)) and len(others) > 1:
        raise ValueError(
            f"{table.source}: column {header!r} has no status {min(absent)!r}. "
            f"{checks.suggestion(min(absent), cells.names)}"
        )
    if absent == wanted:
        warn(f"{table.source}: column {header!r} has no status {min(absent)!r}, so nothing failed")
    if others != [""] and "" not in wanted:
        faults.require(header, cells.where(bool), "each row needs its status")
    table.note(f"{checks.listed(sorted(wanted))} means failed")
    if others:
        table.note(f"{checks.listed(others)} means suspended")
    return cells.where(wanted.__contains__)


def names_no_mode(cell: str) -> bool:
    """Whether a cell in a column of modes says that its unit still runs. A mode may be called C."""
    cell = spelling(cell)
    return not cell or (words.FATES.get(cell) is False and cell != "c")


def failed_by_mode(table: Table, header: str, asked: bool) -> Flags:
    """Without a status, a row has failed if it names a mode."""
    cells = table.columns[header].labels
    failed = ~cells.where(names_no_mode)
    table.note("a row with no mode is a suspension")
    if not asked and cells.where(lambda cell: not spelling(cell)).any():
        warn(
            f"{table.source}: there is no status, so a row with nothing under {header!r} is taken "
            f"to be a suspension. Write ? for a failure of unknown mode, and confirm this with "
            f"{spelt('status', header)}"
        )
    return failed


def of_mode(faults: Faults, header: str, failed: Flags, mode: object) -> Flags:
    """The failures of one mode."""
    if not isinstance(mode, str | int | float):
        raise checks.wrong_type("mode", "the name of a failure mode", mode)
    table, name = faults.table, composed(text_of(mode).strip()).casefold()
    cells = table.columns[header].labels

    def in_doubt(cell: str) -> bool:
        candidates = [candidate.strip() for candidate in cell.casefold().split("|")]
        unknown = not spelling(cell) or cell.casefold() in words.UNKNOWN
        return cell.casefold() != name and (unknown or name in candidates)

    rule = "a failure needs its mode; fit_competing takes unknown ones"
    faults.require(header, ~(failed & cells.where(in_doubt)), rule)
    chosen = cells.where(lambda cell: cell.casefold() == name)
    if not chosen.any():
        hint = checks.suggestion(mode, [cells.names[c] for c in np.unique(cells.codes[failed])])
        raise ValueError(f"{table.source} has no failure of mode {mode!r}. {hint}")
    table.note(f"failures of modes other than {mode!r} are suspensions")
    return failed & chosen

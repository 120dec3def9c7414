"""Coverage and error of every model's default prior, beside two classical estimates.

Prints Markdown tables, and fails if a default covers clearly under 90% on a truth that fits it.
"""

import argparse
import json
import sys
import time
import warnings
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import validation_scores as scores
from bnprel.checks import Floats
from validation_models import Case, Subject, cases
from validation_scores import Score
from validation_tables import Cell, report
from validation_truths import DESIGNS, Design

SECOND_LOOK, MOST_REPEATS = 8, 600
WEIBULL_REPEATS = 10
"""surpyval's Weibull fit takes longer than most of the fits that it stands beside."""


class Scorebook:
    """Scores by name. With a file, a study that was stopped carries on where it left off."""

    def __init__(self, path: Path | None, seconds: float) -> None:
        self._path, self._deadline = path, time.monotonic() + seconds
        lines = path.read_text().splitlines() if path and path.exists() else []
        self._scores = {key: Score(*fields) for key, fields in map(json.loads, lines)}

    def score(self, key: str, subject: Subject, answer: Callable[[], Floats]) -> Score:
        if key not in self._scores:
            if time.monotonic() > self._deadline:
                raise TimeoutError(key)
            with warnings.catch_warnings(action="always", record=True) as caught:
                answers = answer()
            warned = any("not mixed" not in str(warning.message) for warning in caught)
            self._scores[key] = scores.score(subject, answers, warned)
            if self._path:
                with self._path.open("a") as file:
                    print(json.dumps([key, self._scores[key]]), file=file)
        return self._scores[key]


def _methods(
    case: Case, subject: Subject, peers: bool
) -> Iterator[tuple[str, Callable[[], Floats]]]:
    yield case.model, partial(scores.posterior, subject)
    if peers and subject.lives is not None:
        yield "Kaplan-Meier", partial(scores.kaplan_meier, subject.lives, subject.ages)
        likelihood = partial(scores.maximum_likelihood, case.family, subject.lives, subject.ages)
        yield case.family, likelihood


def study(case: Case, design: Design, options: argparse.Namespace, book: Scorebook) -> list[Cell]:
    """A truth that fits, and seems poorly covered, is judged afresh on more data sets."""
    usual = case.repeats[DESIGNS.index(design) // 2]
    first = _raised(usual, options)
    cells = _cells(case, design, range(first), options, book)
    if any(cell.is_suspect() for cell in cells):
        more = _raised(min(SECOND_LOOK * usual, MOST_REPEATS), options)
        return _cells(case, design, range(first, first + more), options, book)
    return cells


def _raised(repeats: int, options: argparse.Namespace) -> int:
    return max(1, round(repeats * float(options.repeats)))


def _cells(
    case: Case, design: Design, repeats: range, options: argparse.Namespace, book: Scorebook
) -> list[Cell]:
    cells: dict[str, Cell] = {}
    for repeat in repeats:
        name = f"{case.truth}, {design.failures}, {design.censored}, {options.seed}, {repeat}"
        for subject in case.simulate(design, np.random.default_rng(zlib.crc32(name.encode()))):
            truth = case.truth + subject.suffix
            cell = cells.setdefault(truth, Cell(case.model, truth, case.fits, design))
            methods = _methods(case, subject, options.peers)
            for (method, answer), found in zip(methods, cell.scores, strict=False):
                if method != "Weibull" or len(found) < _raised(WEIBULL_REPEATS, options):
                    found.append(book.score(f"{method}: {name}{subject.suffix}", subject, answer))
    return list(cells.values())


def main(arguments: list[str] | None = None) -> int:
    every = list(cases())
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--models", nargs="+", choices=dict.fromkeys(case.model for case in every))
    add("--truths", nargs="+", choices=dict.fromkeys(case.truth for case in every), metavar="TRUTH")
    add("--failures", nargs="+", type=int, choices=dict.fromkeys(d.failures for d in DESIGNS))
    add("--repeats", type=float, default=1.0, help="a multiple of the usual number of data sets")
    add("--seed", type=int, default=1)
    add("--no-peers", dest="peers", action="store_false")
    add("--keep", type=Path, help="a file of scores to carry on from; delete it if a model changes")
    add("--seconds", type=float, default=np.inf, help="stop after this long, with status 3")
    options = parser.parse_args(arguments)
    chosen = [
        (case, design)
        for case in every
        for design in DESIGNS
        if case.model in (options.models or [case.model])
        and case.truth in (options.truths or [case.truth])
        and design.failures in (options.failures or [design.failures])
    ]
    if not chosen:
        parser.error("none of those models is tried on those truths")
    book = Scorebook(options.keep, options.seconds)
    try:
        cells = [cell for pair in chosen for cell in study(*pair, options, book)]
    except TimeoutError as stop:
        print(f"Out of time at {stop}.", file=sys.stderr)
        return 3
    print(report(cells))
    return int(any(cell.falls_short() for cell in cells))


if __name__ == "__main__":
    sys.exit(main())

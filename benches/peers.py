"""Runs every model beside its peers, and rewrites their rows in docs/measurements.md.

The peers come with `pip install ".[bench]"`. Memory is read from /proc, so this needs Linux.
"""

import argparse
import logging
import math
import multiprocessing
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from peers_cases import ONE_SIZE_ONLY, TASKS, Figures, Tool

PAGE = Path(__file__).parents[1] / "docs" / "measurements.md"
START, END = "<!-- benches/peers.py writes from here -->\n", "<!-- to here -->\n"
COLUMNS = (
    "model",
    "task",
    "tool",
    "seconds",
    "compiling, s",
    "effective draws a second",
    "bnprel's lead",
    "peak MB",
    "growth",
)


def measure(tool: Tool, size: int) -> tuple[Figures, float | None]:
    """A tool's figures, and its time over that at a tenth of the size."""
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    figures = tool(size)
    if not size or tool in ONE_SIZE_ONLY:
        return figures, None
    return figures, figures.seconds / tool(size // 10).seconds


def in_fresh_process(tool: Tool, size: int) -> tuple[Figures, float | None]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, tool, size).result()


def rounded(value: float | None) -> str:
    """To two significant figures, since a third would not repeat."""
    if value is None:
        return ""
    places = 1 - math.floor(math.log10(float(f"{value:.2g}")))
    return f"{round(value, places):,.{max(places, 0)}f}"


def lead(ours: Figures, peer: Figures) -> float:
    """In effective draws a second if both tools draw, and otherwise in time."""
    ratio = peer.seconds / ours.seconds
    if ours.effective_draws and peer.effective_draws:
        return ratio * ours.effective_draws / peer.effective_draws
    return ratio


def line(*cells: str) -> str:
    return f"| {' | '.join(cells)} |\n"


def rows(model: str) -> list[str]:
    found = []
    for task in TASKS[model]:
        ours = None
        for name, tool in task.tools.items():
            figures, growth = in_fresh_process(tool, task.size)
            numbers = (
                figures.seconds,
                figures.compile_seconds,
                figures.effective_draws and figures.effective_draws / figures.seconds,
                lead(ours, figures) if ours else None,
                figures.peak_bytes / 1e6,
                growth,
            )
            label = "" if ours else task.name.format(task.size)
            found.append(line(model, label, name, *map(rounded, numbers)))
            print(found[-1], end="", flush=True)
            ours = ours or figures
    return found


def rewrite(page: Path, model: str, fresh: list[str]) -> None:
    """Replaces one model's rows, and keeps those of the others."""
    before, rest = page.read_text().split(START)
    table, after = rest.split(END)
    lines, old = [line(*COLUMNS), line(*["---"] * len(COLUMNS))], table.splitlines(keepends=True)
    for name in TASKS:
        lines += fresh if name == model else [row for row in old if row.startswith(f"| {name} |")]
    page.write_text("".join([before, START, "\n", *lines, "\n", END, after]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", help=f"any of {', '.join(TASKS)}; by default all")
    models = parser.parse_args().models or list(TASKS)
    if unknown := [model for model in models if model not in TASKS]:
        parser.error(f"{unknown[0]!r} is not one of {', '.join(TASKS)}")
    print(line(*COLUMNS), end="")
    for model in models:
        rewrite(PAGE, model, rows(model))


if __name__ == "__main__":
    main()

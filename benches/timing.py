"""Timing and reporting, shared by the benchmarks."""

import multiprocessing
import re
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any


def median_seconds(*jobs: Callable[[], object], runs: int = 7) -> list[float]:
    """Each job's median time. The jobs take turns, so that drift in the machine cancels."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(runs + 1):
        for job, spent in zip(jobs, times, strict=True):
            start = time.perf_counter()
            job()
            spent.append(time.perf_counter() - start)
    return [statistics.median(spent[1:]) for spent in times]


def _memory(field: str) -> int:
    status = Path("/proc/self/status").read_text()
    return 1024 * int(re.findall(rf"{field}:\s+(\d+)", status)[0])


def restart_peak() -> None:
    Path("/proc/self/clear_refs").write_text("5")


def peak_so_far() -> int:
    """The most bytes that this process has held since `restart_peak`."""
    return _memory("VmHWM")


def _peak_here(prepare: Callable[[], Any], job: Callable[[Any], object]) -> tuple[int, int]:
    inputs = prepare()
    restart_peak()
    before = _memory("VmRSS")
    job(inputs)
    return peak_so_far() - before, peak_so_far()


def peak_bytes(prepare: Callable[[], Any], job: Callable[[Any], object]) -> tuple[int, int]:
    """What a job adds to the memory of a fresh process, and that process's peak. Linux only."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_peak_here, (prepare, job))


class Scorecard:
    """Prints a Markdown row for each figure, and remembers whether a target was missed."""

    def __init__(self) -> None:
        self.missed = False
        print("| measure | result | target |\n| --- | --- | --- |")

    def row(self, measure: str, result: str, target: str = "", met: bool = True) -> None:
        self.missed |= not met
        print(f"| {measure} | {result} | {target}{'' if met else ' **missed**'} |", flush=True)

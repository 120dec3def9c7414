"""Seeds, threads and progress, for every model."""

import hashlib
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias, TypeVar

import numpy as np

from bnprel import _core, checks

Seed: TypeAlias = "int | np.random.Generator | np.random.SeedSequence | None"
_Item = TypeVar("_Item")
_Done = TypeVar("_Done")

_QUIET_SECONDS = 1.0
_MOST_THREADS = 1024


@dataclass
class OneOfMany:
    """What `rng`, `threads` and `progress` default to in a fit that is one of many.

    It reaches fits that a user's function makes, to which no argument can be passed.
    """

    key: bytes
    name: str
    threads: int | None = None
    stop: threading.Event | None = None
    """Set on Ctrl-C, which only the main thread hears."""

    @cached_property
    def stream(self) -> "np.random.Generator":
        digest = hashlib.sha256(self.key + self.name.encode(errors="surrogatepass")).digest()
        return np.random.default_rng(int.from_bytes(digest))

    def poll(self, fraction: float = 0.0) -> None:
        if self.stop is not None and self.stop.is_set():
            raise KeyboardInterrupt

    def __enter__(self) -> None:
        if outer := _ONE_OF_MANY.get():
            self.threads, self.stop = self.threads or outer.threads, self.stop or outer.stop
        self.poll()
        self._token = _ONE_OF_MANY.set(self)

    def __exit__(self, *raised: object) -> None:
        _ONE_OF_MANY.reset(self._token)


_ONE_OF_MANY: ContextVar[OneOfMany | None] = ContextVar("one_of_many", default=None)


def generator(rng: Seed) -> "np.random.Generator":
    if rng is None and (one := _ONE_OF_MANY.get()):
        return one.stream
    try:
        return np.random.default_rng(rng)
    except TypeError:
        raise checks.wrong_type("rng", "a whole number or a numpy Generator", rng) from None
    except ValueError:
        raise ValueError(f"rng is {rng!r}, but a seed cannot be negative") from None


def core_seed(rng: Seed) -> bytes:
    """The key from which the core derives one stream for each task."""
    return generator(rng).bytes(32)


def off_thread(
    work: Callable[[_Item], _Done], items: Iterable[_Item], threads: int = 1
) -> list[_Done]:
    """For work that cannot be stopped, such as a sort: Ctrl-C returns at once and leaves it."""
    from concurrent.futures import ThreadPoolExecutor

    if threads == 1 and threading.current_thread() is not threading.main_thread():
        return [work(item) for item in items]
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@dataclass(frozen=True)
class Runner:
    """How long work runs. `None` means all cores, and progress only where a person is watching."""

    threads: int | None = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        if self.threads is not None:
            checks.whole("threads", self.threads, least=1, most=_MOST_THREADS)
        if self.progress is not None:
            checks.switch("progress", self.progress)

    @property
    def allotted(self) -> int | None:
        """The threads asked for, here or for the many fits that this is one of."""
        one = _ONE_OF_MANY.get()
        return int(self.threads) if self.threads else one.threads if one else None

    @property
    def thread_count(self) -> int:
        if allotted := self.allotted:
            return allotted
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1

    @contextmanager
    def task(self, label: str) -> Iterator[_core.Control]:
        if one := _ONE_OF_MANY.get():
            yield _core.Control(self.thread_count, one.poll)
        else:
            with self.reporting(label) as show:
                yield _core.Control(self.thread_count, show)

    @contextmanager
    def reporting(self, label: str) -> Iterator[Callable[[float], None]]:
        """A function that shows the fraction done."""
        line = _ProgressLine(label, False if _ONE_OF_MANY.get() else self.progress)
        try:
            yield line.show
        finally:
            line.clear()


class _ProgressLine:
    def __init__(self, label: str, wanted: bool | None) -> None:
        self._label, self._wanted = label, wanted
        self._started = time.monotonic()
        self._width = 0

    def show(self, fraction: float) -> None:
        seconds = time.monotonic() - self._started
        if self._wanted or (self._wanted is None and seconds > _QUIET_SECONDS and _is_watched()):
            text = f"{self._label}: {fraction:.0%} after {seconds:.0f} s".ljust(self._width)
            self._width = len(text)
            print(f"\r{text}", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._width:
            print(f"\r{' ' * self._width}\r", end="", file=sys.stderr, flush=True)


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())

"""Spreads groups over threads, processes or a cluster, and gathers their rows."""

import math
import queue
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from bnprel import checks
from bnprel.each.answers import Asked
from bnprel.each.batch import Batch, Builder, Orders, Row, explained
from bnprel.each.table import FleetTable
from bnprel.running import Runner, Seed, core_seed

_LARGEST_BATCH = 256
_FEWEST_BATCHES = 32
_POLL_SECONDS = 0.1


def tabulate(
    groups: Iterable[tuple[str, Builder | Exception]],
    asked: Asked,
    *,
    heading: str = "group",
    executor: Any = None,
    keep_fits: bool = True,
    rng: Seed = None,
    runner: Runner | None = None,
) -> FleetTable:
    """A row for each group, from a function that makes its fit or the error that prevents one.

    Names are distinct. A builder that leaves `rng` and `threads` as `None` gets its group's own.
    """
    given, runner, key = dict(groups), runner or Runner(), core_seed(rng)
    rows = {n: Row(n, explained(job)) for n, job in given.items() if isinstance(job, Exception)}
    jobs = [(name, job) for name, job in given.items() if not isinstance(job, Exception)]
    cores, stop = runner.thread_count, threading.Event()
    size = min(_LARGEST_BATCH, math.ceil(len(jobs) / max(_FEWEST_BATCHES, 4 * cores)) or 1)
    with _pool(executor, cores) as pool, runner.reporting("Fitting each group") as show:
        threads = max(1, cores // max(len(jobs), 1)) if executor is None else 1
        shares_memory = isinstance(pool, ThreadPoolExecutor)
        orders = Orders(asked, key, keep_fits, threads, stop if shares_memory else None)

        def run(batches: Sequence[Batch], again: bool = False) -> list[tuple[Batch, BaseException]]:
            return _gather(pool, batches, rows, lambda: show(len(rows) / len(given)), again)

        try:
            lost = run([Batch(jobs[at : at + size], orders) for at in range(0, len(jobs), size)])
            # A group that kills its worker takes others with it, so each is tried again alone.
            for name, build in (group for batch, _ in lost for group in batch.groups):
                for _, error in run([Batch([(name, build)], orders)], again=True):
                    rows[name] = Row(name, f"the executor failed: {explained(error)}")
        finally:
            stop.set()
    return FleetTable(heading, asked, [rows[name] for name in given])


@contextmanager
def _pool(executor: Any, cores: int) -> Iterator[Executor]:
    if executor is None:
        # Threads need no main guard and no pickling, and the samplers run without the GIL.
        own = ThreadPoolExecutor(cores, thread_name_prefix="bnprel")
        try:
            yield own
        finally:
            own.shutdown(wait=False, cancel_futures=True)
    elif isinstance(executor, Executor):
        yield executor
    elif hasattr(executor, "get_executor") and not isinstance(executor, type):
        yield executor.get_executor(pure=False)
    else:
        expected = "a concurrent.futures executor or a Dask client"
        raise checks.wrong_type("executor", expected, executor)


def _gather(
    pool: Executor,
    batches: Sequence[Batch],
    rows: dict[str, Row],
    report: Callable[[], None],
    again: bool,
) -> list[tuple[Batch, BaseException]]:
    """Adds each batch's rows to `rows`, and returns the batches that the executor lost."""
    pending: dict[Future[list[Row]], Batch] = {}
    finished: queue.SimpleQueue[Future[list[Row]]] = queue.SimpleQueue()
    lost: list[tuple[Batch, BaseException]] = []
    try:
        for batch in batches:
            try:
                future = pool.submit(batch)
            except Exception as error:
                # An executor that refuses work from the start is the caller's mistake.
                if not (pending or again):
                    raise
                lost.append((batch, error))
            else:
                pending[future] = batch
                future.add_done_callback(finished.put)
        while pending:
            with suppress(queue.Empty):
                future = finished.get(timeout=_POLL_SECONDS)
                batch = pending.pop(future)
                try:
                    rows.update((row.name, row) for row in future.result())
                except Exception as error:
                    lost.append((batch, error))
            report()
    finally:
        for future in pending:
            future.cancel()
    return lost

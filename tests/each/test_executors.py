import _thread
import logging
import multiprocessing
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import bnprel as br
import numpy as np
import pytest

GROUPS = {f"part {n}": np.random.default_rng(n).weibull(2, 6 + n) for n in range(8)}
SAMPLED = partial(br.fit_hazard, shape="increasing", draws=20, warmup=5, chains=2)


def rows(groups=GROUPS, fit=SAMPLED, rng=1, **options):
    columns = br.fit_each(groups, fit=fit, at=0.5, rng=rng, **options).to_dict()
    return {name: rest for name, *rest in zip(*columns.values(), strict=True)}


@pytest.fixture(scope="module")
def expected():
    found = rows(threads=1)
    assert not any(row[-1] for row in found.values())
    return found


def test_a_stream_comes_from_the_seed_and_the_name_alone(expected):
    assert rows(dict(reversed(GROUPS.items())), threads=3) == expected
    assert rows({"part 3": GROUPS["part 3"]}) == {"part 3": expected["part 3"]}
    assert rows({"other": GROUPS["part 3"]})["other"] != expected["part 3"]
    assert rows(rng=2)["part 3"] != expected["part 3"]


def test_the_stream_reaches_a_users_own_function(expected):
    assert rows(fit=lambda data: SAMPLED(data)) == expected
    assert rows(fit=lambda data, rng: SAMPLED(data, rng=rng)) == expected
    fixed = partial(lambda data, rng: SAMPLED(data, rng=rng), rng=7)
    assert rows(fit=fixed) == rows(fit=fixed, rng=2)


@pytest.mark.parametrize(
    "method", sorted({"fork", "spawn"} & {*multiprocessing.get_all_start_methods()})
)
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_processes_give_the_same_table(method, expected):
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context(method)) as pool:
        assert rows(executor=pool) == expected
        assert br.fit_each({"a": [1, 2]}, executor=pool)["a"].sf(1) == 0.5
        with pytest.raises(TypeError, match="cannot be sent to another process"):
            br.fit_each(GROUPS, fit=lambda data: None, executor=pool)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_dask_worker_killed_half_way_changes_nothing(expected, tmp_path):
    from distributed import Client, LocalCluster

    killed, sampled = tmp_path / "killed", SAMPLED

    def fit(data):
        if len(data) == 10 and not killed.exists():
            killed.touch()
            os._exit(1)
        return sampled(data)

    quiet = {"dashboard_address": None, "silence_logs": logging.CRITICAL}
    http = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", scheduler_kwargs=http, **quiet
        ) as cluster,
        Client(cluster) as client,
    ):
        assert rows(fit=fit, executor=client) == expected
    assert killed.exists()


class Fragile(Executor):
    """Loses all the work that is handed over together with one group."""

    def submit(self, batch):
        future = Future()
        if "13" in dict(batch.groups):
            future.set_exception(OSError("the worker died"))
        else:
            future.set_result(batch())
        return future


def test_a_group_that_kills_its_worker_loses_no_other():
    table = br.fit_each({str(n): [n + 1] for n in range(200)}, executor=Fragile())
    assert table.errors == {"13": "the executor failed: OSError: the worker died"}


def test_an_executor_that_is_shut_down_is_an_error():
    with ThreadPoolExecutor(1) as pool:
        assert not br.fit_each(GROUPS, executor=pool).errors
    with pytest.raises(RuntimeError, match="shutdown"):
        br.fit_each(GROUPS, executor=pool)


def test_ctrl_c_stops_the_fits_that_are_running_and_starts_no_more():
    started, stopped = [], threading.Event()

    def endless(data):
        started.append(data)
        threading.Timer(0.2, _thread.interrupt_main).start()
        try:
            return br.fit_hazard(data, method="gibbs", warmup=10**8, draws=10)
        except KeyboardInterrupt:
            stopped.set()
            raise

    with pytest.raises(KeyboardInterrupt):
        br.fit_each(GROUPS, fit=endless, threads=1)
    assert stopped.wait(30)
    time.sleep(0.1)
    assert len(started) == 1


def test_a_script_with_no_main_guard_shows_one_line_of_progress(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import bnprel as br\n"
        "fit = lambda data: br.fit_survival(data, progress=True)\n"
        "print(br.fit_each({'a': [1], 'b': [2]}, fit=fit, progress=True).to_dict()['B10'])\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert done.stdout == "[1.0, 2.0]\n"
    assert "Fitting each group: 100%" in done.stderr
    assert {line.partition(":")[0].strip() for line in done.stderr.splitlines()} == {
        "",
        "Fitting each group",
    }

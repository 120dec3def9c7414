import _thread
import multiprocessing
import subprocess
import sys
import threading

import bnprel as br
import numpy as np
import pytest

AGES = np.linspace(0, 2, 50)


def vote(**options):
    rng = np.random.default_rng(0)
    data = {str(part): rng.weibull(2, 30) for part in range(40)}
    return br.fit_system(br.k_of_n(20, *data), data | {"system": [0.8, 0.9]}, **options)


def answers(threads):
    fit = vote(threads=threads)
    return fit.reliability(AGES), fit.mean_life(), fit.sample_reliability(AGES, 200, rng=1).tolist()


def slow_fit(**options):
    rng = np.random.default_rng(0)
    data = {str(part): rng.weibull(2, 30) for part in range(300)}
    return br.fit_system(br.k_of_n(150, *data), data, **options)


def test_threads_change_nothing():
    assert answers(1) == answers(3)


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_can_use_threads():
    expected = answers(2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(answers, (2,)).get(timeout=120) == expected


def test_a_seed_repeats_and_a_generator_moves_on():
    fit, rng = br.fit_survival([1, 2, 3]), np.random.default_rng(5)
    first, second = (fit.sample_reliability([1, 2], 4, rng) for _ in range(2))
    assert np.array_equal(first, fit.sample_reliability([1, 2], 4, rng=5))
    assert not np.array_equal(first, second)


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_hours_of_work_and_progress_shows_meanwhile(threads, capsys):
    fit = slow_fit(threads=threads, progress=True)
    threading.Timer(0.5, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        fit.sample_reliability(np.linspace(0, 2, 1000), 100_000, rng=0)
    assert "Drawing curves: " in capsys.readouterr().err
    assert fit.sf(0) == 1


def test_progress_stays_off_a_pipe(capsys):
    slow_fit().reliability(AGES)
    assert capsys.readouterr() == ("", "")


def test_importing_loads_no_heavy_library():
    script = (
        "import sys, bnprel; print(sorted({'scipy', 'matplotlib', 'pandas'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"

"""Settings for the tests and the examples in the docs."""

import gc
import os
import signal
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

# A run started in the background ignores Ctrl-C, and the tests of it would then never end.
signal.signal(signal.SIGINT, signal.default_int_handler)
matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.register_profile("long", max_examples=2000, deadline=None, database=None)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))


def pytest_collection_finish():
    # The tests load many large libraries, which every full collection would otherwise walk.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def _examples_run_in_a_scratch_folder(request, monkeypatch):
    if isinstance(request.node, pytest.DoctestItem):
        scratch = request.getfixturevalue("tmp_path")
        (scratch / "examples").symlink_to(Path(__file__).parent / "examples")
        monkeypatch.chdir(scratch)

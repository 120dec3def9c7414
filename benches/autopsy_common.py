"""What the autopsy model's benchmarks share: the tests' reference code, and a command line."""

import argparse
import importlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from timing import Scorecard

sys.path.insert(0, str(Path(__file__).parents[1]))
plain: Any = importlib.import_module("tests.reference.autopsy")
cases: Any = importlib.import_module("tests.reference.autopsy_cases")
calibration: Any = importlib.import_module("tests.reference.autopsy_calibration")
structures: Any = importlib.import_module("tests.reference.structures")


def run_study(description: str | None, *studies: Callable[[Scorecard], None]) -> int:
    """Runs the study named on the command line, and returns 1 if it missed a target."""
    by_name = {study.__name__: study for study in studies}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("study", choices=by_name)
    study, card = by_name[parser.parse_args().study], Scorecard()
    study(card)
    return int(card.missed)

"""Builds bnprel in ./.venv and runs one task. It needs only Python 3.11+, pip and Rust."""

import argparse
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(PROGRAMS / "python")

TASKS = {
    "build": [],
    "example": ["python -m bnprel system examples/aircraft/model.toml"],
    "check": [
        "python -m ruff format --check .",
        "python -m ruff check .",
        "cargo fmt --all --check",
        "cargo clippy --locked --workspace --all-targets -- -D warnings",
        "cargo doc --locked --no-deps",
        "python -m mypy",
        "python -m mypy.stubtest bnprel._core",
        "cargo test --locked",
        "python -m pytest -q",
    ],
}


def run(command: str) -> None:
    print(f"$ {command}", file=sys.stderr, flush=True)
    program, *arguments = command.split()
    settings = {
        "VIRTUAL_ENV": str(ENVIRONMENT),
        "PATH": f"{PROGRAMS}{os.pathsep}{os.environ['PATH']}",
        "PIP_QUIET": "1",
        "RUSTDOCFLAGS": "-D warnings",
    }
    inherited = {key: value for key, value in os.environ.items() if key != "CONDA_PREFIX"}
    words = [PYTHON if program == "python" else program, *arguments]
    try:
        status = subprocess.run(words, cwd=ROOT, env=inherited | settings, check=False).returncode
    except FileNotFoundError:
        sys.exit(f"{program} is not installed")
    if status:
        sys.exit(f"failed: {command}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=TASKS)
    task = parser.parse_args().task
    if not (ENVIRONMENT / "pyvenv.cfg").exists():
        venv.create(ENVIRONMENT, with_pip=True)
    run("python -m pip install --quiet --requirement requirements-dev.txt")
    run("python -m maturin develop --release --quiet")
    for command in TASKS[task]:
        run(command)


if __name__ == "__main__":
    main()

"""Builds bnprel in ./.venv and runs one task. It needs only Python 3.11+, pip and Rust."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PACKAGES = ROOT / "dist"
PROGRAMS = "Scripts" if os.name == "nt" else "bin"
INSTALL = "python -m pip install --no-compile"
DEVELOP = "maturin develop --release --quiet"
PYTEST = "python -m pytest -q --numprocesses auto --dist loadfile"


def run(command: str, *paths: str | Path, home: Path = ENVIRONMENT, folder: Path = ROOT) -> None:
    """Runs a command, with any further arguments that may hold spaces, in an environment."""
    program, *arguments = command.split()
    settings = {
        "VIRTUAL_ENV": str(home),
        "PATH": f"{home / PROGRAMS}{os.pathsep}{os.environ['PATH']}",
        "PIP_QUIET": "1",
        "PIP_DISABLE_PIP_VERSION_CHECK": "1",
        "RUSTDOCFLAGS": "-D warnings",
        "OPENBLAS_NUM_THREADS": "1",
    }
    # Modules are compiled as they are first used, which is far less work than compiling them all.
    unwanted = {"CONDA_PREFIX", "PYTHONPATH", "PYTHONDONTWRITEBYTECODE"}
    inherited = {key: value for key, value in os.environ.items() if key not in unwanted}
    found = shutil.which(program, path=settings["PATH"])
    if found is None:
        sys.exit(f"{program} is not installed")
    print(f"$ {command}", *paths, file=sys.stderr, flush=True)
    started, words = time.monotonic(), [found, *arguments, *map(str, paths)]
    if subprocess.run(words, cwd=folder, env=inherited | settings, check=False).returncode:
        sys.exit(f"failed: {command}")
    if (seconds := time.monotonic() - started) > 10:
        print(f"({seconds:.0f} s for {command})", file=sys.stderr, flush=True)


def prepare() -> None:
    if not (ENVIRONMENT / "pyvenv.cfg").exists():
        venv.create(ENVIRONMENT, with_pip=True)
    run(f"{INSTALL} --requirement requirements-dev.txt")


def build() -> None:
    """Build the package into ./.venv."""
    prepare()
    run(DEVELOP)


def example() -> None:
    """Analyse the example aircraft."""
    build()
    run("bnprel system examples/aircraft/model.toml")


def check() -> None:
    """Run every check and test, and try the wheel."""
    # Each stage starts as soon as it can, so that no core idles.
    with ThreadPoolExecutor() as pool:
        stages = [pool.submit(check_rust)]
        prepare()
        stages.append(pool.submit(lint_python))
        run(DEVELOP)
        stages.append(pool.submit(try_installing, wheel()))
        run("stubtest bnprel._core")
        run(PYTEST)
        for stage in stages:
            stage.result()


def lint_python() -> None:
    run("ruff format --check .")
    run("ruff check .")
    run("mypy")


def check_rust() -> None:
    run("cargo test --locked --quiet --config build.rustflags=['--cfg=without_benches']")
    run("cargo fmt --all --check")
    run("cargo clippy --locked --quiet --workspace --all-targets -- -D warnings")
    run("cargo doc --locked --quiet --workspace --no-deps")


def wheel() -> Path:
    shutil.rmtree(PACKAGES, ignore_errors=True)
    run("maturin build --release --quiet --out", PACKAGES)
    return next(PACKAGES.glob("*.whl"))


def try_installing(source: str | Path) -> None:
    """Installs into a clean environment outside the checkout, and does the main job there."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        home = folder / "environment"
        venv.create(home, with_pip=True)
        shutil.copytree(ROOT / "examples" / "aircraft", folder / "aircraft")
        run(INSTALL, source, home=home, folder=folder)
        run("python -I", ROOT / "tests" / "installed.py", home=home, folder=folder)


def installs() -> None:
    """Try the wheel, the source package and the last commit, each in a clean environment."""
    build()
    try_installing(wheel())
    run("maturin sdist --out", PACKAGES)
    try_installing(next(PACKAGES.glob("*.tar.gz")))
    try_installing(f"git+{ROOT.as_uri()}")


def oldest() -> None:
    """Run the Python tests with the lowest declared version of each dependency."""
    build()
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lowest = [requirement.replace(">=", "==") for requirement in project["dependencies"]]
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch)
        venv.create(home, with_pip=True)
        # pip takes many minutes to find test libraries that suit old versions.
        run(INSTALL, "uv", home=home)
        run("uv pip install --quiet", f"{wheel()}[dev]", *lowest, home=home)
        # The RePyability that suits these versions cannot be imported.
        run(f"{PYTEST} tests --ignore tests/test_repyability.py", home=home)


def main() -> None:
    tasks = {task.__name__: task for task in (build, example, check, installs, oldest)}
    parser = argparse.ArgumentParser(description=__doc__)
    choices = parser.add_subparsers(dest="task", required=True)
    for name, task in tasks.items():
        choices.add_parser(name, help=task.__doc__)
    tasks[parser.parse_args().task]()


if __name__ == "__main__":
    main()

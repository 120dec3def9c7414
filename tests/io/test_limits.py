"""Files past the stated limits are refused quickly, under a cap on memory and time."""

import json
import subprocess
import sys
import zipfile

import openpyxl
import pytest

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (15, 15))
import bnprel as br
from pathlib import Path
from bnprel.cli.system_file import SystemFile
for path in map(Path, sys.argv[1:]):
    try:
        {".toml": SystemFile, ".bnprel": br.load}.get(path.suffix, br.read_lifetimes)(path)
        print("accepted")
    except ValueError as error:
        print(repr(str(error)))
"""


def sparse(path, size):
    with path.open("wb") as file:
        file.truncate(size)


def far_cell(path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "time", 1
    book.save(path)


def inflated(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("xl/sharedStrings.xml", "")
        archive.filelist[0].file_size = 600 << 20


def saved(path, shape):
    state = {"tests": [{"array": "0.f64", "shape": shape}]}
    manifest = {"format": "bnprel fit", "version": 1, "model": "survival", "state": state}
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("fit.json", json.dumps(manifest))
        archive.writestr("0.f64", "")


CASES = {
    "large.csv": (lambda path: sparse(path, (1 << 30) + 1), "limit of 1,024 MiB"),
    "wide.csv": (lambda path: path.write_text("time" + ",1" * 10**6), "16384 columns"),
    "far.xlsx": (far_cell, "limit of 20,000,000 cells"),
    "inflated.xlsx": (inflated, "limit of 512 MiB"),
    "large.toml": (lambda path: sparse(path, 17 << 20), "limit of 16 MiB"),
    "brackets.toml": (lambda path: path.write_text("a = " + "[" * 10**6), "limit is 32"),
    "key.toml": (lambda path: path.write_text("a." * 10**6 + "a = 1"), "limit is 32"),
    "array.bnprel": (lambda path: saved(path, [10**12]), "claims the shape"),
    "hollow.bnprel": (lambda path: saved(path, [0, 10**12]), "claims the shape"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_each_limit_is_a_quick_refusal(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    for name, (write, _) in CASES.items():
        write(tmp_path / name)
    command = [sys.executable, "-c", CAPPED, *(tmp_path / name for name in CASES)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    for (_, limit), refusal in zip(CASES.values(), done.stdout.splitlines(), strict=True):
        assert limit in refusal

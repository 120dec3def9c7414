"""A save that is killed, or runs out of room, leaves the old file whole."""

import signal
import subprocess
import sys

import bnprel as br
import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")

SAVE = """
import resource, signal, sys
import bnprel as br
fit = br.fit_survival(range(1, 10_000))
signal.signal(signal.SIGXFSZ, getattr(signal, sys.argv[3]))
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]),) * 2)
fit.save(sys.argv[1])
"""


@pytest.mark.parametrize("room", [0, 100_000, 240_500])
@pytest.mark.parametrize("killed", [False, True])
def test_the_old_file_stays_whole(tmp_path, room, killed):
    path = tmp_path / "fit"
    br.fit_survival([1, 2]).save(path)
    old = path.read_bytes()
    # At the limit the kernel fails the write, or else kills the process with no chance to tidy.
    command = [
        sys.executable,
        "-B",
        "-c",
        SAVE,
        path,
        str(room),
        "SIG_DFL" if killed else "SIG_IGN",
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert path.read_bytes() == old
    if killed:
        assert done.returncode == -signal.SIGXFSZ
    else:
        assert f"File too large: '{path}'" in done.stderr
        assert list(tmp_path.iterdir()) == [path]

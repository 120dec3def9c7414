"""The main job, for an installed bnprel with only its own dependencies. See dev.py."""

import json
import math
import subprocess
import sys
from pathlib import Path


def main():
    import bnprel as br

    assert Path(br.__file__).is_relative_to(sys.prefix), br.__file__
    assert (Path(br.__file__).parent / "py.typed").exists()
    for name in br.__all__:
        getattr(br, name)

    # By hand: 2/3 of a and 2/3 of b outlive 1.5.
    fit = br.fit_system(br.series("a", "b"), {"a": [1, 2, 3], "b": [1.5, 4, 6]})
    assert math.isclose(fit.sf(1.5), 4 / 9)

    command = "bnprel system aircraft/model.toml --at 0.2 --json --save fit --report report.html"
    record = json.loads(subprocess.check_output(command.split()))
    assert record["reliability"]["mean"] == [br.load("fit").sf(0.2)]
    assert "<svg" in Path("report.html").read_text(encoding="utf-8")
    print(f"bnprel {br.__version__} works as installed")


if __name__ == "__main__":
    main()

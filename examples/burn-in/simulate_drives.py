"""Writes drives.csv: simulated disk drives with early failures, a flat middle and wear-out.

Each 10 degrees above 40 multiplies the hazard by exp(0.5). Watching stops at 50,000 hours.
"""

from pathlib import Path

import numpy as np

DRIVES, LAST_HOUR = 300, 50_000


def main() -> None:
    rng = np.random.default_rng(4)
    temperatures = rng.integers(30, 51, DRIVES)
    # A drive fails of whichever cause comes first: defects, chance or wear.
    shapes, scales = np.array([[0.4], [1], [6]]), np.array([[2e6], [2e5], [52_000]])
    loads = rng.standard_exponential((3, DRIVES)) / np.exp(0.05 * (temperatures - 40))
    lives = np.ceil((scales * loads ** (1 / shapes)).min(axis=0))
    rows = [
        f"{min(life, LAST_HOUR):.0f},{int(life < LAST_HOUR)},{temperature}"
        for life, temperature in zip(lives, temperatures, strict=True)
    ]
    text = "\n".join(["hours,failed,temperature", *rows, ""])
    Path(__file__).with_name("drives.csv").write_text(text)


if __name__ == "__main__":
    main()

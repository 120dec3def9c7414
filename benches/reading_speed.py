"""Reading simulated tables, against pandas. Run: python benches/reading_speed.py [ROWS]"""

import sys
import tempfile
from pathlib import Path

import bnprel as br
import numpy as np
import pandas as pd
import polars as pl
from timing import Scorecard, median_seconds


def _against_pandas(card: Scorecard, layout: str, path: Path, **dialect: str) -> None:
    ours, theirs = median_seconds(
        lambda: br.read_lifetimes(path), lambda: pd.read_csv(path, **dialect), runs=3
    )
    result = f"{ours:.2f} s, {ours / theirs:.2f} times `pandas.read_csv`"
    card.row(layout, result, "3 times", ours <= 3 * theirs)


def main(rows: int = 10_000_000) -> int:
    rng, card = np.random.default_rng(0), Scorecard()
    lives = pl.DataFrame(
        {"hours": np.round(1000 * rng.weibull(1.5, rows), 2), "failed": rng.integers(0, 2, rows)}
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "lives.csv"
        lives.write_csv(path)
        _against_pandas(card, f"{rows:,} rows of hours and 0/1", path)
        worded = lives.select("hours", status=pl.col("failed").replace_strict({0: "S", 1: "F"}))
        worded.write_csv(path, separator=";", decimal_comma=True)
        _against_pandas(card, "the same with F/S and decimal commas", path, sep=";", decimal=",")
    frame = lives.head(1_000_000).to_pandas()
    numbers = rng.integers(0, 10_000, len(frame))
    for kind, parts in (("numbers", numbers), ("names", np.char.add("part ", numbers.astype(str)))):
        frame["part"] = parts
        (seconds,) = median_seconds(lambda: br.read_lifetimes(frame, by="part"), runs=3)
        card.row(
            f"a frame of {len(frame):,} rows into 10,000 groups, by {kind}", f"{seconds:.2f} s"
        )
    return card.missed


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))

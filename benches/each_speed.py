"""The speed of `fit_each` beside a loop over lifelines, on simulated data."""

import warnings
from typing import Any

import bnprel as br
import numpy as np
import pandas as pd
from lifelines import KaplanMeierFitter
from lifelines.utils import qth_survival_times
from timing import Scorecard, median_seconds

PARTS, ROWS, PEER_PARTS = 10_000, 100, 250


def fleet() -> Any:
    """Weibull lives with a scale for each part number; about half are suspended."""
    rng, part = np.random.default_rng(0), np.repeat(np.arange(PARTS), ROWS)
    scale = rng.lognormal(7, 0.5, PARTS)[part]
    lives, ends = scale * rng.weibull(2, len(part)), scale * rng.uniform(0, 2, len(part))
    names = np.array([f"P{number:05}" for number in range(PARTS)])[part]
    return pd.DataFrame({"part": names, "hours": np.minimum(lives, ends), "failed": lives <= ends})


def with_lifelines(frame: Any) -> dict[str, Any]:
    """Each part's B10, and its limits."""
    found = {}
    for name, rows in frame.groupby("part"):
        fit = KaplanMeierFitter().fit(rows["hours"], rows["failed"])
        curves = fit.survival_function_.join(fit.confidence_interval_)
        found[name] = qth_survival_times(0.9, curves)
    return found


def main() -> int:
    warnings.simplefilter("ignore")
    frame, card = fleet(), Scorecard()
    groups, some = br.read_lifetimes(frame, by="part"), frame[: PEER_PARTS * ROWS]
    peer, whole, fitting = median_seconds(
        lambda: with_lifelines(some),
        lambda: br.fit_each(frame, by="part").to_frame(),
        lambda: br.fit_each(groups).to_frame(),
        runs=2,
    )
    peer *= PARTS / PEER_PARTS
    card.row(f"lifelines, timed on {PEER_PARTS} parts and scaled to {PARTS:,}", f"{peer:.0f} s")
    for measure, seconds in (("a frame", whole), ("a dict of `Lifetimes`", fitting)):
        result = f"{seconds:.2f} s, {peer / seconds:.0f} times as fast"
        card.row(f"`fit_each` from {measure}", result, "20 times", peer / seconds >= 20)
    return int(card.missed)


if __name__ == "__main__":
    raise SystemExit(main())

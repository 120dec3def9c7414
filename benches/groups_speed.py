"""The speed and memory of `fit_groups` on simulated fleets; with --peer, beside PyMC and nutpie."""

import argparse
import time
from functools import partial
from typing import Any

import bnprel as br
import numpy as np
from bnprel.checks import Floats
from groups_fleets import fleet
from timing import Scorecard, median_seconds, peak_bytes

STICKS = 25
PEER_CHAINS, PEER_DRAWS = 2, 2500


def totals(groups: int) -> dict[str, Any]:
    _, failures, exposure = fleet(groups, np.random.default_rng(0))
    return {"failures": failures, "exposure": exposure}


def estimate(data: dict[str, Any], **options: Any) -> br.Estimate:
    return br.fit_groups(**data, rng=1, **options).mtbf


def stick_breaking(failures: Floats, exposure: Floats) -> Any:
    """The default model, cut off at `STICKS` clusters, with the labels summed out."""
    import nutpie
    import pymc as pm

    with pm.Model() as model:
        concentration = pm.Gamma("concentration", 2, 0.5)
        weights = pm.StickBreakingWeights("weights", concentration, STICKS - 1)
        shape = 1 + pm.LogNormal("likeness", np.log(2), 1.5)
        life = pm.LogNormal("life", np.log(exposure.sum() / failures.sum()), 2)
        rates = pm.Gamma("rates", shape, shape * life, shape=STICKS)
        logs = pm.math.log(weights) + failures[:, None] * pm.math.log(rates)
        pm.Potential("data", pm.math.logsumexp(logs - exposure[:, None] * rates, axis=1).sum())
    return nutpie.compile_pymc_model(model)


def worst_ess(mtbf: Floats, concentration: Floats) -> float:
    import arviz

    draws = arviz.convert_to_dataset(np.dstack([mtbf, concentration]))
    return float(arviz.ess(draws, method="bulk")["x"].min())


def own_ess(fit: Any) -> float:
    draws = fit.to_arviz().posterior
    return worst_ess(draws["mtbf"].values, draws["concentration"].values)


def peer_trace(data: dict[str, Any]) -> Any:
    import nutpie

    return nutpie.sample(
        stick_breaking(**data), draws=PEER_DRAWS, chains=PEER_CHAINS, seed=1, progress_bar=False
    )


def peer_mtbf(data: dict[str, Any], trace: Any) -> Floats:
    """Each group's MTBF in each draw, from labels drawn afterward."""
    weights, rates = (trace.posterior[name].values[:, :, None] for name in ("weights", "rates"))
    logs = data["failures"][:, None] * np.log(rates) - data["exposure"][:, None] * rates
    noise = np.random.default_rng(0).gumbel(size=logs.shape)
    labels = np.argmax(np.log(weights + 1e-300) + logs + noise, axis=-1)
    return np.asarray(1 / np.take_along_axis(rates[:, :, 0], labels, axis=-1))


def peer_ess(data: dict[str, Any], trace: Any) -> float:
    return worst_ess(peer_mtbf(data, trace), trace.posterior["concentration"].values)


def against_peer(card: Scorecard) -> None:
    """Whether the two samplers agree; `peers.py` compares their speed."""
    data = totals(200)
    trace, fit = peer_trace(data), br.fit_groups(**data, rng=1)
    card.row("effective draws; the peer's", f"{own_ess(fit):,.0f}; {peer_ess(data, trace):,.0f}")
    card.row("the peer's divergent draws", f"{float(trace.sample_stats.diverging.mean()):.1%}")
    gaps = np.log(np.median(peer_mtbf(data, trace), axis=(0, 1)) / fit.mtbf.median)
    card.row("mean gap between the two fits' median MTBFs", f"{np.abs(gaps).mean():.1%}")


def on_its_own(card: Scorecard) -> None:
    from scipy import stats

    known = {"base": stats.invgamma(3, scale=200), "method": "exact"}
    six, fourteen, learned = median_seconds(
        partial(estimate, totals(6), **known),
        partial(estimate, totals(14), **known),
        partial(estimate, totals(6)),
    )
    card.row("6 groups, exact, to `mtbf`", f"{six * 1e3:.1f} ms", "under 20 ms", six < 0.02)
    card.row("6 groups, exact, base learned", f"{learned * 1e3:.0f} ms")
    card.row("14 groups, exact", f"{fourteen * 1e3:.0f} ms")
    start = time.perf_counter()
    fit = br.fit_groups(**totals(10_000), rng=1)
    fit.mtbf  # noqa: B018
    seconds = time.perf_counter() - start
    card.row("10,000 groups", f"{seconds:.1f} s; {fit.diagnostics}", "under 20 s", seconds < 20)
    peak = peak_bytes(partial(totals, 10_000), estimate)[1] / 1e6
    card.row("its process's peak memory", f"{peak:.0f} MB", "under 500 MB", peak < 500)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", action="store_true", help="needs the bench extra")
    options, card = parser.parse_args(), Scorecard()
    if options.peer:
        against_peer(card)
    else:
        on_its_own(card)
    return int(card.missed)


if __name__ == "__main__":
    raise SystemExit(main())

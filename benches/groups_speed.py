"""The speed and memory of `fit_groups` on simulated fleets; with --peer, beside PyMC and nutpie."""

import argparse
import time
from functools import partial
from typing import Any

import bnprel as br
import numpy as np
from bnprel.checks import Floats
from groups_fleets import fleet
from scipy import stats
from timing import Scorecard, median_seconds, peak_bytes

STICKS = 25
PEER_CHAINS = 2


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


def against_peer(card: Scorecard, peer_draws: int) -> None:
    import nutpie

    data = totals(200)
    compiled = stick_breaking(**data)
    start = time.perf_counter()
    trace = nutpie.sample(
        compiled, draws=peer_draws, chains=PEER_CHAINS, seed=1, progress_bar=False
    )
    peer_seconds = time.perf_counter() - start
    # Drawing the peer's labels is not timed.
    weights, rates = (trace.posterior[name].values[:, :, None] for name in ("weights", "rates"))
    logs = data["failures"][:, None] * np.log(rates) - data["exposure"][:, None] * rates
    noise = np.random.default_rng(0).gumbel(size=logs.shape)
    labels = np.argmax(np.log(weights + 1e-300) + logs + noise, axis=-1)
    peer_mtbf = 1 / np.take_along_axis(rates[:, :, 0], labels, axis=-1)
    peer_ess = worst_ess(peer_mtbf, trace.posterior["concentration"].values)

    (seconds,) = median_seconds(partial(br.fit_groups, **data, rng=1), runs=3)
    ours = br.fit_groups(**data, rng=1).to_arviz().posterior
    ess = worst_ess(ours["mtbf"].values, ours["concentration"].values)
    card.row("200 groups, with diagnostics", f"{ess:,.0f} effective draws in {seconds:.2f} s")
    card.row("PyMC with nutpie", f"{peer_ess:,.0f} effective draws in {peer_seconds:.0f} s")
    diverged = float(trace.sample_stats.diverging.mean())
    alone = worst_ess(peer_mtbf[..., :0], trace.posterior["concentration"].values)
    card.row(
        "its divergent draws; its concentration's effective draws", f"{diverged:.1%}; {alone:,.0f}"
    )
    gaps = np.log(np.median(peer_mtbf, axis=(0, 1)) / np.median(ours["mtbf"].values, axis=(0, 1)))
    card.row("mean gap between the two fits' median MTBFs", f"{np.abs(gaps).mean():.1%}")
    ratio = (ess / seconds) / (peer_ess / peer_seconds)
    card.row("effective draws a second", f"{ratio:,.0f} times", "100; aim for 1,000", ratio >= 100)
    kept, tuning = (int(s.n_steps.sum()) for s in (trace.sample_stats, trace.warmup_sample_stats))
    card.row(
        "the same, with the peer's warmup free", f"{ratio * kept / (kept + tuning):,.0f} times"
    )


def on_its_own(card: Scorecard) -> None:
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
    parser.add_argument("--peer-draws", type=int, default=2500)
    options, card = parser.parse_args(), Scorecard()
    if options.peer:
        against_peer(card, options.peer_draws)
    else:
        on_its_own(card)
    return int(card.missed)


if __name__ == "__main__":
    raise SystemExit(main())

"""The speed of `fit_competing` beside PyMC with nutpie and the reliability package.

The data is simulated. The peers come with `pip install ".[bench]"`.
"""

import argparse
import logging
import time
import warnings
from functools import partial
from typing import Any

import bnprel as br
import numpy as np
from scipy import stats
from timing import Scorecard, median_seconds, peak_bytes

STOP = 3000.0
A, B = np.array([28.0, 10.0]), np.array([684.0, 18.6e6])
SHAPES = stats.beta(15, 15, loc=0.1, scale=0.8), stats.gamma(15, loc=1, scale=1 / 14)


def field_data(units: int, stop: float = STOP) -> br.Lifetimes:
    rng = np.random.default_rng(0)
    lives = np.minimum(750 * rng.weibull(0.5, units), 3000 * rng.weibull(2, units))
    return br.Lifetimes(np.minimum(lives, stop), failed=lives < stop)


def with_papers_prior(data: br.Lifetimes) -> Any:
    modes = [br.WeibullMode(shape, a=a, b=b) for shape, a, b in zip(SHAPES, A, B, strict=True)]
    return br.fit_competing(data, modes, rng=0)


def with_default_prior(data: br.Lifetimes) -> Any:
    return br.fit_competing(data, rng=0)


def least_ess(trace: Any) -> float:
    import arviz

    return float(arviz.ess(trace, var_names=["shape", "scale"]).to_array().min())


def peer_rate(data: br.Lifetimes) -> tuple[float, Any]:
    """Effective draws a second of the same model and prior, and the mean shapes."""
    import nutpie
    import pymc as pm
    import pytensor.tensor as pt

    logs = np.log(data.time[data.failed])[:, None]
    with pm.Model() as model:
        shape = pm.Deterministic(
            "shape", pt.stack([0.1 + 0.8 * pm.Beta("early", 15, 15), 1 + pm.Gamma("wear", 15, 14)])
        )
        log_rate = pt.log(pm.Gamma("rate", A, 1)) - np.log(B)
        pm.Deterministic("scale", pt.exp(-log_rate / shape))
        hazards = pt.exp(log_rate + shape * logs)
        stopped = data.suspensions * pt.exp(log_rate + shape * np.log(STOP)).sum()
        pm.Potential("lives", pt.log((shape * hazards).sum(axis=1)).sum() - hazards.sum() - stopped)
    compiled, rates = nutpie.compile_pymc_model(model), []
    for seed in range(3 if len(data) < 100 else 1):
        start = time.perf_counter()
        trace = nutpie.sample(compiled, draws=1000, chains=4, seed=seed, progress_bar=False)
        seconds = time.perf_counter() - start
        rates.append(least_ess(trace) / seconds)
    return float(np.median(rates)), trace.posterior["shape"].mean(["chain", "draw"]).values


def point_fit(data: br.Lifetimes) -> None:
    from reliability.Fitters import Fit_Weibull_CR

    failures, suspensions = data.time[data.failed], data.time[~data.failed]
    Fit_Weibull_CR(failures, suspensions, show_probability_plot=False, print_results=False)


def against_pymc(card: Scorecard) -> None:
    for units in (20, 2000):
        data = field_data(units)
        peer, shapes = peer_rate(data)
        fit, (seconds,) = with_papers_prior(data), median_seconds(partial(with_papers_prior, data))
        if np.any(np.abs(shapes - fit.shape.mean) > 0.2 * fit.shape.sd):
            raise SystemExit(f"the posteriors differ: {shapes} and {fit.shape.mean}")
        ours = least_ess(fit.to_arviz()) / seconds
        result = f"{ours / peer:.0f} times ({ours:,.0f} by `{fit.method}`, against {peer:,.0f})"
        card.row(
            f"effective draws a second over nutpie's, {units:,} units",
            result,
            "at least 10",
            ours / peer >= 10,
        )


def at_scale(card: Scorecard) -> None:
    data = field_data(2000)
    ours, peer = median_seconds(partial(with_default_prior, data), partial(point_fit, data), runs=3)
    card.row(
        "time over `Fit_Weibull_CR`, 2,000 units, default prior",
        f"{ours / peer:.2f} ({ours:.2f} s)",
        "under 1",
        ours < peer,
    )
    data = field_data(100_000)
    (seconds,) = median_seconds(partial(with_default_prior, data), runs=3)
    ess = with_default_prior(data).diagnostics.ess
    megabytes = peak_bytes(partial(field_data, 100_000), with_default_prior)[1] / 1e6
    met = ess >= 1000 and seconds < 30 and megabytes < 500
    card.row(
        "100,000 units, default prior",
        f"ESS {ess:,.0f} in {seconds:.2f} s and {megabytes:.0f} MB",
        "1,000 in 30 s and 500 MB",
        met,
    )
    known = [br.WeibullMode(0.5), br.WeibullMode(2)]
    (seconds,) = median_seconds(
        partial(br.fit_competing, field_data(10_000, np.inf), known, method="exact"), runs=3
    )
    card.row("10,000 failures, known shapes, exact", f"{seconds:.2f} s", "under 1 s", seconds < 1)


def main() -> int:
    parts = {"pymc": against_pymc, "scale": at_scale}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only, card = parser.parse_args().only, Scorecard()
    warnings.simplefilter("ignore", FutureWarning)
    logging.disable(logging.WARNING)
    for name in [only] if only else parts:
        parts[name](card)
    return int(card.missed)


if __name__ == "__main__":
    raise SystemExit(main())

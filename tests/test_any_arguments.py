"""Whatever a fit is given, it answers without NaN, or refuses with a ValueError or a TypeError.

Set HYPOTHESIS_PROFILE=long for a longer search, with fresh seeds.
"""

import dataclasses

import bnprel as br
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

pytestmark = pytest.mark.filterwarnings("ignore::bnprel.ReliabilityWarning")

EXTREMES = [0.0, 5e-324, 1e-300, 1e-90, 1e-9, 1 + 2e-16, 1e9, 1e90, 1e300, 1.7e308]
JUNK = st.sampled_from(
    [
        None,
        -1,
        0,
        True,
        2.5,
        10**30,
        np.nan,
        np.inf,
        "x",
        "",
        b"1",
        [],
        [[1, 2]],
        {},
        {"a": 1},
        object(),
    ]
)
SIZES = st.one_of(st.sampled_from([0.5, 1.0, 2.0, 3.0]), st.sampled_from(EXTREMES))
LAWS = st.builds(
    lambda family, shape, scale: family(shape, scale=scale),
    st.sampled_from([stats.gamma, stats.invgamma, stats.lognorm, stats.uniform, stats.norm]),
    SIZES,
    SIZES,
)
BELIEFS = st.one_of(st.none(), SIZES, LAWS)
PAIR = br.parallel("a", "b")


@st.composite
def lives(draw):
    rows = draw(st.integers(0, 5))

    def column(values):
        return np.array(draw(st.lists(values, min_size=rows, max_size=rows)))

    wild = draw(st.booleans())
    time = column(SIZES if wild else st.sampled_from([0.0, 0.25, 0.5, 0.5, 1.0]))
    time = time * (1 if wild else draw(SIZES))
    count = column(st.sampled_from([1, 1, 1, 0, 3, 10**12]))
    form = draw(st.sampled_from(["plain", "plain", "entry", "intervals"]))
    if form == "intervals":
        after = time * column(st.sampled_from([0, 0.5, 1]))
        return lambda: br.Lifetimes.from_intervals(after, time, count=count)
    entry = time * column(st.sampled_from([0, 0.5, 1 - 1e-16])) if form == "entry" else None
    failed = column(st.booleans())
    return lambda: br.Lifetimes(time, failed=failed, count=count, entry=entry)


def made(maker, *arguments, **options):
    """A call to make later, so that its refusal counts as the fit's."""
    parts = st.tuples(st.tuples(*arguments), st.fixed_dictionaries(options))
    return parts.map(lambda drawn: lambda: maker(*built(drawn[0]), **built(drawn[1])))


def built(value):
    if isinstance(value, dict):
        return {key: built(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [built(item) for item in value]
    return value() if getattr(value, "__name__", "") == "<lambda>" else value


def one_of(*values):
    return st.sampled_from(values)


def maybe(strategy):
    return st.one_of(st.none(), strategy)


CHAINS = {"draws": one_of(8), "warmup": one_of(0, 4), "chains": one_of(1, 2), "rng": one_of(0)}
PRIORS = made(br.BetaStacy, st.lists(SIZES, min_size=1, max_size=1), one_of(0, 0.5, 1), SIZES)
MIXTURES = made(
    br.MixtureOfDirichlet,
    one_of("exponential", "gamma", "weibull", "lognormal"),
    rate=BELIEFS,
    precision=st.one_of(SIZES, one_of(np.inf), LAWS),
)
BY_NAME = st.fixed_dictionaries({"a": lives(), "b": lives()}, optional={"system": lives()})
MODES = st.lists(
    made(br.WeibullMode, BELIEFS, a=maybe(SIZES), b=maybe(SIZES)), min_size=1, max_size=2
)
CALLS = {
    br.fit_survival: {"data": lives(), "prior": st.one_of(st.none(), PRIORS, MIXTURES), **CHAINS},
    br.fit_system: {
        "structure": one_of(PAIR, br.series("a", "b")),
        "data": BY_NAME,
        "priors": st.dictionaries(one_of("a", "system"), PRIORS),
        "fusion": one_of("weakest", "moments"),
        "threads": one_of(None),
    },
    br.fit_competing: {
        "data": lives(),
        "modes": st.one_of(one_of(1, 2), MODES),
        "causes": one_of(None),
        "method": one_of("auto", "mcmc", "gibbs"),
        **CHAINS,
    },
    br.fit_hazard: {
        "data": lives(),
        "shape": one_of("bathtub", "increasing", "decreasing", "constant"),
        "prior": maybe(made(br.GammaProcess, SIZES, SIZES, floor=maybe(LAWS))),
        "change_point": st.one_of(st.none(), BELIEFS),
        "covariates": one_of(None),
        "method": one_of("auto", "binned", "gibbs", "sip"),
        **CHAINS,
    },
    br.fit_autopsy: {
        "structure": one_of(PAIR),
        "autopsies": st.lists(made(br.Autopsy, SIZES, one_of(["a", "b"])), max_size=3),
        "data": st.dictionaries(one_of("a", "b"), lives()),
        "priors": maybe(MIXTURES),
        "types": one_of(None, {"b": "a"}),
        **CHAINS,
    },
    br.fit_groups: {
        "groups": BY_NAME,
        "base": maybe(made(stats.invgamma, SIZES, scale=SIZES)),
        "concentration": st.one_of(st.none(), BELIEFS),
        "shape": st.one_of(one_of(1.0), BELIEFS),
        "method": one_of("auto", "gibbs"),
        **CHAINS,
    },
}


@pytest.mark.parametrize("fit_model", CALLS, ids=lambda call: call.__name__)
@given(data=st.data())
def test_a_fit_answers_or_refuses(fit_model, data):
    arguments = data.draw(st.fixed_dictionaries(CALLS[fit_model]))
    if data.draw(st.integers(0, 3)) == 3:
        arguments[data.draw(st.sampled_from(list(arguments)))] = data.draw(JUNK)
    try:
        fit = fit_model(**built(arguments))
    except (ValueError, TypeError):
        return
    ages = [0, 1e-300, 1, fit._reach(), 1e300]
    for estimate in (fit.reliability(ages), fit.life([0.1, 0.9]), fit.mean_life()):
        assert not np.isnan(dataclasses.astuple(estimate)[:5]).any()
        assert np.all(estimate.lower <= estimate.upper)
    assert np.all((fit.sf(ages) >= 0) & (fit.sf(ages) <= 1))

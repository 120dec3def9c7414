"""Each method's answers for one data set, and how they compare with the truth."""

import warnings
from typing import Any, NamedTuple

import bnprel as br
import numpy as np
from bnprel.checks import Floats
from validation_models import Subject
from validation_truths import B_LIFE


class Score(NamedTuple):
    """The first two have an entry for each age, and then one for B10."""

    too_high: list[bool]
    """The lower limit is above the truth, which is the dangerous side."""
    covered: list[bool]
    error: float
    """Of reliability, averaged over the ages, as a share of the mean fraction failed at them."""
    width: float
    """Of the limits on reliability, in the same terms."""
    life_error: float
    """The size of the log of B10's ratio to the truth."""
    warned: bool = False
    """The fit had a doubt, other than about the study's short chains."""


def score(subject: Subject, answers: Floats, warned: bool = False) -> Score:
    """`answers` has the rows estimate, lower and upper. An answer that is NaN is a miss."""
    truth = np.append(subject.life.sf(subject.ages), subject.life.ppf(B_LIFE))
    (estimate, lower, upper), failed = answers, np.mean(1 - truth[:-1])
    with np.errstate(divide="ignore", invalid="ignore"):
        life_error = abs(np.log(estimate[-1] / truth[-1]))
    return Score(
        (lower > truth).tolist(),
        ((lower <= truth) & (truth <= upper)).tolist(),
        float(np.mean(abs(estimate - truth)[:-1]) / failed),
        float(np.mean(upper[:-1] - lower[:-1]) / failed),
        float(np.inf if np.isnan(life_error) else life_error),
        warned,
    )


def posterior(subject: Subject) -> Floats:
    fit = subject.fit()
    with warnings.catch_warnings(action="ignore"):
        band, life = fit.reliability(subject.ages), fit.life(B_LIFE)
    return np.column_stack(
        [[band.mean, band.lower, band.upper], [life.median, life.lower, life.upper]]
    )


def _surpyval(name: str, lives: br.Lifetimes) -> Any:
    import surpyval

    censored, counts = (~lives.failed).astype(int), lives.count.astype(int)
    return getattr(surpyval, name).fit(lives.time, c=censored, n=counts)


def kaplan_meier(lives: br.Lifetimes, ages: Floats) -> Floats:
    """With Greenwood's variance on the log-log scale, and Brookmeyer and Crowley's B10 limits."""
    fit, inside = _surpyval("KaplanMeier", lives), np.minimum(ages, lives.time.max())
    lower, upper = np.ravel(fit.quantile_cb([B_LIFE]))
    # A limit that the band never reaches is open: B10 is then somewhere past the data.
    limits = np.nan_to_num(lower, nan=lives.time.max()), np.nan_to_num(upper, nan=np.inf)
    band = np.vstack([fit.sf(inside), fit.cb(inside).T])
    return np.column_stack([band, [*np.ravel(fit.qf(B_LIFE)), *limits]])


def maximum_likelihood(family: str, lives: br.Lifetimes, ages: Floats) -> Floats:
    """With Wald limits. It has no answer where surpyval refuses the data."""
    try:
        fit = _surpyval(family, lives)
    except ValueError:
        return np.full((3, len(ages) + 1), np.nan)
    band = np.vstack([fit.sf(ages), fit.cb(ages).T])
    return np.column_stack([band, [*np.ravel(fit.qf(B_LIFE)), *np.ravel(fit.quantile_cb(B_LIFE))]])

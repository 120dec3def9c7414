"""The simulated sample of Berger and Sun's Example 2.1, and their two priors."""

import bnprel as br
from scipy import stats

LIVES = [
    *(8.96, 2189.49, 384.42, 1792.82, 2891.43, 844.82, 243.04, 982.33, 1660.83, 88.32),
    *(1037.78, 406.86, 130.21, 449.15, 129.80, 355.16, 111.81, 392.48, 304.68, 75.98),
]
AGES = [100, 500, 1000, 2000]
EARLY, WEAR = stats.beta(15, 15, loc=0.1, scale=0.8), stats.gamma(15, loc=1, scale=1 / 14)
KNOWN = [br.WeibullMode(0.5, a=15, b=430), br.WeibullMode(2, a=1.9, b=10_575_000)]
UNKNOWN = [br.WeibullMode(EARLY, a=28, b=684), br.WeibullMode(WEAR, a=10, b=18.6e6)]

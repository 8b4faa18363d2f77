"""The t interval and the adjusted one, on small samples."""

import numpy as np
from scipy import stats
from sklearn.linear_model import LinearRegression, PoissonRegressor

from benchmarks.coverage.made_up_data import (
    NORMAL,
    SKEWED,
    column,
    correlation,
    counts,
    normal_pair,
    pair,
    ratio_of_means,
)
from benchmarks.coverage.report import percent, print_header, print_row
from benchmarks.coverage.trials import trials
from skjack import JackknifeEstimator

LOGNORMAL = column("lognormal")


def line(x, noise):
    def make(rng, n):
        (values,) = x(rng, n)
        return values[:, None], values + noise(rng, values)

    return make


def even_noise(rng, x):
    return rng.normal(size=len(x))


def fanning_noise(rng, x):
    return x * rng.normal(size=len(x))


def variance(x):
    return np.var(x, ddof=1)


SMALL = [  # the case, its statistic, its data, the true value, and the sizes
    ("Mean, normal", np.mean, NORMAL, 0, (10, 30)),
    ("Mean, uniform", np.mean, column("uniform"), 0.5, (15,)),
    ("Mean, t with 3 df", np.mean, column("standard_t", 3), 0, (20,)),
    ("Mean, exponential", np.mean, SKEWED, 1, (10, 30)),
    ("Mean, lognormal", np.mean, LOGNORMAL, np.exp(0.5), (20, 50)),
    ("Mean, Poisson(1)", np.mean, column("poisson", 1), 1, (20,)),
    ("Proportion 0.2", np.mean, column("binomial", 1, 0.2), 0.2, (40,)),
    ("Variance, normal", variance, NORMAL, 1, (20,)),
    ("Variance, Beta(2, 3)", variance, column("beta", 2, 3), 0.04, (20,)),
    ("Variance, exponential", variance, SKEWED, 1, (20, 50)),
    ("Log variance, exponential", lambda x: np.log(variance(x)), SKEWED, 0, (30,)),
    ("Coefficient of variation, gamma(4)", stats.variation, column("gamma", 4), 0.5, (30,)),
    ("Ratio of gamma means", ratio_of_means, pair, 2, (15,)),
    ("Correlation, normal", correlation, normal_pair, 0.5, (20,)),
    ("Correlation, gamma", correlation, pair, 0.5**0.5, (30,)),
    ("Slope, normal", LinearRegression(), line(NORMAL, even_noise), 1, (20,)),
    ("Slope, noise proportional to x", LinearRegression(), line(NORMAL, fanning_noise), 1, (30,)),
    (
        "Slope, lognormal x, noise proportional",
        LinearRegression(),
        line(LOGNORMAL, fanning_noise),
        1,
        (30,),
    ),
    ("Slope, exponential x", LinearRegression(), line(SKEWED, even_noise), 1, (25,)),
    ("Poisson slope", PoissonRegressor(alpha=0), counts, 0.5, (40,)),
]


def both_intervals(rng, statistic, make, truth, n):
    """Whether the t interval and the adjusted one cover, and the ratio of their widths."""
    result = JackknifeEstimator(statistic, diagnose=False).fit(*make(rng, n))
    is_covered = []
    widths = []
    for distribution in ("t", "adjusted"):
        interval = result.confidence_interval(distribution=distribution)
        low, high = (np.ravel(end)[0] for end in interval)
        is_covered.append(low <= truth <= high)
        widths.append(high - low)
    return *is_covered, widths[1] / widths[0]


def print_case(case, n, by_t, by_adjusted, width):
    print_row(case, n, percent(by_t), percent(by_adjusted), f"{width:.2f}")


def print_table():
    print_header(["Case"], ["n", "t", "Adjusted", "Width over t's"])
    rows = []
    for case, *trial, sizes in SMALL:
        for n in sizes:
            by_t, by_adjusted, widths = trials(both_intervals, 2000, *trial, n).T
            rows.append((by_t.mean(), by_adjusted.mean(), np.nanmedian(widths)))
            print_case(case, n, *rows[-1])

    by_t, by_adjusted, widths = np.transpose(rows)
    case = f"**Mean of {len(rows)}; median width**"
    print_case(case, "", by_t.mean(), by_adjusted.mean(), np.median(widths))

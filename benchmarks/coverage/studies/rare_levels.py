"""How often a category's rare level leaves a standard error of NaN."""

import numpy as np
from sklearn.linear_model import Ridge

from benchmarks.coverage.real_tables import known_levels, pipeline, sample
from benchmarks.coverage.trials import trials
from skjack import JackknifeEstimator


def has_nan(rng, encoding):
    X, y = sample(rng, "diamonds", 200)
    if encoding == "categories":
        encoding = {"categories": known_levels(X)}
    jk = JackknifeEstimator(pipeline(X, Ridge(), **encoding), diagnose=False).fit(X, y)
    return np.isnan(jk.se_).any()


def print_table():
    learned = trials(has_nan, 200, {}).mean()
    pooled = trials(has_nan, 200, {"min_frequency": 5}).mean()
    listed = trials(has_nan, 200, "categories").mean()
    print(
        f"A NaN in {learned:.0%} of samples, {pooled:.0%} with min_frequency, "
        f"{listed:.0%} with categories."
    )

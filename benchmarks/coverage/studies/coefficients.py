"""The coefficients of linear pipelines, on real tables."""

import numpy as np
from sklearn.linear_model import Lasso, LogisticRegression, Ridge

from benchmarks.coverage.real_tables import known_levels, pipeline, population, sample, schools
from benchmarks.coverage.report import BOTH, percent, print_header, print_row
from benchmarks.coverage.trials import trials
from skjack import JackknifeEstimator

LOGISTIC = LogisticRegression(tol=1e-8, max_iter=1000)
# Each case has its table, its model, and its number of rows, or of schools for MathAchieve.
CASES = [
    ("diamonds", Ridge(), 500),
    ("diamonds", Lasso(30), 500),
    ("CPS1988", Ridge(), 500),
    ("ames", Ridge(), 500),
    ("lending_club", LOGISTIC, 1000),
    ("credit_data", LOGISTIC, 500),
    ("Default", LOGISTIC, 500),
    ("MathAchieve", Ridge(), 20),
]


def share_of(is_true, mask):
    return percent(is_true[mask].mean() if mask.sum() >= 20 else np.nan)


def one_fit(rng, name, model, n):
    """Each coefficient's estimate, intervals, and whether a finding or a note names it."""
    X, y, groups = schools(rng, n) if name == "MathAchieve" else (*sample(rng, name, n), None)
    # The levels are listed, so that every sample has the same coefficients.
    whole_model = pipeline(X, model, categories=known_levels(population(name)[0]))
    jk = JackknifeEstimator(whole_model).fit(X, y, groups=groups)
    named = {component for finding in jk.diagnostics_ for component in finding.components}
    notes = " ".join(note for note in jk.summary().notes if note.startswith("Nearly"))
    ends = [end for each in BOTH for end in jk.confidence_interval(distribution=each)]
    is_flagged = [each in named for each in jk.statistic_names_]
    is_noted = [repr(each) in notes for each in jk.statistic_names_]
    return [
        jk.estimate_,
        *ends,
        is_flagged,
        is_noted,
        np.full(len(is_noted), bool(jk.diagnostics_)),
    ]


def cells_of(found):
    estimate, t_low, t_high, low, high, is_flagged, is_noted, has_finding = found.swapaxes(0, 1)
    has_interval = estimate != 0  # A lasso's zeros, and levels that a sample lacks, have none.
    totals = np.nansum(np.where(has_interval, estimate, 0), axis=0)
    truth = totals / has_interval.sum(axis=0).clip(1)
    by_t = (t_low <= truth) & (truth <= t_high)
    by_default = (low <= truth) & (truth <= high)
    return [
        share_of(by_t, has_interval),
        share_of(by_default, has_interval),
        share_of(high != t_high, has_interval),
        percent(has_finding.mean()),
        share_of(by_default, has_interval & (is_flagged == 1)),
        share_of(by_default, has_interval & (is_flagged == 0)),
        share_of(by_default, has_interval & (is_noted == 1)),
    ]


def print_table():
    columns = ["t", "Default", "Not t", "Samples flagged", "Flagged", "Unflagged", "Noted"]
    print_header(["Table", "Model"], columns)
    for name, model, n in CASES:
        found = trials(one_fit, 300, name, model, n)
        print_row(f"{name}, {n:,}", type(model).__name__, *cells_of(found))

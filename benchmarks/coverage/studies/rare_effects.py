"""Effects and curve points of a rare level, or of a few treated groups."""

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression

from benchmarks.coverage.real_tables import population, schools
from benchmarks.coverage.report import BOTH, percent, print_header, print_row
from benchmarks.coverage.trials import trials
from skjack.inspection import marginal_effects, partial_dependence

BOOSTING = {"max_iter": 20, "min_samples_leaf": 3, "max_leaf_nodes": 8}
MODELS = {
    "Linear": (LinearRegression(), False),
    "Logistic": (LogisticRegression(), True),
    "Logistic, C=100": (LogisticRegression(C=100), True),
    "Boosted regressor": (HistGradientBoostingRegressor(**BOOSTING), False),
    "Boosted classifier": (HistGradientBoostingClassifier(**BOOSTING), True),
}


def rare_level(rng, is_classifier, n_marked):
    """400 rows, of which a few have a level that is common in the whole table."""
    if is_classifier:
        X, y = population("lending_club")
        number, has_level = X.int_rate, X.term == "term_60"
    else:
        X, wage = population("CPS1988")
        y = np.log(wage)
        number, has_level = X.education, X.parttime == "yes"
    marked = rng.choice(np.flatnonzero(has_level), n_marked)
    rows = np.append(marked, rng.choice(np.flatnonzero(~has_level), 400 - n_marked))
    return pd.DataFrame({"rare": has_level * 1, "number": number}).iloc[rows], y[rows], None


def treated_schools(rng, is_classifier, n_treated):
    X, y, groups = schools(rng, 30)
    table = pd.DataFrame({"rare": (groups < n_treated) * 1, "number": X.SES})
    return table, y > 20 if is_classifier else y, groups


def one_sample(rng, draw, label, count):
    """For the effect and the curve's point: the estimate, two intervals, and any finding."""
    model, is_classifier = MODELS[label]
    X, y, groups = draw(rng, is_classifier, count)
    figures = []
    for result in (
        marginal_effects(model, X, y, features="rare", groups=groups),
        partial_dependence(model, X, y, "rare", groups=groups),
    ):
        ends = [end[-1] for each in BOTH for end in result.confidence_interval(distribution=each)]
        figures.append([result.estimate_[-1], *ends, bool(result.diagnostics_)])
    return figures


def coverages(figures):
    """Of t and of the default, and the misses without a finding. The truth is the mean estimate."""
    estimates, *ends, is_told = figures.T
    truth = estimates.mean()
    plain, default = ((low <= truth) & (truth <= high) for low, high in (ends[:2], ends[2:]))
    return plain.mean(), default.mean(), np.mean(~default & (is_told == 0))


def print_table():
    print_header(
        ["Model", "Case"], ["Effect, t", "Default", "Point, t", "Default", "Silent misses"]
    )
    for label, (_, is_classifier) in MODELS.items():
        cases = [(f"{n} of 30 schools", treated_schools, n) for n in (2, 3)]
        sizes = (5, 25, 60) if is_classifier else (3, 5, 8)
        cases += [(f"A level of {n} rows", rare_level, n) for n in sizes]
        n_samples = 100 if label.startswith("Boosted") else 500
        for case, draw, count in cases:
            effect, point = map(
                coverages, trials(one_sample, n_samples, draw, label, count).swapaxes(0, 1)
            )
            shares = *effect[:2], *point[:2], max(effect[2], point[2])
            print_row(label, case, *map(percent, shares))

"""Gaps between scores that few rows decide, and scores that rest on a few groups."""

from functools import cache

import numpy as np
from scipy import stats
from sklearn import metrics
from sklearn.linear_model import LogisticRegression

from benchmarks.coverage.real_tables import pipeline, population
from benchmarks.coverage.report import BOTH, covers, percent, print_header, print_row
from benchmarks.coverage.trials import trials
from skjack import JackknifeEstimator, compare
from skjack.metrics import classification_report, roc_curve


@cache
def risks(name):
    """Every row's class, and its risk by a model of all the columns and by one of all but two."""
    X, y = population(name)
    tables = X, X.iloc[:, :-2]
    fits = [pipeline(each, LogisticRegression(max_iter=1000)).fit(each, y) for each in tables]
    return y, *(fit.predict_proba(each)[:, 1] for fit, each in zip(fits, tables))


def gap_to_subgroup(rng, n_small, n_other, recall):
    """The recall of a small subgroup, less that of another one, in which it is 0.8."""
    guess = rng.random(n_small + n_other) < np.repeat([recall, 0.8], [n_small, n_other])
    by = np.repeat(["small", "wide"], [n_small, n_other])
    report = classification_report(np.ones(len(by), bool), guess, labels=[True], by=by)
    small, other = (
        j for j, name in enumerate(report.statistic_names_) if name.startswith("recall")
    )
    return covers(report.derive(lambda scores: scores[small] - scores[other]), recall - 0.8)


def discordant_rows(rng, n_better, n_worse):
    """Two accuracies on 200 rows, of which so many are expected to go each way."""
    shares = np.array([n_better, n_worse, 20, 180 - n_better - n_worse]) / 200
    kinds = rng.choice(4, 200, p=shares)
    y = np.arange(200) % 2
    guesses = (np.where(np.isin(kinds, (right, 3)), y, 1 - y) for right in (0, 1))
    gap = compare(*(JackknifeEstimator(metrics.accuracy_score).fit(y, each) for each in guesses))
    return covers(gap, shares[0] - shares[1])


def few_ranked_positives(rng, n_positives, shift):
    """Three functions of an AUC, whose positives' normal scores are shifted by so much.

    They are its Gini coefficient, and its gaps to a wide subgroup and to a second model.
    """
    y = np.repeat([True, False, True, False], [n_positives, 200, 100, 200])
    is_wide = np.arange(len(y)) >= n_positives + 200
    noise = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], len(y))
    first, second = noise[:, 0] + shift * y, noise[:, 1] + 1.5 * y
    auc, other_auc = stats.norm.cdf(np.array([shift, 1.5]) / np.sqrt(2))

    def auc_of(scores):
        return JackknifeEstimator(metrics.roc_auc_score).fit(y[~is_wide], scores[~is_wide])

    def by_subgroup(table):
        parts = (table[table[:, 2] == each] for each in (0, 1))
        return [metrics.roc_auc_score(part[:, 0], part[:, 1]) for part in parts]

    table = np.column_stack((y, np.where(is_wide, second, first), is_wide))
    both = JackknifeEstimator(by_subgroup).fit(table)
    of_first = auc_of(first)
    return [
        covers(of_first.derive(lambda value: 2 * value - 1), 2 * auc - 1),
        covers(both.derive(lambda values: values[0] - values[1]), auc - other_auc),
        covers(compare(of_first, auc_of(second)), auc - other_auc),
    ]


def few_patients(rng, n_ill):
    """A recall over 20 visits each of a few patients in 100, who differ in how easily found."""
    patient = np.arange(100).repeat(20)
    y = patient < n_ill
    guess = y & (rng.random(2000) < rng.beta(2, 0.5, 100)[patient])
    return covers(JackknifeEstimator(metrics.recall_score).fit(y, guess, groups=patient), 0.8)


def roc_difference(rng, name, n):
    """The share of points covered and whether the band holds all, by t and by default."""
    y, *both = risks(name)
    rows = rng.integers(len(y), size=n)
    gap = compare(*(roc_curve(y[rows], risk[rows]) for risk in both))
    first, second = (np.interp(gap.grid_, *metrics.roc_curve(y, risk)[:2]) for risk in both)
    truth = first - second
    bands = [gap.confidence_interval(distribution=each, simultaneous=True) for each in BOTH]
    holds = [np.all((low <= truth) & (truth <= high)) for low, high in bands]
    plain_width, width = (np.mean(high - low) for low, high in bands)
    return [*np.mean(covers(gap, truth), axis=1), *holds, width / plain_width]


def print_rates(case, rates):
    print_row(case, *map(percent, np.mean(rates, axis=0)), *map(percent, np.min(rates, axis=0)))


def print_table():
    print_header(["Case"], ["Mean, t", "Default", "Worst, t", "Default"])
    for n_other in (500, 8):
        rates = [
            trials(gap_to_subgroup, 600, n_small, n_other, recall).mean(axis=0)
            for n_small in (4, 7, 10)
            for recall in (0.5, 0.65, 0.75, 0.9)
        ]
        print_rates(f"Recall of 4 to 10 positives against {n_other}", rates)
    of_aucs = [
        trials(few_ranked_positives, 300, n_positives, shift).mean(axis=0)
        for n_positives in (4, 7, 10)
        for shift in (1, 2, 3)
    ]
    cases = "Gini of 4 to 10 positives", "Their AUC against a subgroup's", "Against another model's"
    for case, rates in zip(cases, np.swapaxes(of_aucs, 0, 1)):
        print_rates(case, rates)
    expected = [(1, 0), (2, 0), (3, 0), (4, 0), (2, 1), (3, 1)]
    rates = [trials(discordant_rows, 600, *each).mean(axis=0) for each in expected]
    print_rates("Two accuracies with 1 to 4 discordant rows", rates)
    rates = [trials(few_patients, 600, n_ill).mean(axis=0) for n_ill in (4, 6, 9)]
    print_rates("Recall of 4 to 9 patients with 20 rows each", rates)
    rates = [trials(few_patients, 600, n_ill).mean(axis=0) for n_ill in (10, 15, 30)]
    print_rates("The same of 10 to 30 patients", rates)

    print()
    print_header(["Table"], ["Rows", "Points, t", "Default", "Band, t", "Default", "Width of band"])
    for name in ("credit_data", "lending_club"):
        for n in (300, 1500):
            *shares, widening = trials(roc_difference, 300, name, n).mean(axis=0)
            print_row(name, f"{n:,}", *map(percent, shares), f"{widening:.2f}")

"""How often the truly best entry is tied, and the winner's interval covers, beside arch's set."""

from functools import cache

import numpy as np
from arch.bootstrap import MCS
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import KFold
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from benchmarks.coverage.real_tables import pipeline, population
from benchmarks.coverage.report import percent, print_header, print_row
from benchmarks.coverage.trials import trials
from skjack import cross_val_jackknife, leaderboard

N_ROWS = 300
N_POPULATION = 4000
N_ENTRIES = (5, 60)  # The five are the first of the sixty.
N_SAMPLES = 200
FOLDS = KFold(5)
CASES = [
    ("CPS1988", "neg_mean_squared_error"),
    ("diamonds", "neg_mean_squared_error"),
    ("diamonds", "neg_mean_absolute_error"),
    ("credit_data", "roc_auc"),
]
LOSSES = {"neg_mean_squared_error": np.square, "neg_mean_absolute_error": np.abs}


@cache
def encoded(table):
    """So many rows of a table stand for its population, so that true scores are quick to find."""
    X, y = population(table)
    rows = np.random.default_rng(0).permutation(len(y))[:N_POPULATION]
    y = y.astype(int) if y.dtype == bool else np.log(y)
    return pipeline(X, "passthrough").fit_transform(X)[rows], y[rows]


def random_entry(rng, family, n_columns, is_of_classes):
    """A model with random settings, and the columns that it gets."""
    if family == "trees":
        kind = DecisionTreeClassifier if is_of_classes else DecisionTreeRegressor
        settings = {"max_depth": rng.integers(2, 9), "min_samples_leaf": rng.integers(3, 30)}
        seed = rng.integers(2**31)
        return kind(max_features=0.7, random_state=seed, **settings), np.arange(n_columns)

    penalty = 10 ** rng.uniform(-1, 1.5)
    model = (
        LogisticRegression(C=1 / penalty, solver="newton-cholesky")
        if is_of_classes
        else Ridge(penalty)
    )
    return model, np.sort(rng.permutation(n_columns)[: int(0.85 * n_columns)])


def scored(model, X, y, rows, scoring):
    """The result, the mean true score of its fold models, and each row's held-out prediction."""
    fits = []

    class Recording(type(model)):
        def fit(self, X, y):
            fits.append(self)
            return super().fit(X, y)

    result = cross_val_jackknife(
        Recording(**model.get_params()), X[rows], y[rows], scoring=scoring, cv=FOLDS
    )
    if scoring == "roc_auc":
        outputs = [fit.predict_proba(X)[:, 1] for fit in fits]
        truth = np.mean([roc_auc_score(y, each) for each in outputs])
    else:
        outputs = [fit.predict(X) for fit in fits]
        truth = -np.mean(LOSSES[scoring](np.array(outputs) - y))
    held_out = [each[rows[test]] for each, (_, test) in zip(outputs, FOLDS.split(rows))]
    return result, truth, np.concatenate(held_out)


def one_sample(rng, table, scoring, family):
    X, y = encoded(table)
    rows = rng.integers(len(y), size=N_ROWS)
    entries = [
        random_entry(rng, family, X.shape[1], scoring == "roc_auc") for _ in range(max(N_ENTRIES))
    ]
    results, truths, held_out = zip(
        *(scored(model, X[:, columns], y, rows, scoring) for model, columns in entries)
    )

    # An entry that was not chosen shows what coverage there is to be had without any luck.
    low, high = np.ravel(results[0].confidence_interval())
    covers_first = low <= truths[0] <= high

    outcomes = []
    for n in N_ENTRIES:
        board = leaderboard(dict(enumerate(results[:n])))
        best = np.argmax(truths[:n])
        truth = truths[board.best_]
        low, high = np.array(board.confidence_interval())[:, board.best_]
        covers = [low - move <= truth <= high for move in (0, board.optimism_)]

        of_arch = [np.nan, np.nan]
        if scoring in LOSSES:  # arch needs a loss for each row.
            included = confidence_set(LOSSES[scoring](np.transpose(held_out[:n]) - y[rows, None]))
            of_arch = [best in included, len(included)]
        outcomes.append([board.tied_[best], board.tied_.sum(), *of_arch, covers_first, *covers])
    return outcomes


def confidence_set(losses):
    """The entries in arch's model confidence set. It cannot take two that have the same losses."""
    distinct, copies = np.unique(losses, axis=1, return_inverse=True)
    if distinct.shape[1] == 1:
        return np.arange(losses.shape[1])
    models = MCS(distinct, size=0.05, reps=200, block_size=1, seed=0)
    models.compute()
    return np.flatnonzero(np.isin(copies.ravel(), models.included))


def print_table():
    print_header(
        ["Table", "Score", "Models"],
        [
            "Entries",
            "Best is tied",
            "Tied",
            "Best in arch's set",
            "Its size",
            "Any one covered",
            "Winner covered",
            "Corrected",
        ],
    )
    for table, scoring in CASES:
        for family in ("trees", "linear"):
            means = trials(one_sample, N_SAMPLES, table, scoring, family).mean(axis=0)
            for n, (is_tied, n_tied, in_arch, n_arch, *covered) in zip(N_ENTRIES, means):
                of_ties = percent(is_tied), f"{n_tied:.1f}"
                of_arch = percent(in_arch), "" if np.isnan(n_arch) else f"{n_arch:.1f}"
                print_row(table, scoring, family, n, *of_ties, *of_arch, *map(percent, covered))

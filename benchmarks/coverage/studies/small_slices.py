"""How often a slice's interval covers, for logged and for cross-validated predictions."""

from functools import cache

import numpy as np
from sklearn import metrics as sk
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import KFold

from benchmarks.coverage.real_tables import pipeline, population
from benchmarks.coverage.report import percent, print_header, print_row
from benchmarks.coverage.trials import trials
from skjack import compare, cross_val_jackknife
from skjack.metrics import metric_report, threshold_curve

N_OTHER_ROWS = 600
SIZES = (3, 10, 30, 100)
# The rows of each table that its slice is drawn from.
SLICES = {
    "credit_data": lambda X: X.Home == "rent",
    "lending_club": lambda X: X.term == "term_60",
    "CPS1988": lambda X: X.parttime == "yes",
    "diamonds": lambda X: X.cut == "Fair",
}


def own_accuracy(y, risk):
    return np.mean(y == (risk > 0.5))


def recall(y, risk):
    return sk.recall_score(y, risk > 0.1)


def balanced(y, risk):
    return sk.balanced_accuracy_score(y, risk > 0.1)


OF_CLASSES = [sk.log_loss, sk.brier_score_loss, sk.roc_auc_score, recall, balanced, own_accuracy]
OF_NUMBERS = [sk.mean_absolute_error, sk.root_mean_squared_error, sk.r2_score]


@cache
def prepared(table):
    """The encoded X, y, a model's predictions, and which rows the slice is drawn from."""
    X, y = population(table)
    is_of_classes = y.dtype == bool
    y = y.astype(int) if is_of_classes else np.log(y)
    model = pipeline(X, LogisticRegression() if is_of_classes else Ridge()).fit(X, y)
    return model[:-1].transform(X), y, response(model, X), SLICES[table](X).to_numpy()


def response(model, X):
    return model.predict_proba(X)[:, 1] if hasattr(model, "predict_proba") else model.predict(X)


def drawn(rng, is_in_slice, size):
    own = rng.choice(np.flatnonzero(is_in_slice), size)
    return rng.permutation(np.append(own, rng.choice(np.flatnonzero(~is_in_slice), N_OTHER_ROWS)))


def outcomes(result, truth):
    """For the slice: whether t misses, whether the default does, and whether it is NaN."""
    own = slice(-len(truth), None)
    t, default = (
        np.array(result.confidence_interval(distribution=each))[:, own] for each in ("t", "auto")
    )
    misses = [(truth < low) | (truth > high) for low, high in (t, default)]
    return [*misses, np.isnan(default[0])]


@cache
def true_scores(table, functions):
    _, y, output, is_in_slice = prepared(table)
    return np.array([function(y[is_in_slice], output[is_in_slice]) for function in functions])


def logged(rng, table, functions, size):
    _, y, output, is_in_slice = prepared(table)
    rows = drawn(rng, is_in_slice, size)
    report = metric_report(y[rows], output[rows], functions, by=is_in_slice[rows])
    return outcomes(report, true_scores(table, functions))


def weighted(rng, table, functions, size):
    """The weights are very uneven, and unrelated to the rows, so the true scores stay the same."""
    _, y, output, is_in_slice = prepared(table)
    rows = drawn(rng, is_in_slice, size)
    weights = rng.lognormal(sigma=1.5, size=len(rows))
    report = metric_report(
        y[rows], output[rows], functions, by=is_in_slice[rows], sample_weight=weights
    )
    return outcomes(report, true_scores(table, functions))


def cross_validated(rng, table, scorings, size):
    X, y, _, is_in_slice = prepared(table)
    rows = drawn(rng, is_in_slice, size)
    model = LogisticRegression() if "roc_auc" in scorings else Ridge()
    result = cross_val_jackknife(
        model, X[rows], y[rows], scoring=scorings, cv=KFold(5), by=is_in_slice[rows]
    )
    fits = [clone(model).fit(X[rows[train]], y[rows[train]]) for train, _ in KFold(5).split(rows)]
    scores = [
        [sk.get_scorer(each)(fit, X[is_in_slice], y[is_in_slice]) for each in scorings]
        for fit in fits
    ]
    return outcomes(result, np.mean(scores, axis=0))


def print_misses(trial, n_samples, table, scores, names):
    by_size = np.array(
        [trials(trial, n_samples, table, scores, size).mean(axis=0) for size in SIZES]
    )
    for name, rates in zip(names, np.moveaxis(by_size, -1, 0)):
        cells = [
            f"{default:.0%} ({t:.0%})" + (f", NaN {lacking:.0%}" if lacking > 0.005 else "")
            for t, default, lacking in rates
        ]
        print_row(table, name, *cells)


def cost(is_bad, is_flagged):
    return np.mean(5 * (is_bad & ~is_flagged) + (~is_bad & is_flagged))


THRESHOLDS = {"credit_data": (0.1, 0.3, 0.5, 0.8), "lending_club": (0.02, 0.05, 0.1, 0.15)}
AT_THRESHOLDS = sk.precision_score, sk.recall_score, sk.f1_score, cost


@cache
def true_curves(table):
    _, y, risk, _ = prepared(table)
    return np.array([f(y == 1, risk >= t) for f in AT_THRESHOLDS for t in THRESHOLDS[table]])


def curves_cover(rng, table):
    _, y, risk, _ = prepared(table)
    rows = rng.integers(len(y), size=500)
    curve = threshold_curve(y[rows], risk[rows], AT_THRESHOLDS, grid=THRESHOLDS[table])
    low, high = curve.confidence_interval()
    return (low <= true_curves(table)) & (true_curves(table) <= high)


def weeks_differ(rng, table, functions):
    _, y, output, _ = prepared(table)
    weeks = [rng.integers(len(y), size=size) for size in (300, 1000)]
    this, last = (metric_report(y[rows], output[rows], functions) for rows in weeks)
    return compare(this, last, paired=False).hypothesis_test().pvalue < 0.05


def functions_of(table):
    return tuple(OF_CLASSES if table in THRESHOLDS else OF_NUMBERS)


def print_table():
    sizes = [f"{size} rows" for size in SIZES]
    print_header(["Table", "Logged predictions: misses (of t)"], sizes)
    for table in SLICES:
        functions = functions_of(table)
        print_misses(logged, 400, table, functions, [each.__name__ for each in functions])

    print()
    print_header(["Table", "With uneven weights: misses (of t)"], sizes)
    for table in THRESHOLDS:
        functions = sk.log_loss, sk.brier_score_loss
        print_misses(weighted, 400, table, functions, [each.__name__ for each in functions])

    print()
    print_header(["Table", "Cross-validated: misses (of t)"], sizes)
    for table, scorings in [
        ("credit_data", ["neg_log_loss", "roc_auc", "recall", "accuracy"]),
        ("CPS1988", ["neg_mean_absolute_error", "neg_root_mean_squared_error"]),
    ]:
        print_misses(cross_validated, 200, table, scorings, scorings)

    print()
    print_header(["Table", "Threshold curve of 500 rows: covers"], ["Mean", "Worst point"])
    for table in THRESHOLDS:
        rates = trials(curves_cover, 1000, table).mean(axis=0).reshape(len(AT_THRESHOLDS), -1)
        for function, own in zip(AT_THRESHOLDS, rates):
            print_row(table, function.__name__, percent(own.mean()), percent(own.min()))

    print()
    print_header(["Table"], ["Equal weeks called different: mean", "Worst metric"])
    for table in SLICES:
        rates = trials(weeks_differ, 1000, table, functions_of(table)).mean(axis=0)
        print_row(table, percent(rates.mean()), percent(rates.max()))

"""How often a finding fires where nothing is wrong."""

import numpy as np
import pandas as pd
from sklearn.compose import make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, LogisticRegression, PoissonRegressor, Ridge
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import LeaveOneOut
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, PolynomialFeatures, StandardScaler
from sklearn.tree import DecisionTreeRegressor

from benchmarks.coverage.made_up_data import (
    NORMAL,
    SKEWED,
    correlation,
    counts,
    labelled,
    linear,
    normal_pair,
    pair,
    ratio_of_means,
)
from benchmarks.coverage.report import percent, print_header, print_row
from benchmarks.coverage.trials import trials
from skjack import BootstrapEstimator, JackknifeEstimator, ReplicateWeights, cross_val_jackknife


def table(rng, n, classes=False):
    X, y = linear(rng, n, 3)
    X = pd.DataFrame(X, columns=list("abc")).assign(t=rng.choice(list("pqr"), n))
    X["a"] = X["a"].mask(rng.random(n) < 0.1)
    return X, y + rng.normal(size=n) > 0 if classes else y + (X["t"] == "p")


def front(last):
    numbers = make_pipeline(SimpleImputer(strategy="median"), StandardScaler())
    return make_pipeline(
        make_column_transformer(
            (numbers, list("abc")), (OneHotEncoder(handle_unknown="ignore"), ["t"])
        ),
        last,
    )


def cross_validated(model, **options):
    return lambda X, y: cross_val_jackknife(model, X, y, **options)


def in_ten_sites(X, y):
    return cross_val_jackknife(Ridge(), X, y, groups=np.arange(len(y)) % 10)


def bootstrap_weighted(x):
    weights = np.exp(np.sin(np.arange(len(x))))
    counts = np.random.default_rng(0).poisson(size=(len(x), 50))
    cv = ReplicateWeights(weights[:, None] * counts, scale=1 / 50)
    return JackknifeEstimator(np.average, cv=cv).fit(x, sample_weight=weights)


# Each case has its name, the function that fits it, its data, and the sizes.
SOUND = [
    ("Mean, normal", JackknifeEstimator(np.mean).fit, NORMAL, (20, 2000)),
    ("Mean, exponential", JackknifeEstimator(np.mean).fit, SKEWED, (50,)),
    ("Variance, normal", JackknifeEstimator(np.var).fit, NORMAL, (20, 200)),
    (
        "Variance, normal, by refits",
        JackknifeEstimator(np.var, algorithm="refit").fit,
        NORMAL,
        (50,),
    ),
    ("Correlation", JackknifeEstimator(correlation).fit, normal_pair, (30, 500)),
    (
        "Correlation, by refits",
        JackknifeEstimator(correlation, algorithm="refit").fit,
        normal_pair,
        (50,),
    ),
    (
        "Ratio of means, by refits",
        JackknifeEstimator(ratio_of_means, algorithm="refit").fit,
        pair,
        (50,),
    ),
    ("Mean in 10 blocks", JackknifeEstimator(np.mean, cv=10).fit, NORMAL, (200,)),
    (
        "Eigenvalues of a covariance",
        JackknifeEstimator(lambda X, y: np.linalg.eigvalsh(np.cov(X[:, 0], y))).fit,
        linear,
        (100,),
    ),
    ("AUC", JackknifeEstimator(lambda X, y: roc_auc_score(y, X[:, 0])).fit, labelled, (100,)),
    ("Least squares", JackknifeEstimator(LinearRegression()).fit, linear, (50, 2000)),
    (
        "Odds ratios, derived",
        lambda X, y: JackknifeEstimator(LogisticRegression()).fit(X, y).derive(np.exp),
        labelled,
        (200,),
    ),
    ("Poisson", JackknifeEstimator(PoissonRegressor(alpha=0)).fit, counts, (100,)),
    (
        "Scaler, squares, Ridge",
        JackknifeEstimator(
            make_pipeline(StandardScaler(), PolynomialFeatures(include_bias=False), Ridge())
        ).fit,
        linear,
        (300,),
    ),
    ("Imputer, scaler, one-hot, Ridge", JackknifeEstimator(front(Ridge())).fit, table, (100, 2000)),
    (
        "Imputer, scaler, one-hot, logistic",
        JackknifeEstimator(front(LogisticRegression())).fit,
        lambda rng, n: table(rng, n, True),
        (200, 2000),
    ),
    ("Bootstrap of a mean", BootstrapEstimator(np.mean, n_resamples=200).fit, NORMAL, (20,)),
    ("Bootstrap of Ridge", BootstrapEstimator(Ridge(), n_resamples=200).fit, linear, (100,)),
    ("Cross-validated R²", cross_validated(Ridge()), linear, (200,)),
    ("Cross-validated R², ten groups", in_ten_sites, linear, (200,)),
    ("Cross-validated R² of a tree", cross_validated(DecisionTreeRegressor()), linear, (500,)),
    (
        "Leave-one-out AUC",
        cross_validated(LogisticRegression(), cv=LeaveOneOut(), scoring="roc_auc"),
        labelled,
        (100,),
    ),
    ("Mean, replicate weights", bootstrap_weighted, NORMAL, (200,)),
]


def doubts(rng, fit, make, n):
    """Whether there is a finding, and the share of default intervals that are not t intervals."""
    result = fit(*make(rng, n))
    if isinstance(result, BootstrapEstimator):
        return bool(result.diagnostics_), 0
    by_t = result.confidence_interval(distribution="t")
    return bool(result.diagnostics_), np.mean(result.confidence_interval().high != by_t.high)


def print_table():
    print_header(["Case"], ["n", "Any finding", "Not t"])
    rates = []
    for case, fit, make, sizes in SOUND:
        for n in sizes:
            rates.append(trials(doubts, 300, fit, make, n).mean(axis=0))
            print_row(case, f"{n:,}", *map(percent, rates[-1]))
    print_row(f"**Mean of {len(rates)}**", "", *map(percent, np.mean(rates, axis=0)))

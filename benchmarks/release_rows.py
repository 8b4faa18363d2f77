"""The calls that release.py compares. Each is seeded, and returns its numbers by name.

They use only the public names of release 1.2. Those are looked up in `skjack` when a row runs, so
that an older release fails only the rows that it lacks. A row should take under 0.2 seconds.
"""

from functools import cache

import numpy as np
import pandas as pd
from sklearn.compose import make_column_transformer
from sklearn.datasets import load_diabetes
from sklearn.ensemble import RandomForestRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Lasso, LinearRegression, LogisticRegression, Ridge
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import LeaveOneOut
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, PowerTransformer, StandardScaler
from sklearn.tree import DecisionTreeRegressor

import skjack
from benchmarks.speed import data
from benchmarks.speed.data import log_variance

# The data and the results that a row starts from are cached, so that making them is not timed.
regression = cache(data.regression)
classification = cache(data.classification)
predictions = cache(data.predictions)

DIABETES = load_diabetes(return_X_y=True, as_frame=True)
TREE = DecisionTreeRegressor(max_depth=3, random_state=0)
FOREST = RandomForestRegressor(40, max_depth=4, random_state=0)
FITTED_RIDGE = Ridge().fit(*DIABETES)
ALPHAS = {"alpha": [0.1, 1, 10, 100]}


@cache
def normal(n):
    return np.random.default_rng(0).normal(size=n)


@cache
def mixed_table(n):
    """A frame with missing values and a category, and its y."""
    rng = np.random.default_rng(0)
    X, y = data.regression(n, 3)
    table = pd.DataFrame(X, columns=["a", "b", "c"])
    table["a"] = table["a"].mask(rng.random(n) < 0.1)
    table["kind"] = rng.choice(list("pqrs"), n)
    return table, y


@cache
def score_of_ridge(alpha):
    return skjack.cross_val_jackknife(Ridge(alpha), *DIABETES)


@cache
def logistic_result():
    return skjack.JackknifeEstimator(LogisticRegression()).fit(*classification(2000))


def scaled(model):
    return make_pipeline(StandardScaler(), model)


def encoded(model):
    numbers = make_pipeline(SimpleImputer(), StandardScaler())
    columns = make_column_transformer((numbers, ["a", "b", "c"]), (OneHotEncoder(), ["kind"]))
    return make_pipeline(columns, model)


def numbers_of(result):
    interval = result.confidence_interval()
    return {"estimate": result.estimate_, "se": result.se_, "interval": tuple(interval)}


def jackknife(estimator, *sample, **options):
    return numbers_of(skjack.JackknifeEstimator(estimator, **options).fit(*sample))


def in_groups(n, n_groups):
    estimator = skjack.JackknifeEstimator(LinearRegression())
    return numbers_of(estimator.fit(*regression(n), groups=np.arange(n) % n_groups))


def survey(n):
    groups = np.arange(n) % 200
    design = {"groups": groups, "strata": groups // 2, "sample_weight": 1 + groups % 3}
    return numbers_of(skjack.JackknifeEstimator(LinearRegression()).fit(*regression(n), **design))


def median_by_delete_d(n):
    cv = skjack.DeleteD(n_resamples=300, random_state=0)
    return jackknife(np.median, normal(n), cv=cv)


def cross_validate(model, *sample, **options):
    return numbers_of(skjack.cross_val_jackknife(model, *sample, **options))


def search(model, grid, *sample, **options):
    return numbers_of(skjack.JackknifeSearchCV(model, grid, **options).fit(*sample).result_)


def permute(estimator, *sample, **options):
    test = skjack.permutation_test(estimator, *sample, random_state=0, **options)
    return {"statistic": test.statistic, "pvalue": test.pvalue, "null": test.null_distribution}


def bootstrap(estimator, *sample, **options):
    return numbers_of(skjack.BootstrapEstimator(estimator, random_state=0, **options).fit(*sample))


def predict_intervals(model, n, cv=None, n_new=1000):
    X, y = regression(n + n_new)
    regressor = skjack.JackknifeRegressor(model, cv=cv).fit(X[:n], y[:n])
    return {"interval": tuple(regressor.predict_interval(X[n:]))}


def predict_forest_errors():
    X, y = regression(1200, 5)
    regressor = skjack.JackknifeRegressor(FOREST, cv="oob").fit(X[:200], y[:200])
    estimate, se = regressor.predict(X[200:], return_std=True)
    return {"estimate": estimate, "se": se}


def predict_sets(n):
    X, y = classification(n + 1000)
    classifier = skjack.JackknifeClassifier(LogisticRegression()).fit(X[:n], y[:n])
    return {"sets": classifier.predict_set(X[n:])}


def summarise():
    summary = logistic_result().summary()
    str(summary)  # Laying out the table is part of the work that is timed.
    return {name: summary[name] for name in ("estimate", "se", "low", "high")}


def effects(model, *sample):
    return numbers_of(skjack.inspection.marginal_effects(model, *sample))


def dependence(model):
    return numbers_of(skjack.inspection.partial_dependence(model, *DIABETES, "bmi"))


def importance(model, *sample, **options):
    return numbers_of(skjack.inspection.permutation_importance(model, *sample, **options))


def report(n):
    y, risk = predictions(n)
    return numbers_of(skjack.metrics.classification_report(y, (risk > 0.5).astype(int)))


ROWS = {
    # On these small calls, the fixed cost of a fit shows.
    "small.mean": lambda: jackknife(np.mean, normal(100)),
    "small.log_variance": lambda: jackknife(log_variance, normal(20)),
    "small.ridge": lambda: jackknife(Ridge(), *DIABETES),
    "small.logistic": lambda: jackknife(LogisticRegression(), *classification(100, 3)),
    "small.bootstrap": lambda: bootstrap(np.mean, normal(100)),
    "small.roc": lambda: numbers_of(skjack.metrics.roc_curve(*predictions(200))),
    # These take the shortcuts for functions.
    "function.log_variance": lambda: jackknife(log_variance, normal(10**6)),
    "function.auc": lambda: jackknife(roc_auc_score, *predictions(100_000)),
    "function.scorer": lambda: jackknife(FrozenEstimator(FITTED_RIDGE), *DIABETES, scoring="r2"),
    # These take the shortcuts for linear models.
    "linear.least_squares": lambda: jackknife(LinearRegression(), *regression(100_000)),
    "linear.groups": lambda: in_groups(100_000, n_groups=1000),
    "linear.survey": lambda: survey(20_000),
    "linear.scaled_ridge": lambda: jackknife(scaled(Ridge()), *regression(2000)),
    "linear.lasso": lambda: jackknife(Lasso(0.05), *regression(2000)),
    "linear.logistic": lambda: jackknife(LogisticRegression(), *classification(2000)),
    "linear.scaled_logistic": lambda: jackknife(
        scaled(LogisticRegression()), *classification(2000)
    ),
    "linear.approximate": lambda: jackknife(
        LogisticRegression(), *classification(20_000), algorithm="approximate"
    ),
    "linear.pipeline": lambda: jackknife(encoded(Ridge()), *mixed_table(2000)),
    "linear.freeze": lambda: jackknife(
        make_pipeline(PowerTransformer(), Ridge()), *regression(500, 5), freeze="all"
    ),
    # These take the plain loop.
    "refits.variance": lambda: jackknife(np.var, normal(2000), algorithm="refit"),
    "refits.ridge": lambda: jackknife(Ridge(), *regression(100, 5), algorithm="refit"),
    "refits.delete_d": lambda: median_by_delete_d(200),
    "refits.quick_tree": lambda: jackknife(TREE, *DIABETES, cv="quick"),
    # These give scores and tests.
    "cross_val.ridge": lambda: cross_validate(Ridge(), *DIABETES),
    "cross_val.auc": lambda: cross_validate(
        LogisticRegression(), *classification(2000), scoring="roc_auc"
    ),
    "cross_val.leave_one_out": lambda: cross_validate(
        Ridge(), *DIABETES, cv=LeaveOneOut(), scoring="neg_mean_squared_error"
    ),
    "search.ridge": lambda: search(Ridge(), ALPHAS, *regression(2000)),
    "search.tree": lambda: search(TREE, {"max_depth": [2, 4]}, *DIABETES),
    "permutation.function": lambda: permute(np.mean, normal(100), permute="signs", n_resamples=999),
    "permutation.model": lambda: permute(Ridge(), *regression(100, 5), n_resamples=49),
    # These are bootstraps of a function, of a model with a shortcut, and of one without.
    "bootstrap.function": lambda: bootstrap(np.var, normal(5000)),
    "bootstrap.ridge": lambda: bootstrap(Ridge(), *DIABETES, n_resamples=500),
    "bootstrap.tree": lambda: bootstrap(TREE, *regression(50, 5), n_resamples=50),
    # These fit a predictor, and then predict new rows.
    "prediction.ridge": lambda: predict_intervals(Ridge(), 2000),
    "prediction.tree": lambda: predict_intervals(TREE, 60),
    "prediction.folds": lambda: predict_intervals(Ridge(), 20_000, cv=10, n_new=20_000),
    "prediction.forest": predict_forest_errors,
    "prediction.sets": lambda: predict_sets(500),
    # These start from results that are already fitted.
    "results.derive": lambda: numbers_of(logistic_result().derive(np.exp)),
    "results.compare": lambda: numbers_of(skjack.compare(score_of_ridge(0.1), score_of_ridge(1))),
    "results.summary": summarise,
    # These explain a model.
    "inspection.effects": lambda: effects(encoded(Ridge()), *mixed_table(1000)),
    "inspection.effects_tree": lambda: effects(TREE, *regression(300, 3)),
    "inspection.dependence": lambda: dependence(Ridge()),
    "inspection.importance": lambda: importance(FITTED_RIDGE, *DIABETES),
    # These judge a classifier from its predictions.
    "metrics.roc": lambda: numbers_of(skjack.metrics.roc_curve(*predictions(20_000))),
    "metrics.precision_recall": lambda: numbers_of(
        skjack.metrics.precision_recall_curve(*predictions(20_000))
    ),
    "metrics.calibration": lambda: numbers_of(
        skjack.metrics.calibration_curve(*predictions(20_000))
    ),
    "metrics.report": lambda: report(20_000),
}

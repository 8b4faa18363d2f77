"""The cases of the findings about folds, weights and labels, in the form of remedy_cases.py."""

from functools import partial

import numpy as np
import pandas as pd
from oracles import XS, YS, V
from remedy_cases import DRAWN, PAIRS, run
from sklearn.base import clone
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import make_scorer, r2_score
from sklearn.model_selection import (
    GroupKFold,
    KFold,
    LeaveOneOut,
    RepeatedStratifiedKFold,
    cross_val_predict,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, PolynomialFeatures, StandardScaler

from skjack import (
    JackknifeEstimator,
    JackknifeRegressor,
    ReplicateWeights,
    compare,
    cross_val_jackknife,
)
from skjack.inspection import marginal_effects
from skjack.metrics import metric_report

PADDED = pd.Series([f"{' ' * (row % 2)}pair {row // 2}" for row in range(60)])
of_pairs = partial(cross_val_jackknife, Ridge(), XS, YS, groups=PAIRS)
shrunk_auc = partial(
    cross_val_jackknife, LogisticRegression(C=1e-4), XS, YS + V[:60] > 2, scoring="roc_auc"
)

selecting = partial(
    run, JackknifeEstimator, make_pipeline(SelectKBest(f_regression, k=1), Ridge()), XS, YS
)


class TakesOffset(Ridge):
    def fit(self, X, y, offset=0.0):
        return super().fit(X, y - offset)

    def predict(self, X, offset=0.0):
        return super().predict(X) + offset


def reads_the_rows(model, X, y):
    return model.score(np.asarray(X), y)


with_offset = partial(cross_val_jackknife, TakesOffset(), XS, YS, params={"offset": V[:60]})
ON_HALF = Ridge().fit(XS[:30], YS[:30])
SQUARED = np.column_stack((XS, XS[:, 0] ** 2))


def effects(*steps, X=XS, y=YS):
    return partial(marginal_effects, make_pipeline(*steps), X, y)


HALVES = np.arange(500) % 2
FEATURE = V[:500, None]
TARGET = V[:500] + V[500:]
r2_of_halves = partial(cross_val_jackknife, Ridge(), FEATURE, TARGET, by=HALVES)


def r2_of_all_folds():
    predictions = cross_val_predict(Ridge(), FEATURE, TARGET, cv=20)
    return metric_report(TARGET, predictions, r2_score, by=HALVES)


def of_two_weeks(**settings):
    this, last = (JackknifeEstimator(r2_score).fit(YS[week::2], XS[week::2, 0]) for week in (0, 1))
    return compare(this, last, **settings)


CASES_OF_INPUTS = [
    ("other_rows", of_two_weeks, {"paired=False": partial(of_two_weeks, paired=False)}),
    (
        "other_model",
        effects(ON_HALF),
        {
            "Pass the rows": effects(ON_HALF, X=XS[:30], y=YS[:30]),
            "clone(model)": effects(clone(ON_HALF)),
        },
    ),
    (
        "frozen_model",
        effects(StandardScaler(), FrozenEstimator(ON_HALF)),
        {"the model itself": effects(StandardScaler(), Ridge())},
    ),
    (
        "tied_columns",
        effects(Ridge(), X=SQUARED),
        {
            "Drop the made column": effects(Ridge()),
            "PolynomialFeatures": effects(PolynomialFeatures(), Ridge()),
            "FunctionTransformer": effects(
                FunctionTransformer(lambda X: np.column_stack((X, X[:, 0] ** 2))), Ridge()
            ),
        },
    ),
    (
        "reads_other_rows",
        effects(FunctionTransformer(lambda X: X - X.mean(axis=0)), Ridge()),
        {
            "StandardScaler": effects(StandardScaler(), Ridge()),
            "before you pass X": effects(Ridge(), X=XS - XS.mean(axis=0)),
        },
    ),
    (
        "offset_unused",
        partial(with_offset, scoring=reads_the_rows),
        {
            "a named scorer": partial(with_offset, scoring="r2"),
            "make_scorer": partial(with_offset, scoring=make_scorer(r2_score)),
        },
    ),
    (
        "offset_unused",
        run(JackknifeRegressor, TakesOffset(), XS, YS, fit={"offset": V[:60]}, cv=3),
        {"as a column": run(JackknifeRegressor, Ridge(), np.column_stack((XS, V[:60])), YS)},
    ),
    (
        "learned_from_y",
        selecting(freeze="all"),
        {"freeze=None": selecting(), "freeze='tuning'": selecting(freeze="tuning")},
    ),
    (
        "leaky_folds",
        partial(of_pairs, cv=KFold(shuffle=True, random_state=0)),
        {
            "use GroupKFold": partial(of_pairs, cv=GroupKFold()),
            "a number of folds": partial(of_pairs, cv=5),
        },
    ),
    (
        "pooled_ranks",
        partial(shrunk_auc, cv=LeaveOneOut()),
        {
            "RepeatedStratifiedKFold(random_state=0)": partial(
                shrunk_auc, cv=RepeatedStratifiedKFold(random_state=0)
            ),
        },
    ),
    (
        "thin_folds",
        partial(r2_of_halves, cv=20),
        {"Use fewer folds": partial(r2_of_halves, cv=2), "metric_report": r2_of_all_folds},
    ),
    (
        "wrong_scale",
        run(JackknifeEstimator, np.average, YS, cv=ReplicateWeights(DRAWN.weights)),
        {"Pass the scale": run(JackknifeEstimator, np.average, YS, cv=DRAWN)},
    ),
    (
        "similar_labels",
        run(JackknifeEstimator, np.mean, YS, fit={"groups": PADDED}),
        {
            ".str.strip().str.lower()": run(
                JackknifeEstimator, np.mean, YS, fit={"groups": PADDED.str.strip().str.lower()}
            ),
        },
    ),
]

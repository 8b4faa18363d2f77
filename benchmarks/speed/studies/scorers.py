"""Each of scikit-learn's scorers on a test set, against one evaluation."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import get_scorer, get_scorer_names
from sklearn.multiclass import OneVsRestClassifier

from benchmarks.speed.data import regression
from benchmarks.speed.figure import Figure
from benchmarks.speed.measure import ratio
from benchmarks.speed.tasks import (
    jackknife,
)

# A scorer's kind is told by these words in its name. The rest are for two classes.
WORDS_OF_KINDS = {
    "clustering": ("mutual", "rand", "completeness", "fowlkes", "homogeneity", "v_measure"),
    "regression": ("error", "r2", "variance", "deviance"),
    "multilabel": ("samples",),
    "multiclass": ("macro", "micro", "weighted", "_ov", "top_k"),
}


def figures() -> Iterator[Figure]:
    for n in (4000, 400_000):
        costs = cost_of_each_scorer(n)
        worst = max(costs, key=costs.get)
        case = f"{len(costs)} scorers, n = {n:,}"
        yield Figure(f"{case}, median", "time in evaluations", np.median([*costs.values()]))
        yield Figure(f"{case}, worst ({worst})", "time in evaluations", costs[worst], at_most=30)


def kind_of(scorer_name: str) -> str:
    for kind, words in WORDS_OF_KINDS.items():
        if any(word in scorer_name for word in words):
            return kind
    return "binary"


def cost_of_each_scorer(n: int) -> dict[str, float]:
    X, signal = regression(n, 3)
    problems = {
        "regression": (Ridge(), 50 + signal),
        "multilabel": (OneVsRestClassifier(LogisticRegression()), 1 * (X + signal[:, None] > 0)),
        "multiclass": (LogisticRegression(), np.digitize(signal, [-1, 1])),
        "binary": (LogisticRegression(), signal > 0),
    }
    for model, y in problems.values():
        model.fit(X[:4000], y[:4000])

    costs = {}
    for name in get_scorer_names():
        if kind_of(name) == "clustering":
            continue
        model, y = problems[kind_of(name)]
        ours = jackknife(FrozenEstimator(model), X, y, scoring=name)
        costs[name] = ratio(ours, partial(get_scorer(name), model, X, y), 1, patience=0.03)
    return costs

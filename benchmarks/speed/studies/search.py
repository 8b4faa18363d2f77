"""`JackknifeSearchCV`, against `GridSearchCV`."""

from collections.abc import Iterator

from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, LeaveOneOut
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.speed.data import classification
from benchmarks.speed.figure import Figure
from benchmarks.speed.measure import ratio
from benchmarks.speed.tasks import (
    fit,
)
from skjack import JackknifeSearchCV


def figures() -> Iterator[Figure]:
    X, y = classification(2000)
    model = make_pipeline(StandardScaler(), LogisticRegression())
    grid = {"logisticregression__class_weight": [None, {0: 2}, {0: 3}, {1: 2}]}
    for case, parts, scoring, target in (
        ("Search, scaled logistic, accuracy", (model, grid), None, 1.3),
        ("Search, scaled logistic, AUC", (model, grid), "roc_auc", 1.3),
        ("Search, Ridge, R²", (Ridge(), {"alpha": [0.1, 1, 10, 100]}), None, 1.25),
    ):
        ours = fit(JackknifeSearchCV(*parts, scoring=scoring), X, y)
        theirs = fit(GridSearchCV(*parts, scoring=scoring), X, y)
        cost = ratio(ours, theirs, 4)
        yield Figure(f"{case}, n = 2,000", "time over GridSearchCV", cost, at_most=target)

    # GridSearchCV is slow on all the splits, so it is timed on every 40th.
    some_splits = list(LeaveOneOut().split(X))[::40]
    theirs = fit(GridSearchCV(model, grid, cv=some_splits), X, y)
    ours = fit(JackknifeSearchCV(model, grid, cv=LeaveOneOut()), X, y)
    speedup = 40 * ratio(theirs, ours, 2)
    case = "Leave-one-out search, scaled logistic, n = 2,000"
    yield Figure(case, "speed-up over GridSearchCV", speedup, at_least=100)

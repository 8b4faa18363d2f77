"""`cross_val_jackknife`, against `cross_val_score`."""

from collections.abc import Iterator
from functools import partial

from pipelines import load
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score

from benchmarks.speed.figure import Figure
from benchmarks.speed.measure import ratio
from benchmarks.speed.real_tables import behind_steps
from skjack import cross_val_jackknife


def figures() -> Iterator[Figure]:
    data = load("modeldata credit_data Status")
    costs = []
    for last in (
        LogisticRegression(),
        RandomForestClassifier(15),
        HistGradientBoostingClassifier(max_iter=20),
    ):
        for scoring in (None, "roc_auc", "neg_log_loss"):
            ours, theirs = (
                partial(score, behind_steps(last), *data, scoring=scoring)
                for score in (cross_val_jackknife, cross_val_score)
            )
            costs.append(ratio(ours, theirs, 3))
    case = "Cross-validation, three models by three scores, worst"
    yield Figure(case, "time over `cross_val_score`", max(costs), at_most=1.5)

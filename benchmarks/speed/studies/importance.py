"""Permutation importance, against scikit-learn's."""

from collections.abc import Iterator
from functools import partial

from sklearn import inspection
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler

from benchmarks.speed.figure import Figure
from benchmarks.speed.measure import ratio
from benchmarks.speed.real_tables import behind_steps, credit
from skjack.inspection import permutation_importance


def figures() -> Iterator[Figure]:
    X, y = credit()
    numbers = X.select_dtypes("number").fillna(0).to_numpy(dtype=float)
    numbers = StandardScaler().fit_transform(numbers)
    for name, model, table, scoring in (
        ("boosting, AUC", behind_steps(HistGradientBoostingClassifier()), X, "roc_auc"),
        ("a forest, accuracy", behind_steps(RandomForestClassifier()), X, None),
        ("a bare logistic model, log loss", LogisticRegression(), numbers, "neg_log_loss"),
        ("a bare logistic model, AUC", LogisticRegression(), numbers, "roc_auc"),
    ):
        test = model.fit(table[::2], y[::2]), table[1::2], y[1::2]
        ours = partial(permutation_importance, *test, scoring=scoring)
        theirs = partial(inspection.permutation_importance, *test, scoring=scoring)
        case = f"Importance of {name}, n = {len(y) // 2:,}"
        yield Figure(case, "time over scikit-learn's", ratio(ours, theirs, 3), at_most=2)

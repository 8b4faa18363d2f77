"""Plain loops and textbook formulas, which share no code with skjack; and data to try them on."""

import warnings
from itertools import permutations

import numpy as np
import sklearn
from sklearn import decomposition
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import (
    ElasticNet,
    LinearRegression,
    LogisticRegression,
    Ridge,
    RidgeClassifier,
)
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

IS_OLDEST_SKLEARN = sklearn.__version__.startswith("1.6.")


def logistic(alpha, **params):
    """The L2 penalty is spelt C = 1 / alpha before scikit-learn 1.10."""
    if hasattr(LogisticRegression(), "alpha"):
        return LogisticRegression(alpha=alpha, **params)
    return LogisticRegression(C=1 / alpha if alpha else np.inf, **params)


def weighted_median(x, weights=None):
    """The least value at which half of the weight is reached. NumPy 1 has no such function."""
    order = np.argsort(x)
    reached = np.cumsum(np.ones(len(x)) if weights is None else weights[order])
    return x[order][np.searchsorted(reached, reached[-1] / 2)]


def rows_of(data, rows):
    if isinstance(data, list):
        return [data[i] for i in rows]
    return data.iloc[rows] if hasattr(data, "iloc") else data[rows]


def loop(function, *data, groups=None):
    """The function without each row, or without each group in sorted order."""
    n = len(data[0]) if isinstance(data[0], list) else data[0].shape[0]
    groups = np.arange(n) if groups is None else np.asarray(groups)
    kept = (np.flatnonzero(groups != group) for group in np.unique(groups))
    return np.array([function(*(rows_of(each, rows) for each in data)) for rows in kept], float)


def coefficients(model):
    last = model[-1] if isinstance(model, Pipeline) else model
    table = np.atleast_2d(last.coef_)
    if last.fit_intercept:
        table = np.column_stack((table, np.ravel(last.intercept_)))
    return table[0] if len(table) == 1 else table


def fitter(model, read=coefficients):
    """The statistic that refits a model, with weights for its last step."""
    prefix = f"{model.steps[-1][0]}__" if isinstance(model, Pipeline) else ""

    def statistic(X, y, w=None):
        weights = {} if w is None else {f"{prefix}sample_weight": w}
        return read(clone(model).fit(X, y, **weights))

    return statistic


def tukey(estimate, replicates):
    """The delete-one bias and standard error."""
    n = len(replicates)
    return (n - 1) * (replicates.mean(0) - estimate), np.sqrt((n - 1) * replicates.var(0))


def codes(result):
    return [finding.code for finding in result.diagnostics_]


def regression(n=40, p=3, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    return X, X @ np.linspace(1, 0.3, p) + 2 + rng.normal(size=n)


def classification(n=60, p=3, classes=2, seed=0):
    rng = np.random.default_rng(seed)
    y = rng.permutation(np.arange(n) % classes)
    return rng.normal(size=(n, p)) + 0.6 * rng.normal(size=(classes, p))[y], y


def correlation(a, b):
    return np.corrcoef(a, b)[0, 1]


def difference(x, label):
    return x[label == 1].mean() - x[label == 0].mean()


def tight(last):
    """A linear model that is solved to the last digits."""
    last = clone(last)
    if isinstance(last, ElasticNet):
        return last.set_params(tol=1e-13, max_iter=100_000)
    if isinstance(last, LinearRegression | Ridge | RidgeClassifier):
        return last
    if last.solver in ("liblinear", "saga"):
        return last.set_params(
            tol=1e-9, max_iter=20_000 if last.solver == "saga" else 150, random_state=0
        )
    return last.set_params(solver="newton-cholesky", tol=1e-12, max_iter=500)


def dense(X):
    return X.toarray() if hasattr(X, "toarray") else X


def converged(model):
    """The whole model with a tight last step, which gets dense columns."""
    model = clone(model)
    if isinstance(model, TransformedTargetRegressor):
        return model.set_params(regressor=converged(model.regressor))
    if not isinstance(model, Pipeline):
        return tight(model)
    *front, (name, last) = model.steps
    densify = FunctionTransformer(dense, feature_names_out="one-to-one")
    return Pipeline([*front, ("dense", densify), (name, converged(last))])


def with_steady_axes(model):
    """A copy whose PCA keeps the signs and order of its first fit, by trying every order."""
    first = []

    class PCA(decomposition.PCA):
        def fit_transform(self, X, y=None):
            axes = super().fit(X).components_
            first.append(axes)
            cosines = first[0] @ axes.T
            own = list(range(len(axes)))
            order = max(map(list, permutations(own)), key=lambda at: abs(cosines[own, at]).sum())
            self.components_ = axes[order] * np.sign(cosines[own, order])[:, None]
            self.explained_variance_ = self.explained_variance_[order]
            return self.transform(X)

    steps = {k: v for k, v in model.get_params().items() if isinstance(v, decomposition.PCA)}
    return clone(model).set_params(**{k: PCA(**v.get_params()) for k, v in steps.items()})


def named_coefficients(model, X, y, w=None):
    """Those of a converged fit of a pipeline, by their names."""
    prefix = getattr(model, "regressor", model).steps[-1][0]
    fit = converged(model).fit(X, y, **({} if w is None else {f"{prefix}__sample_weight": w}))
    fit = getattr(fit, "regressor_", fit)
    names = [*fit[:-1].get_feature_names_out(), *["intercept"] * fit[-1].fit_intercept]
    table = np.atleast_2d(coefficients(fit))
    if len(table) > 1:
        outputs = getattr(fit[-1], "classes_", range(len(table)))
        names = [f"{output}: {name}" for output in outputs for name in names]
    return dict(zip(names, table.ravel(), strict=True))


def shifts_by_name(model, X, y, w, deletions):
    """Each deletion's converged shift of the full fit's coefficients; NaN for one it lacks."""
    data = [X, y] + [w] * (w is not None)
    full = named_coefficients(model, *data)
    shifts = []
    for rows in deletions:
        kept = np.delete(np.arange(len(y)), rows)
        refit = named_coefficients(model, *(rows_of(each, kept) for each in data))
        shifts.append([refit.get(name, np.nan) - value for name, value in full.items()])
    return list(full), np.array(shifts)


def found(work, code):
    """The result of some work, and the message of the finding with this code that it warns."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = work()
    messages = {getattr(each.message, "code", None): str(each.message) for each in caught}
    assert code in messages, messages
    return result, messages[code]


_rng = np.random.default_rng(0)
XS = _rng.normal(2, 3, (60, 2))
YS = XS[:, 0] + _rng.normal(size=60)
W = _rng.uniform(0.2, 3, 60)
THIRDS = np.arange(60) % 3
V = np.random.default_rng(0).normal(size=1000)

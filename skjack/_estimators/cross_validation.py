"""Error bars on a cross-validated score."""

from dataclasses import replace
from typing import Any

from .._call import Call
from .._model_selection.request import CrossValidationRequest
from .._model_selection.scores import CrossValidation, Score
from .._refits import Workers
from .._results.jackknife import JackknifeResult
from .._sample.subgroups import MAX_SUBGROUPS_OF_SCORES
from .._statistics.layout import Layout
from .._typing import CV, Data, Estimator, MemoryLike, ScoringLike


def cross_val_jackknife(
    estimator: Estimator,
    X: Data,
    y: Data = None,
    *,
    scoring: ScoringLike = None,
    cv: CV = 5,
    groups: Data = None,
    sample_weight: Data = None,
    params: dict[str, Any] | None = None,
    n_jobs: int | None = None,
    memory: MemoryLike = None,
    verbose: int = 0,
    by: Data = None,
) -> JackknifeResult:
    """Compute a cross-validated score with its standard error, at no more fits than the folds.

    The interval is for the mean true score of the fitted fold models. It leaves out the spread
    between training sets, which matters for unstable models such as trees.

    Parameters
    ----------
    estimator : scikit-learn estimator
        It is cloned, and fitted to each fold's training rows.
    X : array-like, frame or sparse matrix of shape (n_rows, n_features)
        The data.
    y : array-like of shape (n_rows, ...), default=None
        What the model predicts.
    scoring : str, callable, list or dict, default=None
        A scorer as scikit-learn takes it, or several, which give one named component each. None
        is the model's own `score`.
    cv : int, splitter or iterable of (train, test), default=5
        The folds. An int is that many, stratified for a classifier, and with `groups` it keeps
        groups whole. Folds of one row are pooled, and `LeaveOneOut` takes the model's shortcut
        if it has one. If every fold trains on the past alone, as with `TimeSeriesSplit`, the
        default interval allows for errors that are alike from one row to the next.
    groups : array-like of shape (n_rows,), default=None
        Rows with the same label count as one unit. They go to the splitter too.
    sample_weight : array-like of shape (n_rows,), default=None
        Goes to the model and to the scorer.
    params : dict, default=None
        Goes to the model's `fit`. Values as long as X follow their rows.
    n_jobs : int, default=None
        The number of joblib workers for refits.
    memory : str, path or joblib.Memory, default=None
        Where to keep finished refits, so that an interrupted run resumes.
    verbose : int, default=0
        1 shows a progress bar, and says why no shortcut was taken.
    by : str, int, list or array-like, default=None
        A column of X or a label for each row, or several of either. Each label, or each
        combination, is a subgroup. Its score is the mean over the folds of the score of its own
        test rows, from the same fits. A fold in which those have no score is left out.

    Returns
    -------
    JackknifeResult
        Its `estimate_` is the mean of the fold scores. `compare` pairs two on the same rows.
        With `by`, its components have names such as "roc_auc | region=north".

    See Also
    --------
    compare : Test whether one model scores better than another.
    leaderboard : Rank any number of models, or the subgroups of one.
    JackknifeSearchCV : The same for every candidate of a grid.

    References
    ----------
    Bayle, Bayle, Janson and Mackey (2020), "Cross-validation confidence intervals for test
    error", NeurIPS.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.linear_model import Ridge
    >>> from skjack import cross_val_jackknife
    >>> score = cross_val_jackknife(Ridge(0.1), *load_diabetes(return_X_y=True))
    >>> print(f"{score.estimate_:.2f} ± {score.se_:.2f}")
    0.48 ± 0.03
    """
    workers = Workers(n_jobs, memory, verbose)
    call = Call(
        X,
        y,
        model=estimator,
        groups=groups,
        sample_weight=sample_weight,
        params=params,
        by=by,
        max_subgroups=MAX_SUBGROUPS_OF_SCORES,
        workers=workers,
    )
    request = CrossValidationRequest(estimator, scoring, cv, groups, call.params)
    plan = request.fits(call.sample)
    if by is not None:
        plan = replace(plan, subgroups=call.subgroup_of_counted_rows)
    scores = CrossValidation.run(plan, workers)
    scores.raise_first(scores.fits_with_problems)
    if len(scores.tested) < 2:
        raise ValueError(scores.only_one_unit)
    if by is not None:
        return call.finish(scores.result_by(call.subgroups))

    shape = (len(scores.names),) if scores.is_multimetric else ()
    layout = Layout(shape, scores.names, by_name=True)
    return call.finish(scores.result([Score(0, name) for name in scores.names], layout))

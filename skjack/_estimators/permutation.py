"""Permutation tests of any statistic or model."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np

from .._arguments import ALTERNATIVES, check_choice
from .._call import Call
from .._engine import Engine
from .._exceptions import JackknifeWarning, ReplicateError, format_items
from .._findings.fold_checks import leaky_folds
from .._findings.training import fallback_score, training_score
from .._inference.permutation import pvalues
from .._job import Job
from .._model_selection.mean_score import CrossValidated
from .._model_selection.request import CrossValidationRequest
from .._refits import Workers, start_job
from .._refits.loop import StatisticMaker
from .._results.captions import caption_of
from .._results.estimates import shaped
from .._results.permutation import PermutationResult
from .._results.records import Caption
from .._sample.columns import in_decimals
from .._sample.units import strata_of
from .._schemes.permutation import FeatureShuffles, LabelShuffles, PermutationScheme, SignFlips
from .._statistics import is_model, is_refitted, is_training_score, make_statistic
from .._statistics.routing import fit_params
from .._statistics.statistic import Statistic
from .._typing import CV, Alternative, Array, Data, Estimator, ScoringLike, Seed

PermutationJob: TypeAlias = Job[Statistic, PermutationScheme]

_NO_POWER = "A flexible model fits shuffled labels as well, so the test has no power. Set cv=5."


def permutation_test(
    estimator: Estimator | Callable[..., Any],
    X: Data,
    y: Data = None,
    *,
    permute: Literal["y", "signs", "feature"] = "y",
    feature: str | int | None = None,
    statistic: str | Callable[..., Any] = "auto",
    scoring: ScoringLike = None,
    cv: CV = None,
    groups: Data = None,
    strata: Data = None,
    alternative: Alternative = "two-sided",
    n_resamples: int = 9999,
    random_state: Seed = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> PermutationResult:
    """Compare a statistic with its values on rearranged data.

    If the observed value is extreme among those, chance alone does not explain it.

    Parameters
    ----------
    estimator : callable or scikit-learn estimator
        A function is called as `f(X)` or `f(X, y)`, and returns a real scalar, array, tuple,
        named tuple, dict or Series. A model is cloned and refitted. A `FrozenEstimator` is
        never refitted: its score is jackknifed over the rows.
    X : array-like, frame or sparse matrix of shape (n_rows, ...)
        The data. Rows go by position.
    y : array-like of shape (n_rows, ...), default=None
        What a model predicts, or a function's second argument.
    permute : {"y", "signs", "feature"}, default="y"
        "y" shuffles y against X. "signs" flips the signs of X, which holds paired differences.
        "feature" shuffles the part of one column that the other columns do not explain.
    feature : str or int, default=None
        That column, by name or position. A model's statistic is then its coefficient.
    statistic : str or callable, default="auto"
        What to read from each fitted model. "auto" is the coefficients and then the intercept;
        without those, `feature_importances_`; without those, the score. Otherwise an
        attribute's name or dotted path, or a function. That is called as `f(model)`,
        `f(model, X)` or `f(model, X, y)`, by its number of required parameters, with the rows
        that the model was fitted to. Their weights go to its `sample_weight` keyword.
    scoring : str, callable, list or dict, default=None
        Makes the statistic the model's score.
    cv : int, splitter or iterable of (train, test), default=None
        Makes the statistic the cross-validated score, as in `cross_val_jackknife`. Without it,
        a model that is not frozen is scored on its training rows.
    groups : array-like of shape (n_rows,), default=None
        Rows with the same label move together.
    strata : array-like of shape (n_rows,), default=None
        Shuffle only within these.
    alternative : {"two-sided", "less", "greater"}, default="two-sided"
        Two-sided is twice the smaller tail, capped at 1.
    n_resamples : int, default=9999
        With at most this many distinct arrangements, all are used. Otherwise this many are
        drawn, and a tail with k of them gives (k + 1) / (n_resamples + 1).
    random_state : int, RandomState or Generator, default=None
        The same seed gives the same result for any `n_jobs`.
    n_jobs : int, default=None
        The number of joblib workers for refits.
    verbose : int, default=0
        1 shows a progress bar.

    Returns
    -------
    PermutationResult
        The observed statistic, its p-values, its null distribution and any findings.

    See Also
    --------
    plot_null_distribution : Draw the result.
    skjack.inspection.permutation_importance : How much a model's score needs each column.

    References
    ----------
    Phipson and Smyth (2010), "Permutation p-values should never be zero", Statistical
    Applications in Genetics and Molecular Biology 9, article 39.

    Examples
    --------
    >>> from skjack import permutation_test
    >>> def difference(x, treated):
    ...     return x[treated == 1].mean() - x[treated == 0].mean()
    >>> test = permutation_test(difference, [7, 8, 9, 1, 2, 3], [1, 1, 1, 0, 0, 0])
    >>> test.statistic, test.pvalue, test.exact
    (6.0, 0.1, True)
    """
    check_choice("permute", permute, ("y", "signs", "feature"))
    check_choice("alternative", alternative, ALTERNATIVES)
    if (feature is None) == (permute == "feature"):
        raise ValueError("permute='feature' and `feature`, the column to test, go together.")
    call = Call(
        X, y, model=estimator, groups=groups, strata=strata, workers=Workers(n_jobs, None, verbose)
    )

    sample = call.sample
    if not is_model(estimator):
        # Sums that tie in the decimals which float32 stands for need not tie in its binary values.
        sample = sample.map(in_decimals, sample.n_rows)
    elif is_refitted(estimator) and cv is None:
        sample = sample.with_params(fit_params(estimator, groups, None, {}))

    units = call.units
    stratum_labels = strata_of(sample, groups, strata)
    scheme: PermutationScheme
    if permute == "feature":
        scheme = FeatureShuffles(sample, feature, units, stratum_labels, n_resamples, random_state)
    elif permute == "y":
        scheme = LabelShuffles(sample, units, stratum_labels, n_resamples, random_state)
    else:
        scheme = SignFlips(sample, units, n_resamples, random_state)
    if random_state is not None:
        sample = replace(sample, seed=scheme.seed)

    make: StatisticMaker
    if cv is None:
        keeps_X = permute == "y"
        make = partial(make_statistic, estimator, statistic, scoring, predict_once=keeps_X)
    elif statistic == "auto":
        splits = list(cv) if isinstance(cv, Iterator) else cv
        request = CrossValidationRequest(estimator, scoring, splits, groups, {})
        make = partial(CrossValidated.of, request)
    else:
        raise ValueError("With cv, the statistic is the cross-validated score. Use `scoring`.")
    job = _allowing_infinity(start_job(call.workers, make, sample, scheme))
    measured = job.statistic

    names = np.array(measured.layout.names, dtype=object)
    shape = measured.layout.shape
    chosen = np.arange(len(names))
    reads_coefficients = statistic == "auto" and scoring is None and cv is None
    if isinstance(scheme, FeatureShuffles) and is_refitted(estimator) and reads_coefficients:
        has_names = hasattr(measured.model, "feature_names_in_")
        chosen = _components_of(scheme.name if has_names else f"x{scheme.position}", names)
        shape = () if len(chosen) == 1 else chosen.shape

    null = _null_distribution(job, call.workers, chosen)
    observed = measured.estimate[chosen]
    pvalue, adjusted_pvalue = pvalues(observed, null, alternative, scheme.exact)
    result = PermutationResult._annotated(
        _caption(job, alternative),
        _findings(job, null),
        statistic=shaped(observed, shape),
        pvalue=shaped(pvalue, shape),
        adjusted_pvalue=shaped(adjusted_pvalue, shape),
        exact=scheme.exact,
        null_distribution=null.reshape(len(null), *shape),
        statistic_names=names[chosen],
    )
    return call.finish(result)


def _allowing_infinity(job: PermutationJob) -> PermutationJob:
    """An infinite value is still more or less extreme than the observed one."""
    layout = replace(job.statistic.layout, allows_infinity=True)
    return replace(job, statistic=replace(job.statistic, layout=layout))


def _caption(job: PermutationJob, alternative: Alternative) -> Caption:
    """What was measured and how it was tested, which together are the summary's title."""
    statistic = job.statistic
    if isinstance(statistic, CrossValidated):
        quantity = Caption.of_scores("Cross-validated", statistic.layout.names).quantity
    else:
        quantity = caption_of(statistic).quantity
    count = f"{job.scheme.n_replicates:,}"
    which = f"all {count}" if job.scheme.exact else f"{count} random"
    tails = "two-sided" if alternative == "two-sided" else f"one-sided ({alternative})"
    return Caption(f"{quantity}. Permutation test: {which} arrangements; {tails} p-values")


def _findings(job: PermutationJob, null: Array) -> list[JackknifeWarning]:
    if isinstance(job.statistic, CrossValidated):
        return list(leaky_folds(job.statistic.request.fits(job.sample).folds))
    if not is_training_score(job.statistic):
        return []
    misleading = list(training_score(job, null.std(axis=0), False, _NO_POWER))
    return misleading or list(fallback_score(job))


def _null_distribution(job: PermutationJob, workers: Workers, chosen: Array) -> Array:
    """The chosen components in every arrangement, each of which must have them all."""
    null = Engine(workers).by_refits(job).refits.values[:, chosen]
    absent = chosen[np.isnan(null).any(axis=0)]
    if len(absent):
        names = [job.statistic.layout.names[position] for position in absent]
        raise ReplicateError(
            f"Some arrangements lack {format_items(names)}. Use a statistic whose components stay "
            "the same."
        )
    return null


def _components_of(feature: str, names: Array) -> Array:
    """A column's coefficients, under the prefix of a class or a ColumnTransformer too."""
    for prefix in (": ", "__"):
        found = [name == feature or name.endswith(prefix + feature) for name in names]
        if any(found):
            return np.flatnonzero(found)
    raise ValueError(
        f"The model has no coefficient for {feature!r}, only {format_items(names)}. Set "
        "`statistic` to a function of the fitted model."
    )

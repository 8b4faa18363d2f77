"""The jackknife of any statistic or model."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from .._arguments import check_choice
from .._call import Call
from .._engine import Engine
from .._exceptions import JackknifeWarning
from .._findings.inputs import samples_as_rows, strata_unused
from .._inference.moments import Moments
from .._jackknife.auto_and_quick import JackknifeJob, Run, run_jackknife, start_jackknife
from .._results.captions import caption_of
from .._results.jackknife import JackknifeMixin, JackknifeResult
from .._results.of_runs import result_of_run
from .._sample import Sample
from .._schemes.replicate_weights import ReplicateWeights
from .._schemes.sampling_designs import scheme_for_design
from .._schemes.scheme import DeletionScheme
from .._statistics import is_model, takes_keyword
from .._statistics.function import parameters_of
from .._typing import (
    CV,
    Algorithm,
    Center,
    Data,
    Estimator,
    Freeze,
    MemoryLike,
    OnError,
    ScoringLike,
)
from .curve_hints import notes_on_metrics
from .fitting import fitting
from .statistic_wrapper import StatisticWrapper

_MAX_OFFSET = 1.05  # Curvature alone seldom sets the two centres' standard errors further apart.
_RECENTRED = (
    "The statistic takes no weights, so each stratum is centred on its own replicates. Centred on "
    "the estimate, the differences between the strata would count as variance."
)

_Design: TypeAlias = tuple[Sample, DeletionScheme, list[JackknifeWarning]]


class _Extras(NamedTuple):
    """What a stratified jackknife gives the statistic, beyond what the user passed for it."""

    strata: bool
    weights: bool  # These are all 1, and grow in the stratum that loses a unit.


class JackknifeEstimator(JackknifeMixin, StatisticWrapper):
    """Bias, standard error and intervals for any statistic or model, by the jackknife.

    The statistic is measured again with each row, group or block left out in turn. Each such
    measurement is a *replicate*, and their spread gives the standard error.

    Parameters
    ----------
    estimator : callable or scikit-learn estimator
        A function is called as `f(X)` or `f(X, y)`, and returns a real scalar, array, tuple,
        named tuple, dict or Series. A model is cloned and refitted. A `FrozenEstimator` is
        never refitted: its score is jackknifed over the rows.
    statistic : str or callable, default="auto"
        What to read from each fitted model. "auto" is the coefficients and then the intercept;
        without those, `feature_importances_`; without those, the score. Otherwise an
        attribute's name or dotted path, or a function. That is called as `f(model)`,
        `f(model, X)` or `f(model, X, y)`, by its number of required parameters, with the rows
        that the model was fitted to. Their weights go to its `sample_weight` keyword. An
        attribute is also looked for in a pipeline's last step, a search's `best_estimator_` and
        the `regressor_` of a transformer of y. Components are matched between fits by name.
    scoring : str, callable, list or dict, default=None
        Makes the statistic the model's score on the rows that were kept: a training score, unless
        the model is frozen. For a cross-validated score, see `cross_val_jackknife`.
    cv : "auto", "quick", int, splitter or iterable of (train, test), default=None
        None deletes one row at a time, or one group when `groups` is given. An int is that
        many contiguous blocks, or blocks of groups. A splitter's test rows are deleted.
        "auto" picks delete-one, 100 shuffled blocks or `DeleteD`, for at most about 350 refits.
        "quick" is delete-one if that has an exact shortcut and the statistic is smooth, or if
        there are at most 25 units; otherwise five repeats of five shuffled blocks, or 25 refits.
        With `strata`, only trees get such blocks; anything else is deleted a unit at a time.
        `ReplicateWeights` deletes nothing, and changes the weights instead.
    center : {"mean", "estimate"}, default="mean"
        What the variance is measured around: the replicates' mean, or the full estimate.
    algorithm : {"auto", "refit", "approximate"}, default="auto"
        "auto" takes an exact shortcut where one applies and refits otherwise. "refit" is the
        plain loop. "approximate" also allows an O(n) expansion for generalised linear models.
    on_error : {"raise", "drop"}, default="raise"
        What to do with a replicate that raises, is not finite, or changes shape or classes.
    diagnose : bool, default=True
        Check whether the jackknife can be trusted here, at about 8 more evaluations.
    n_jobs : int, default=None
        The number of joblib workers for refits.
    memory : str, path or joblib.Memory, default=None
        Where to keep finished refits, so that an interrupted run resumes.
    verbose : int, default=0
        1 shows a progress bar from the start, and says why no shortcut was taken. With 0, a bar
        shows after ten seconds in a terminal or a notebook.
    freeze : {"preprocessing", "tuning", "all"}, default=None
        Holds part of the full fit still in every replicate: a pipeline's transformers, what a
        search or a model such as `RidgeCV` chose, or both. A linear model that is left then has
        the exact shortcut. The standard errors leave out the uncertainty of what was held.

    Attributes
    ----------
    estimate_ : float or ndarray
        The statistic of the full data.
    bias_ : float or ndarray
        The estimate's bias: how far it is thought to lie from the truth, on average.
    bias_corrected_ : float or ndarray
        The estimate less that bias.
    se_ : float or ndarray
        The estimate's standard error.
    replicates_ : ndarray of shape (n_replicates, ...)
        The statistic of each replicate, in the splitter's order. Groups come in sorted order.
    pseudovalues_ : ndarray of shape (n_replicates, ...)
        What the rows that each replicate deletes contribute to the estimate. For a mean, these
        are the data themselves.
    n_replicates_ : int
        The number of replicates.
    df_ : int, float or ndarray
        The degrees of freedom of t intervals. For several samples they are Welch's, in the
        statistic's shape.
    effective_df_ : float or ndarray
        Those of each component's default interval, which are fewer where few units inform it.
    statistic_names_ : ndarray of str
        One name for each flattened component.
    replicate_labels_ : ndarray
        The row or group that each replicate deletes, or its number if it deletes several.
    algorithm_ : {"refit", "exact", "approximate"}
        How the replicates were found.
    diagnostics_ : list of JackknifeWarning
        The findings, each with a `code` and a `message`.
    estimator_ : estimator
        The model fitted to the full data, to which `predict`, `score` and the like go.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray of str
        Their names, if X is a frame.
    classes_ : ndarray
        The classes, if the model is a classifier.

    See Also
    --------
    BootstrapEstimator : The same by drawing rows, which also suits a median.
    cross_val_jackknife : The standard error of a cross-validated score.
    skjack.inspection.marginal_effects : What each column does to any model's predictions.

    References
    ----------
    Efron (1982), "The Jackknife, the Bootstrap and Other Resampling Plans", SIAM.

    Shao and Tu (1995), "The Jackknife and Bootstrap", Springer.

    Examples
    --------
    >>> import numpy as np
    >>> from skjack import JackknifeEstimator
    >>> jk = JackknifeEstimator(np.mean).fit([1, 2, 3, 4])
    >>> jk.pseudovalues_
    array([1., 2., 3., 4.])
    >>> round(jk.se_, 4), jk.algorithm_
    (0.6455, 'exact')
    """

    __metadata_request__fit = {"strata": True}

    def __init__(
        self,
        estimator: Estimator | Callable[..., Any],
        *,
        statistic: str | Callable[..., Any] = "auto",
        scoring: ScoringLike = None,
        cv: CV = None,
        center: Center = "mean",
        algorithm: Algorithm = "auto",
        on_error: OnError = "raise",
        diagnose: bool = True,
        n_jobs: int | None = None,
        memory: MemoryLike = None,
        verbose: int = 0,
        freeze: Freeze = None,
    ) -> None:
        self.estimator = estimator
        self.statistic = statistic
        self.scoring = scoring
        self.cv = cv
        self.center = center
        self.algorithm = algorithm
        self.on_error = on_error
        self.diagnose = diagnose
        self.n_jobs = n_jobs
        self.memory = memory
        self.verbose = verbose
        self.freeze = freeze

    def fit(
        self,
        X: Data,
        y: Data = None,
        *,
        groups: Data = None,
        strata: Data = None,
        sample_weight: Data = None,
        **fit_params: Any,
    ) -> Self:
        """Measure the statistic on the full data and on every replicate.

        Parameters
        ----------
        X : array-like, frame or sparse matrix of shape (n_rows, ...)
            Rows go by position; a frame's labels only name them. For a function that needs
            several arguments, a tuple holds independent samples of any lengths.
        y : array-like of shape (n_rows, ...), default=None
            The target, or a function's second argument.
        groups : array-like of shape (n_rows,) or (n_rows, 2), default=None
            Rows with the same label are deleted together, and count as one unit. Two columns
            are two-way clusters.
        strata : array-like of shape (n_rows,) or a single number, default=None
            A survey's strata. Each has a variance of its own, and its weights grow to make up
            for a deleted unit. A function or model with a `strata` parameter gets them too.
        sample_weight : array-like of shape (n_rows,), default=None
            Goes to the model, or to a function's `sample_weight` or `weights` keyword. A
            weight leaves with its row; it is not a count of repeated rows.
        **fit_params : dict
            Go to the model's `fit` or to the function. Those as long as X follow their rows.

        Returns
        -------
        self
            The fitted estimator.
        """
        with fitting(self):
            check_choice("center", self.center, ("mean", "estimate"))
            check_choice("on_error", self.on_error, ("raise", "drop"))
            check_choice("diagnose", self.diagnose, (True, False))
            call = self._call(
                X,
                y,
                fit_params,
                strata,
                groups=groups,
                sample_weight=sample_weight,
                cv=self.cv,
                diagnose=self.diagnose,
            )
            engine = Engine(call.workers, self.algorithm, self.on_error)
            job, design_findings = self._start_first_that_works(call)
            run = run_jackknife(job, engine, self.cv)

            self._adopt(self._result_of(run, [*design_findings, *samples_as_rows(X, job)]))
            self._set_model(job.statistic.full_fit, job.sample.X)
        return call.finish(self)

    def _result_of(self, run: Run, findings: list[JackknifeWarning]) -> JackknifeResult:
        moments = run.moments(self.center)
        caption = caption_of(run.job.statistic)
        if _is_offset_by_strata(run.job.scheme, moments):
            moments = replace(moments, center="mean")
            caption = caption.with_notes(_RECENTRED)

        if not self.diagnose:
            return result_of_run(run, moments, caption, checks=None)
        notes = [*notes_on_metrics(self.estimator), *self._notes_on_refit(run.job)]
        return result_of_run(run, moments, caption, findings=findings, last_notes=notes)

    def _extras_to_try(self, strata: Data) -> list[_Extras]:
        """What to give the statistic unasked, from the most to the least.

        A signature cannot show whether `**kwargs` will take the strata, or whether `weights` work
        with the function's other options. So each is left out in turn if the statistic fails.
        """
        if strata is None:
            return [_Extras(strata=False, weights=False)]
        with_strata = [False]
        if takes_keyword(self.estimator, "strata"):
            is_named = is_model(self.estimator) or "strata" in parameters_of(self.estimator)
            with_strata = [True] if is_named else [True, False]
        with_weights = [True, False] if takes_keyword(self.estimator, "sample_weight") else [False]
        return [_Extras(each, weights) for weights in with_weights for each in with_strata]

    def _start_first_that_works(self, call: Call) -> tuple[JackknifeJob, list[JackknifeWarning]]:
        """Start the first design in which the statistic can measure the full sample."""
        make = self._maker(predict_once=self.algorithm != "refit")
        errors: list[Exception] = []
        for extras in self._extras_to_try(call.strata):
            sample, scheme, findings = self._sampling_design(call, extras)
            try:
                return start_jackknife(call.workers, make, sample, scheme, self.cv), findings
            except (TypeError, ValueError, NotImplementedError) as error:
                errors.append(error)
        # A TypeError may only say that a keyword was too many, or was missed.
        raise next((each for each in errors[::-1] if not isinstance(each, TypeError)), errors[0])

    def _sampling_design(self, call: Call, extras: _Extras) -> _Design:
        """The sample, the scheme that respects its groups and strata, and any finding on those."""
        groups = call.groups
        params = call.params | {"strata": call.strata} if extras.strata else call.params
        sample = self._with_params(call.sample, groups, params)

        # A scheme that changes the weights needs weights to start from.
        changes_weights = extras.weights or isinstance(self.cv, ReplicateWeights)
        weighted = sample
        if changes_weights and sample.weights is None and not sample.weight_keys:
            weighted = self._with_params(call.sample.with_weights(), groups, params)

        try:
            return weighted, scheme_for_design(self.cv, weighted, groups, call.strata), []
        except ValueError as error:
            if not extras.strata:
                raise
            findings = list(strata_unused(sample, self.cv, error))
        # The strata make no sampling design, so they are only an argument of the statistic.
        return sample, scheme_for_design(self.cv, sample, groups, None), findings


def _is_offset_by_strata(scheme: DeletionScheme, moments: Moments) -> bool:
    """Whether center="estimate" would count the differences between strata as variance.

    Without weights that grow, a deletion also changes its stratum's share of the rows. That moves
    all of the stratum's replicates one way, though its share is fixed by the design.
    """
    is_stratified = len(moments.weighting.parts) > 1 and moments.weighting.is_separate
    if moments.center == "mean" or scheme.reweighs or not is_stratified:
        return False
    return bool(np.any(moments.se > _MAX_OFFSET * replace(moments, center="mean").se))

"""The bootstrap of any statistic or model."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal, Self

from .._arguments import check_choice
from .._call import Call
from .._engine import Engine
from .._findings.inputs import samples_as_rows
from .._refits import start_job
from .._results.bootstrap import BootstrapMixin
from .._results.of_runs import result_of_bootstrap
from .._sample.units import strata_of
from .._schemes.bootstrap import BootstrapScheme
from .._schemes.simulations import Simulations
from .._typing import Data, Estimator, Freeze, MemoryLike, OnError, ScoringLike, Seed
from .fitting import fitting
from .statistic_wrapper import StatisticWrapper


class BootstrapEstimator(BootstrapMixin, StatisticWrapper):
    """Bias, standard error and intervals for any statistic or model, by the bootstrap.

    The statistic is measured again on many resamples, each drawn from the rows with
    replacement. Unlike the jackknife, this also works for a median or another quantile.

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
        that the model was fitted to. Their weights go to its `sample_weight` keyword.
    scoring : str, callable, list or dict, default=None
        Makes the statistic the model's score on the rows of each resample: a training score,
        unless the model is frozen.
    n_resamples : int or "all", default=2000
        "all" is the ideal bootstrap over all n^n samples, for at most a million of them.
    algorithm : {"auto", "refit"}, default="auto"
        "auto" takes the exact shortcut of a linear model or pipeline. The resamples are the same.
    on_error : {"raise", "drop"}, default="raise"
        What to do with a resample that raises, is not finite, or changes shape or classes.
    random_state : int, RandomState or Generator, default=None
        The same seed gives the same resamples for any `n_jobs`, and seeds a model that has none.
    n_jobs : int, default=None
        The number of joblib workers for refits.
    memory : str, path or joblib.Memory, default=None
        Where to keep finished refits, so that an interrupted run with the same seed resumes.
    verbose : int, default=0
        1 shows a progress bar, and says why no shortcut was taken.
    simulate : callable, default=None
        Makes this the parametric bootstrap, for a small sample from a known family. It is called
        as `simulate(X, rng)`, or `simulate(X, y, rng)` if there is a y, with the data and a NumPy
        `Generator`. It returns new data in the same form: X, or the pair (X, y). BCa then has no
        acceleration, and `groups` and `strata` are refused.
    freeze : {"preprocessing", "tuning", "all"}, default=None
        Holds part of the full fit still in every resample: a pipeline's transformers, what a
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
        The estimate's standard error. For B resamples its square has the divisor B - 1, or n^n
        for "all".
    replicates_ : ndarray of shape (n_replicates, ...)
        The statistic of each resample.
    n_replicates_ : int
        The number of resamples.
    statistic_names_ : ndarray of str
        One name for each flattened component.
    algorithm_ : {"refit", "exact"}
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
    JackknifeEstimator : The same by deleting rows, with no randomness and often far fewer fits.
    permutation_test : Test a hypothesis by rearranging the data.

    References
    ----------
    Efron and Tibshirani (1993), "An Introduction to the Bootstrap", Chapman & Hall.

    Examples
    --------
    >>> import numpy as np
    >>> from skjack import BootstrapEstimator
    >>> BootstrapEstimator(np.mean, n_resamples="all").fit([1, 3]).replicates_
    array([1., 2., 2., 3.])
    """

    __metadata_request__fit = {"strata": True}

    def __init__(
        self,
        estimator: Estimator | Callable[..., Any],
        *,
        statistic: str | Callable[..., Any] = "auto",
        scoring: ScoringLike = None,
        n_resamples: int | Literal["all"] = 2000,
        algorithm: Literal["auto", "refit"] = "auto",
        on_error: OnError = "raise",
        random_state: Seed = None,
        n_jobs: int | None = None,
        memory: MemoryLike = None,
        verbose: int = 0,
        simulate: Callable[..., Any] | None = None,
        freeze: Freeze = None,
    ) -> None:
        self.estimator = estimator
        self.statistic = statistic
        self.scoring = scoring
        self.n_resamples = n_resamples
        self.algorithm = algorithm
        self.on_error = on_error
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.memory = memory
        self.verbose = verbose
        self.simulate = simulate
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
        """Measure the statistic on the full data and on every resample.

        Parameters
        ----------
        X : array-like, frame or sparse matrix of shape (n_rows, ...)
            Rows go by position; a frame's labels only name them. For a function that needs
            several arguments, a tuple holds independent samples of any lengths.
        y : array-like of shape (n_rows, ...), default=None
            The target, or a function's second argument.
        groups : array-like of shape (n_rows,), default=None
            Rows with the same label are drawn together.
        strata : array-like of shape (n_rows,), default=None
            Each label keeps its number of rows or groups, as does each of several samples.
        sample_weight : array-like of shape (n_rows,), default=None
            Goes to the model, or to a function's `sample_weight` or `weights` keyword. A
            weight is drawn with its row.
        **fit_params : dict
            Go to the model's `fit` or to the function. Those as long as X follow their rows.

        Returns
        -------
        self
            The fitted estimator.
        """
        with fitting(self):
            call = self._call(X, y, fit_params, strata, groups=groups, sample_weight=sample_weight)
            check_choice("on_error", self.on_error, ("raise", "drop"))
            check_choice("algorithm", self.algorithm, ("auto", "refit"))
            engine = Engine(call.workers, self.algorithm, self.on_error)

            sample = self._with_params(call.sample, groups, fit_params)
            draws = self._scheme(call)
            if self.random_state is not None:
                sample = replace(sample, seed=draws.seed)
            make = self._maker(predict_once=self.simulate is None)
            job = start_job(call.workers, make, sample, draws)

            notes = self._notes_on_refit(job)
            self._adopt(result_of_bootstrap(job, engine, samples_as_rows(X, job), notes))
            self._set_model(job.statistic.full_fit, sample.X)
        return call.finish(self)

    def _scheme(self, call: Call) -> BootstrapScheme:
        units = call.units
        if self.simulate is None:
            strata = strata_of(call.sample, call.groups, call.strata)
            return BootstrapScheme(units, strata, self.n_resamples, self.random_state)
        if call.groups is not None or call.strata is not None:
            raise ValueError(
                "With simulate, no rows are drawn, so groups and strata do not apply. Leave them "
                "out, and let simulate make data with that structure."
            )
        return Simulations(self.simulate, units, self.n_resamples, self.random_state)

"""A grid search that knows which candidates are tied."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from numbers import Real
from time import perf_counter
from typing import Any, Literal, Self

import numpy as np
from sklearn.metrics import check_scoring
from sklearn.model_selection import GridSearchCV
from sklearn.utils import Tags, get_tags
from sklearn.utils.metadata_routing import MetadataRouter
from sklearn.utils.validation import check_is_fitted

from .._arguments import check_choice, check_confidence_level
from .._call import Call
from .._exceptions import JackknifeWarning
from .._model_selection import search
from .._model_selection.field import Field
from .._model_selection.fits import FoldFits
from .._model_selection.grid import candidates_of, seed_of_folds
from .._model_selection.race import NOTE_ON_SINGLE_ROWS, Race
from .._model_selection.request import CrossValidationRequest
from .._model_selection.scores import CrossValidation
from .._refits import Workers
from .._results.stored import PickleMixin
from .._results.summary import Summary
from .._sample.data_checks import explained_by_data
from .._statistics.fits import fit_model
from .._statistics.scoring import is_multimetric, scorers_by_name
from .._typing import CV, Data, Distribution, Estimator, MemoryLike, ScoringLike, Seed
from .fitting import fitting
from .notebook import NotebookMixin


class JackknifeSearchCV(PickleMixin, NotebookMixin, GridSearchCV):  # type: ignore[misc]
    """`GridSearchCV`, with a standard error for each candidate and for its gap to the best.

    It tells which candidates are tied with the best, at no more fits than `GridSearchCV` takes.
    With `n_iter` it takes the place of `RandomizedSearchCV`, and with `race` it needs fewer fits.

    Parameters
    ----------
    estimator : scikit-learn estimator
        It is cloned, and given each candidate's parameters.
    param_grid : dict, list of dicts or ParameterSampler
        The candidates. With `n_iter`, a parameter may have a distribution in place of a list.
    scoring : str, callable, list or dict, default=None
        A scorer as scikit-learn takes it, or several. Of several, the one that `refit` names
        ranks the candidates, or else the first. None is the model's own `score`.
    cv : int, splitter or iterable of (train, test), default=5
        The folds. An int is that many, stratified for a classifier, and with `groups` it keeps
        groups whole. Folds of one row are pooled, and `LeaveOneOut` takes the model's shortcut
        if it has one.
    refit : bool, str or callable, default=True
        Whether to fit the selected candidate to all the rows. With several scorers, the name of
        the one that selects. A callable gets `cv_results_`, and returns a candidate's position.
        After a race, it is free to pick one that was dropped.
    select : {"best", "one_se"}, default="best"
        "one_se" picks the first candidate, in the grid's order, that is within one standard
        error of the top score: list simple models first.
    confidence_level : float, default=0.95
        Of the ties, for all the candidates together, and of the intervals in `summary`.
    error_score : float or "raise", default=np.nan
        The score of a fit that fails, or "raise" to stop there.
    n_jobs : int, default=None
        The number of joblib workers for refits.
    memory : str, path or joblib.Memory, default=None
        Where to keep finished refits, so that an interrupted run resumes.
    verbose : int, default=0
        1 shows a progress bar, and says why no shortcut was taken.
    pre_dispatch : int or str, default="2*n_jobs"
        How many batches of fits are sent to the workers ahead of time.
    return_train_score : bool, default=False
        Also put each fit's score on its own training rows in `cv_results_`. Under `LeaveOneOut`
        that takes a true fit for each row.
    n_iter : int, default=None
        Draw so many candidates from `param_grid`. They are those that `RandomizedSearchCV` draws
        with the same int or RandomState as `random_state`. None tries every one.
    race : bool, default=False
        Fit the candidates to one fold at a time, and drop those that are clearly behind. If `cv`
        is a number, the folds are then shuffled.
    random_state : int, RandomState, Generator or None, default=0
        Draws the candidates for `n_iter`, and shuffles the folds for `race`. It does not seed the
        model.

    Attributes
    ----------
    cv_results_ : dict
        That of `GridSearchCV`, with `se_test_score`, `se_gap_to_best` (the standard error of
        the paired difference from the top-scoring candidate), `tied_with_best` and `n_folds` (how
        many each candidate was fitted to). Pooled folds of one row have no `split<i>_test_score`
        or `std_test_score`.

        A candidate that a race has dropped ranks behind all that finished. It has NaN in the folds
        that it did not reach. For the mean and the spread of its test scores, those folds count as
        the winner's, less its gap on the folds that they share.
    result_ : Leaderboard
        One entry for each candidate, named by its parameters. Its own `summary` has them in the
        grid's order.
    diagnostics_ : list of JackknifeWarning
        Its findings.
    best_estimator_ : estimator
        The selected candidate, fitted to all the rows. It needs `refit`.
    best_index_ : int
        Its position in `cv_results_`.
    best_params_ : dict
        Its parameters.
    best_score_ : float
        Its mean cross-validated score.
    optimism_ : float
        By how much the top score is expected to flatter, for having been chosen. It is never
        negative.
    n_fits_ : int
        The sum of `n_folds` over the candidates. The final fit to all the rows is not counted.
    scorer_ : callable or dict
        The scorer, or several by name.
    n_splits_ : int
        The number of folds.
    refit_time_ : float
        The seconds that fitting `best_estimator_` took.
    multimetric_ : bool
        Whether there are several scorers.
    n_features_in_ : int
        The number of columns of X. It needs `refit`.
    feature_names_in_ : ndarray of str
        Their names, if X is a frame.
    classes_ : ndarray
        The classes, if the model is a classifier.

    See Also
    --------
    cross_val_jackknife : The same for one model.
    leaderboard : The same table for any models, or for the trials of another tuner.
    plot_intervals : Draw the candidates from the best down.
    plot_curves : Draw the score against one parameter.

    References
    ----------
    Breiman, Friedman, Olshen and Stone (1984), "Classification and Regression Trees", section
    3.4.3, for the rule of one standard error.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.linear_model import Ridge
    >>> from skjack import JackknifeSearchCV
    >>> search = JackknifeSearchCV(Ridge(), {"alpha": [10, 0.1, 0.001]}, select="one_se")
    >>> search.fit(*load_diabetes(return_X_y=True)).best_params_
    {'alpha': 0.1}
    >>> search.cv_results_["tied_with_best"]
    array([False,  True,  True])

    A race between 20 random candidates needs fewer than their 100 fits.

    >>> from scipy.stats import loguniform
    >>> search = JackknifeSearchCV(Ridge(), {"alpha": loguniform(0.01, 100)}, n_iter=20, race=True)
    >>> search.fit(*load_diabetes(return_X_y=True)).n_fits_
    48
    """

    __metadata_request__fit = {"groups": True, "sample_weight": True}
    _keeps_groups_whole = True

    diagnostics_: list[JackknifeWarning]

    def __init__(
        self,
        estimator: Estimator,
        param_grid: Mapping[str, Any] | Iterable[Mapping[str, Any]],
        *,
        scoring: ScoringLike = None,
        cv: CV = 5,
        refit: bool | str | Callable[[dict[str, Any]], int] = True,
        select: Literal["best", "one_se"] = "best",
        confidence_level: float = 0.95,
        error_score: float | Literal["raise"] = np.nan,
        n_jobs: int | None = None,
        memory: MemoryLike = None,
        verbose: int = 0,
        pre_dispatch: int | str = "2*n_jobs",
        return_train_score: bool = False,
        n_iter: int | None = None,
        race: bool = False,
        random_state: Seed = 0,
    ) -> None:
        self.estimator = estimator
        self.param_grid = param_grid
        self.scoring = scoring
        self.cv = cv
        self.refit = refit
        self.select = select
        self.confidence_level = confidence_level
        self.error_score = error_score
        self.n_jobs = n_jobs
        self.memory = memory
        self.verbose = verbose
        self.pre_dispatch = pre_dispatch
        self.return_train_score = return_train_score
        self.n_iter = n_iter
        self.race = race
        self.random_state = random_state

    def fit(
        self,
        X: Data,
        y: Data = None,
        *,
        groups: Data = None,
        sample_weight: Data = None,
        **fit_params: Any,
    ) -> Self:
        """Cross-validate every candidate on the same folds, and refit the one that is selected.

        Parameters
        ----------
        X : array-like, frame or sparse matrix of shape (n_rows, n_features)
            The data.
        y : array-like of shape (n_rows, ...), default=None
            What the model predicts.
        groups : array-like of shape (n_rows,), default=None
            Rows with the same label count as one unit. They go to the splitter too.
        sample_weight : array-like of shape (n_rows,), default=None
            Goes to the model and to the scorer.
        **fit_params : dict
            Go to the model's `fit`. Those as long as X follow their rows.

        Returns
        -------
        self
            The fitted search.
        """
        with fitting(self):
            check_choice("select", self.select, ("best", "one_se"))
            level = check_confidence_level(self.confidence_level)
            check_choice("return_train_score", self.return_train_score, (False, True))
            check_choice("race", self.race, (False, True))
            if not (isinstance(self.error_score, Real) or self.error_score == "raise"):
                raise ValueError(
                    f"error_score must be 'raise' or a number; got {self.error_score!r}."
                )
            workers = Workers(self.n_jobs, self.memory, self.verbose, self.pre_dispatch)
            call = Call(
                X,
                y,
                model=self.estimator,
                groups=groups,
                sample_weight=sample_weight,
                params=fit_params,
                workers=workers,
            )

            shuffle_seed = seed_of_folds(self.random_state) if self.race else None
            request = CrossValidationRequest(
                self.estimator, self.scoring, self.cv, groups, fit_params, shuffle_seed
            )
            candidates = candidates_of(self.param_grid, self.n_iter, self.random_state)
            plan = request.fits(call.sample, candidates)
            plan = replace(plan, with_train_scores=self.return_train_score)
            self.scorer_ = self._checked_scorers()

            field = self._cross_validate(plan, workers)
            scores = field.scores
            search.report_failures(scores, self.error_score)
            self.multimetric_ = scores.is_multimetric
            self.n_splits_ = len(plan.folds.tests)
            self.n_fits_ = int(scores.n_folds.sum())
            if self.multimetric_:
                self._check_refit(scores.names)

            records = search.fit_records(field, self.error_score)
            settings = plan.candidates.settings
            table = self._format_results(settings, len(records) // len(settings), records)
            self.cv_results_, self.result_ = search.with_errors(table, field, level)
            self.diagnostics_ = self.result_.diagnostics_

            if self.refit or not self.multimetric_:
                self._select(field.metric if self.multimetric_ else "score")
            if self.refit:
                self._fit_selected(plan)
        return call.finish(self)

    def _cross_validate(self, plan: FoldFits, workers: Workers) -> Field:
        if not self.race:
            return Field(CrossValidation.run(plan, workers), self.refit)
        if plan.folds.has_single_rows:
            return Field(CrossValidation.run(plan, workers), self.refit, (NOTE_ON_SINGLE_ROWS,))
        race = Race(plan, self.refit, self.select == "one_se", self.error_score)
        return Field(race.run(workers), self.refit, race.notes, has_raced=True)

    @property
    def optimism_(self) -> float:
        """By how much the top score is expected to flatter, for having been chosen."""
        check_is_fitted(self)
        board = search.leaderboard_of(self.result_, self.cv_results_, self.confidence_level)
        return board.optimism_

    def _checked_scorers(self) -> Any:
        """The value of `scorer_`. If the names are known, a wrong `refit` fails before any fit."""
        if not is_multimetric(self.scoring):
            return check_scoring(self.estimator, self.scoring)
        named = scorers_by_name(self.scoring)
        self._check_refit(list(named))
        return {name: check_scoring(self.estimator, each) for name, each in named.items()}

    def _fit_selected(self, plan: FoldFits) -> None:
        start = perf_counter()
        selected = plan.candidates.model(self.best_index_)
        sample = plan.candidates.to_fit(selected, plan.sample)
        with explained_by_data(sample):
            self.best_estimator_ = fit_model(selected, sample.copy())
        self.refit_time_ = perf_counter() - start
        if hasattr(self.best_estimator_, "feature_names_in_"):
            self.feature_names_in_ = self.best_estimator_.feature_names_in_

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = get_tags(self.estimator).target_tags.multi_output
        return tags

    def _check_refit(self, names: list[str]) -> None:
        if self.refit and not callable(self.refit) and self.refit not in names:
            raise ValueError(
                f"With several scorers, refit must be one of {names}, a callable or False; "
                f"got {self.refit!r}."
            )

    def _select(self, metric: str) -> None:
        """Set the `best_` attributes, by the column of `cv_results_` that this metric names."""
        table = self.cv_results_
        if callable(self.refit):
            self.best_index_ = range(len(table["params"]))[self.refit(table)]
        else:
            means = table[f"mean_test_{metric}"]
            margins = (
                table[f"se_test_{metric}"] if self.select == "one_se" else np.zeros(len(means))
            )
            self.best_index_ = search.first_within_one_se(means, margins)
            self.best_score_ = means[self.best_index_]
        self.best_params_ = table["params"][self.best_index_]

    def summary(
        self, confidence_level: float | None = None, *, distribution: Distribution = "auto"
    ) -> Summary:
        """Tabulate the candidates from the best down.

        Parameters
        ----------
        confidence_level : float, default=None
            The level of the intervals. None is the search's own.
        distribution : {"auto", "t", "adjusted", "normal"}, default="auto"
            The distribution behind the intervals. "adjusted" allows for tails and skew.

        Returns
        -------
        Summary
            Each candidate's score and interval, its gap to the best with that gap's standard
            error, and whether it is tied. After a race, `n_folds` says how far each one came.

        See Also
        --------
        skjack.plot_intervals : Draw the same.

        Examples
        --------
        >>> from sklearn.datasets import load_diabetes
        >>> from sklearn.linear_model import Ridge
        >>> from skjack import JackknifeSearchCV
        >>> search = JackknifeSearchCV(Ridge(), {"alpha": [10, 0.1]})
        >>> search.fit(*load_diabetes(return_X_y=True)).summary()["name"].tolist()
        ['alpha=0.1', 'alpha=10']
        """
        check_is_fitted(self)
        level = self.confidence_level if confidence_level is None else confidence_level
        return search.summary_of(self.result_, self.cv_results_, level, distribution)

    def get_metadata_routing(self) -> MetadataRouter:
        """Describe how metadata are routed.

        `fit` takes groups and weights itself, and passes on what its model requests.

        Returns
        -------
        MetadataRouter
            For scikit-learn's metadata routing.
        """
        return super().get_metadata_routing().add_self_request(self)

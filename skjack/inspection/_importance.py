"""Permutation importance, with the error that comes from the finite test rows."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import is_classifier
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GroupKFold, StratifiedGroupKFold, check_cv

from .._arguments import check_count, check_memory, draw_seed, replicate_rng
from .._batches import set_numbers
from .._call import Call
from .._exceptions import ALLOW_UNKNOWN, JackknifeWarning, ReplicateError, format_items, new_finding
from .._findings.fold_checks import leaky_folds
from .._findings.given_model import scorer_lacks_offsets
from .._inference.folds import mean_shifts, own_moves
from .._jackknife.default_intervals import IntervalFacts
from .._model_selection.held_out import ScoreShifts
from .._model_selection.over_time import cosines_of_folds
from .._models.cloning import clone, is_fitted
from .._models.offsets import offsets_of_rows
from .._refits import Work, Workers
from .._results.jackknife import JackknifeResult, jackknife_result
from .._results.records import Caption, Deletions
from .._sample import Sample, Units
from .._sample.data_checks import explained_by_data
from .._sample.named_columns import Column, Columns
from .._schemes.folds import Folds
from .._schemes.scheme import delete_one
from .._shifts import Shifts
from .._statistics import is_model, is_pairwise, is_refitted
from .._statistics.fits import Fitter
from .._statistics.layout import Layout
from .._statistics.routing import fit_params
from .._statistics.scoring import Scoring, default_scorer, stands_for_catboost
from .._statistics.seeds import has_fixed_default_seeds
from .._typing import CV, Array, Data, Estimator, Features, ScoringLike, Seed
from ._dummies import dummy_sets
from ._shuffles import ScoredRows, ShuffledFold, draw_donors

# A scorer without a shortcut is called again without each of this many blocks of units.
_N_BLOCKS = 20
# If more rows than this get their value from their own group, the user is told.
_MAX_SHARE_WITHIN_GROUPS = 0.2
_BYTES_PER_SHUFFLED_ROW = 24  # Its donor is kept, and two copies of its shift are held at a time.


def permutation_importance(
    estimator: Estimator,
    X: Data,
    y: Data,
    *,
    scoring: ScoringLike = None,
    features: Features = None,
    n_repeats: int = 5,
    cv: CV = None,
    groups: Data = None,
    sample_weight: Data = None,
    params: dict[str, Any] | None = None,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> JackknifeResult:
    """How far a model's score falls when each column is shuffled, with error bars.

    The error bars say how well the test rows pin that fall down. scikit-learn's `importances_std`
    does not: it only measures how much one shuffle differs from the next.

    Parameters
    ----------
    estimator : scikit-learn estimator or pipeline
        Without `cv` it must be fitted already. It is never changed.
    X : array, pandas or polars frame of shape (n_rows, n_features)
        Without `cv`, rows that the model was not fitted to.
    y : array-like of shape (n_rows, ...) or None
        What the model predicts, or None for a model that is scored without it.
    scoring : str, callable, list or dict, default=None
        A scikit-learn scorer; None is the model's own `score`. With several, each gets its own
        components, whose names start with the scorer's.
    features : str, int, list of those, or dict, default=None
        The columns of X, by name or position; None is all. A dict maps a name to columns that are
        shuffled together, which is the fair test of columns that can stand in for each other.
    n_repeats : int, default=5
        The number of shuffles of each column.
    cv : int, splitter or iterable of (train, test), default=None
        Cross-validate a clone of the model, and shuffle the columns within each test fold. An int
        is that many shuffled folds, which keep groups whole and a classifier's classes even.
    groups : array-like of shape (n_rows,), default=None
        Rows with the same label, such as the visits of one patient, count as one unit.
    sample_weight : array-like of shape (n_rows,), default=None
        Weights for the scorer, and with `cv` for the fits too.
    params : dict, default=None
        With `cv`, keywords for the model's `fit`.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the shuffles, and with `cv` the folds and a model that has no seed.
    n_jobs : int, default=None
        The number of joblib workers.
    verbose : int, default=0
        1 shows a progress bar.

    Returns
    -------
    JackknifeResult
        One component for each column, under its name and in its order.

    See Also
    --------
    marginal_effects : Which way each column moves the prediction, and how far.
    skjack.plot_intervals : Draw the result, from the most important column down.

    Notes
    -----
    The interval is for these fitted models on new rows. It leaves out how much the importance
    would differ for a model that was fitted to other rows.

    References
    ----------
    Breiman, "Random Forests", Machine Learning 45(1), 2001, section 10.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.linear_model import LinearRegression
    >>> from skjack.inspection import permutation_importance
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> model = LinearRegression().fit(X[:250], y[:250])
    >>> result = permutation_importance(model, X[250:], y[250:], features=["age", "bmi"])
    >>> result.confidence_interval().low > 0
    array([False,  True])
    """
    n_repeats = check_count("n_repeats", n_repeats, 1)
    workers = Workers(n_jobs, None, verbose)
    call = Call(
        X,
        y,
        model=estimator,
        fits_clones=cv is not None,
        groups=groups,
        sample_weight=sample_weight,
        params=params,
        workers=workers,
    )
    columns = Columns(call.sample.X, call.sample.weights)
    shuffled_together = _feature_sets(columns, features)
    _check_estimator(estimator, cv, params)
    sample = replace(call.sample, seed=draw_seed(random_state))
    units = call.units

    findings: list[JackknifeWarning] = []
    splits = None
    if cv is None:
        model = estimator if is_refitted(estimator) else estimator.estimator
        held_out = [(model, np.arange(sample.n_rows))]
    else:
        with explained_by_data(sample):
            splits = _splits(cv, estimator, sample, units)
            held_out = _fit_folds(estimator, sample, splits, call.params, workers)
        findings += leaky_folds(splits)
    with workers.holding_warnings():
        folds, deleted_units = _prepare_folds(
            held_out, sample, units, scoring, n_repeats, call.params
        )
    if any(fold.unshuffled.scores.lacks_offsets for fold in folds):
        findings.append(scorer_lacks_offsets())

    importances = _shuffle_each(folds, shuffled_together, workers)
    noun = "block"
    if deleted_units is units:  # Otherwise there were many units, and blocks took their place.
        noun = units.noun
        findings += _few_groups(folds, shuffled_together, columns, units)
    notes = _dummies_shuffled_apart(columns, shuffled_together)
    names = list(shuffled_together)
    result = _combine(
        folds, splits, names, importances, deleted_units, noun, sample, findings, notes
    )
    return call.finish(result)


def _feature_sets(columns: Columns, features: Features) -> dict[str, list[int]]:
    """Each component's name, and the positions of the columns that are shuffled for it."""
    if isinstance(features, Mapping):
        sets = {
            str(name): [each.position for each in columns.find_all(keys, "features")]
            for name, keys in features.items()
        }
    else:
        chosen = columns.all if features is None else columns.find_all(features, "features")
        sets = {each.name: [each.position] for each in chosen}
    if not sets or not all(sets.values()):
        raise ValueError("features, or one of its sets, is empty. Name at least one column of X.")
    return sets


def _check_estimator(estimator: Estimator, cv: CV, params: dict[str, Any] | None) -> None:
    if not is_model(estimator):
        raise ValueError(
            f"estimator must be an instance of a scikit-learn model or pipeline; got {estimator!r}."
        )
    if is_pairwise(estimator):
        raise ValueError("A precomputed kernel has no features to shuffle. Pass the features.")
    if cv is not None:
        return
    if params:
        raise ValueError(
            "params go to the model's fit, and without cv nothing is fitted. Set cv=5."
        )
    # A model without tags may have no way to say that it is fitted.
    if hasattr(estimator, "__sklearn_tags__") and not is_fitted(estimator):
        raise NotFittedError(
            f"The {type(estimator).__name__} is not fitted. Fit it first and pass rows that it has "
            "not seen, or set cv=5 to fit and test it in folds."
        )


def _splits(cv: CV, estimator: Estimator, sample: Sample, units: Units) -> Folds:
    folds = Folds(_splitter(cv, estimator, sample, units), sample, units, is_classifier(estimator))
    if min(len(units.containing(rows)) for rows in folds.tests) < 2:
        raise ValueError(
            f"A test fold has only one {units.noun}, so it has no other to take a value from. Use "
            "fewer folds."
        )
    return folds


def _fit_folds(
    estimator: Estimator, sample: Sample, folds: Folds, params: dict[str, Any], workers: Workers
) -> list[tuple[Any, Array]]:
    """Each fold's fitted model, and its test rows."""
    keywords = fit_params(estimator, folds.units.groups, sample.weights, params)
    sample = sample.with_params(keywords)
    fitter = Fitter(clone(estimator), has_fixed_default_seeds(estimator, sample))
    work = Work(
        partial(_fit_fold, fitter),
        shared=(sample, folds),
        describe=partial(folds.describe, model_name=type(estimator).__name__),
        remedy_if_failed=(
            "Mend the model or the data, or use more folds, so that each has more training rows."
        ),
        remedy_if_slow="Use fewer folds",
    )
    return list(zip(workers.map(work, len(folds.tests)), folds.tests))


def _fit_fold(fitter: Fitter, sample: Sample, folds: Folds, fold: int) -> Estimator:
    return fitter.fit(clone(fitter.template), sample.take(folds.train(fold)).seeded_for(fold))


def _shuffle_each(
    folds: list[ShuffledFold], features: dict[str, list[int]], workers: Workers
) -> list[ScoreShifts]:
    """The importance of each feature in each fold, fold after fold."""
    names = list(features)
    positions = list(features.values())

    def describe(number: int) -> str:
        fold, feature = divmod(number, len(names))
        where = f" in fold {fold}" if len(folds) > 1 else ""
        return f"Scoring with {names[feature]!r} shuffled{where}"

    work = Work(
        partial(_shuffle_one, folds, positions),
        describe=describe,
        remedy_if_failed=(
            "If the model needs this column to agree with others, shuffle them together, as in "
            "features={'both': ['start', 'end']}."
        ),
        remedy_if_slow="Use fewer features, repeats or rows",
        is_validated=True,
    )
    return workers.map(work, len(folds) * len(features))


def _shuffle_one(folds: list[ShuffledFold], positions: list[list[int]], number: int) -> ScoreShifts:
    fold, feature = divmod(number, len(positions))
    return folds[fold].importance(positions[feature])


def _splitter(cv: CV, estimator: Estimator, sample: Sample, units: Units) -> Any:
    """A number of folds is shuffled. In a sorted table, a contiguous fold would hold similar
    values of the sorted column, and shuffling them would show too little."""
    if isinstance(cv, str):
        raise ValueError(f"cv must be None, a number of folds or a splitter; got {cv!r}.")
    if not isinstance(cv, Integral):
        return cv
    splitter = check_cv(check_count("cv", cv, 2), sample.y, classifier=is_classifier(estimator))
    kind = type(splitter)
    if units.codes is not None:
        kind = StratifiedGroupKFold if kind.__name__ == "StratifiedKFold" else GroupKFold
    return kind(cv, shuffle=True)  # `Folds` gives it the sample's seed.


def _prepare_folds(
    held_out: list[tuple[Any, Array]],
    sample: Sample,
    units: Units,
    scoring: ScoringLike,
    n_repeats: int,
    params: dict[str, Any],
) -> tuple[list[ShuffledFold], Units]:
    """The folds with their shuffles drawn, and the units that the jackknife deletes."""
    assert sample.seed is not None
    n_tested = sum(len(rows) for _, rows in held_out)
    what = f"{n_repeats:,} shuffles of {n_tested:,} rows"
    check_memory(_BYTES_PER_SHUFFLED_ROW * n_repeats * n_tested, what, "Lower n_repeats.")

    row_params = sample.with_params(params).row_params
    scored = []
    for number, (model, rows) in enumerate(held_out):
        test = sample.take(rows)
        offsets = offsets_of_rows(model, row_params, rows)
        scorers = Scoring.of(model, _named_if_known(scoring, model), test.for_scorer)
        try:
            scored.append(ScoredRows.scored(model, scorers, test, offsets))
        except ValueError as error:
            if len(held_out) == 1:
                raise
            raise ReplicateError(
                f"Fold {number} has no score: {str(error).rstrip('.')}. If its training rows lack "
                f"a category, {ALLOW_UNKNOWN}. If its test rows lack a class, use fewer folds."
            ) from error

    has_shortcuts = [
        each.scores.has_shortcut(units.among(rows)[1]) for each, (_, rows) in zip(scored, held_out)
    ]
    if len(units) > _N_BLOCKS and not all(has_shortcuts):
        order = np.random.default_rng([sample.seed, 1]).permutation(len(units))
        blocks = set_numbers([order[block::_N_BLOCKS] for block in range(_N_BLOCKS)])
        units = Units(np.arange(_N_BLOCKS), units.per_row(blocks))

    folds = []
    for number, (_, rows) in enumerate(held_out):
        donors = draw_donors(scored[number].rows, n_repeats, replicate_rng(sample.seed, number))
        unit_numbers, own_units = units.among(rows)
        folds.append(
            ShuffledFold.of(scored[number], unit_numbers, own_units, has_shortcuts[number], donors)
        )
    return folds, units


def _named_if_known(scoring: ScoringLike, model: Estimator) -> ScoringLike:
    """The scorer that equals the model's own `score`, in place of None.

    CatBoost's score stays as it is, because its equal would use weights that the score ignores.
    """
    equal = default_scorer(model) if scoring is None else scoring
    return None if stands_for_catboost(equal) else equal


def _combine(
    folds: list[ShuffledFold],
    splits: Folds | None,
    features: list[str],
    importances: list[ScoreShifts],
    units: Units,
    noun: str,
    sample: Sample,
    findings: list[JackknifeWarning],
    notes: list[str],
) -> JackknifeResult:
    """The mean over the folds, and its shift when a unit leaves every fold that tests it."""
    score_names = folds[0].unshuffled.scores.names
    fold_units = [fold.unit_numbers for fold in folds]
    tested = np.unique(np.concatenate(fold_units))

    names = []
    estimate = []
    shifts = []
    moves = []
    roughness = []
    for score, score_name in enumerate(score_names):
        for feature, feature_name in enumerate(features):
            each_fold = importances[feature :: len(features)]
            values = np.array([each.values[score] for each in each_fold])
            fold_shifts = [each.shifts[:, score] for each in each_fold]
            names.append(f"{score_name}: {feature_name}" if len(score_names) > 1 else feature_name)
            estimate.append(values.mean())
            shifts.append(mean_shifts(values, fold_units, fold_shifts, len(units))[tested])
            moves.append(own_moves(values, fold_shifts))
            roughness.append(max(each.roughness[score] for each in each_fold))

    over_time = None
    if splits is not None:
        over_time = cosines_of_folds(splits, units, splits.tests, np.column_stack(moves), sample)

    is_unused = (np.array(estimate) == 0) & (np.ptp(shifts, axis=1) == 0)
    subject = Shifts.of(
        Layout.of_names(names),
        np.array(estimate),
        np.column_stack(shifts),
        delete_one(Units(units.labels[tested])),
        noun=noun,
        algorithm="exact" if all(fold.has_shortcut for fold in folds) else "refit",
        roughness=np.array(roughness),
        remedy="Use a score that averages over the rows.",
        is_explained=is_unused,
    )
    where = f" in each of {len(folds)} folds" if len(folds) > 1 else ""
    description = (
        f"{len(folds[0].donors)} shuffles{where}, each of {len(tested):,} test {noun}s deleted "
        "in turn"
    )
    return jackknife_result(
        subject,
        Deletions.of_tested(description, noun, units, tested, sample),
        _caption(score_names, np.array(names, dtype=object), is_unused, len(folds)),
        IntervalFacts(over_time=over_time, has_domains=False),
        findings=findings,
        last_notes=notes,
    )


def _caption(score_names: list[str], names: Array, is_unused: Array, n_folds: int) -> Caption:
    notes = []
    unused = names[is_unused]
    if len(unused):
        notes.append(
            f"Shuffling {format_items(unused)} does not move the score, so the importance is "
            "exactly 0. That describes the model, and does not show that the column is unrelated "
            "to y."
        )
    models = "this fitted model" if n_folds == 1 else f"these {n_folds} fitted models"
    notes.append(
        f"Each interval is for {models}, on new rows. It leaves out the spread between training "
        "sets: a model that is fitted to other rows may rely on other columns."
    )
    if len(score_names) == 1:
        return Caption(f"Fall in {score_names[0]} when shuffled", tuple(notes), is_ranking=True)
    measures = np.array(score_names, dtype=object).repeat(len(names) // len(score_names))
    return Caption("Fall in score when shuffled", tuple(notes), is_ranking=True, measures=measures)


def _dummies_shuffled_apart(columns: Columns, features: dict[str, list[int]]) -> list[str]:
    """A note if a shuffle takes only some of the columns that code one category."""
    for dummies in dummy_sets(columns.all):
        positions = {each.position for each in dummies.columns}
        if any(set() < positions.intersection(each) < positions for each in features.values()):
            names = [each.name for each in dummies.columns]
            return [
                f"The columns {format_items(names)} code one category, and shuffling them apart "
                "gives some rows two levels at once. For the importance of the category, shuffle "
                "them together, as in features={'category': [...]}."
            ]
    return []


def _few_groups(
    folds: list[ShuffledFold], features: dict[str, list[int]], columns: Columns, groups: Units
) -> list[JackknifeWarning]:
    """A row that gets a value from its own group keeps any value that the whole group shares."""
    share = np.mean([fold.share_within_units() for fold in folds])
    if share <= _MAX_SHARE_WITHIN_GROUPS:
        return []
    names = [
        name
        for name, positions in features.items()
        if all(_is_constant_within(groups, columns.all[j]) for j in positions)
    ]
    if not names:
        return []
    message = (
        f"{format_items(names)} is the same in all rows of a group, and {share:.0%} of the rows "
        "were given a value from their own group, so the importance is too low by about that "
        "share. Test on more groups at once: use fewer folds, or more test groups."
    )
    return [new_finding(message, "few_groups", names)]


def _is_constant_within(groups: Units, column: Column) -> bool:
    if column.kind == "other" or column.n_distinct < 2:
        return False
    return groups.per_unit(column.codes) is not None

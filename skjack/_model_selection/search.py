"""A search's table of candidates, with their standard errors and ties."""

import warnings
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from sklearn.exceptions import FitFailedWarning

from .._inference.ranking import ranks_of
from .._results.jackknife import JackknifeResult
from .._results.leaderboard import Leaderboard, ranked, ties_with
from .._results.parameter_columns import parameter_columns
from .._results.records import Standing
from .._results.summary import Summary
from .._sample.data_checks import cause_first, data_problem
from .._statistics.layout import Layout
from .._typing import Array, Distribution
from .field import Field
from .request import plain_values
from .scores import CrossValidation, Score

_MAX_PROBLEMS_SHOWN = 5


def report_failures(scores: CrossValidation, error_score: float | Literal["raise"]) -> None:
    """Raise or warn of the folds that had a problem, as `error_score` asks."""
    failed = [fit for fit in scores.fits_with_problems if fit.error is not None]
    if error_score == "raise" or not any(fit.is_fitted for fit in scores.all_fits):
        scores.raise_first(failed)
    if len(scores.tested) < 2:
        warnings.warn(scores.only_one_unit, FitFailedWarning, stacklevel=3)
    if not scores.fits_with_problems:
        return

    # Of the folds in which a candidate has the same problem, only the first is named.
    problems: dict[tuple[int, str], str] = {}
    for candidate, fits in enumerate(scores.fits):
        for fit in fits:
            if fit.problem:
                problems.setdefault((candidate, fit.problem), f"{fit.subject} {fit.problem}")
    count = (
        f"{len(scores.fits_with_problems)} of {len(scores.all_fits)} folds had a problem. "
        f"Their candidates have no standard error, and a score that failed is {error_score}."
    )
    shown = list(problems.values())[:_MAX_PROBLEMS_SHOWN]
    message = cause_first(data_problem(scores.plan.sample), "\n".join([count, *shown]))
    warnings.warn(message, FitFailedWarning, stacklevel=3)


def fit_records(field: Field, error_score: float | Literal["raise"]) -> list[dict[str, Any]]:
    """What each fit gave, in the form from which scikit-learn's searches make their table."""
    scores = field.scores
    otherwise = np.nan if error_score == "raise" else error_score

    def as_returned(values: dict[str, float]) -> dict[str, float] | float:
        complete = {name: values.get(name, otherwise) for name in scores.names}
        return complete if scores.is_multimetric else complete[scores.names[0]]

    return [
        {
            "test_scores": as_returned(fit.values),
            "train_scores": as_returned(fit.train_values),
            "fit_time": fit.fit_time,
            "score_time": fit.score_time,
        }
        for fit in field.fits_with_stand_ins()
    ]


def with_errors(
    table: dict[str, Any], field: Field, level: float
) -> tuple[dict[str, Any], Leaderboard]:
    """scikit-learn's table with the standard errors and ties, and the search's leaderboard."""
    scores = field.scores
    left_out = ("split", "std_test_", "std_train_") if scores.is_pooled else ()
    table = {key: column for key, column in table.items() if not key.startswith(left_out)}

    labels = list(map(_label, table["params"]))
    layout = Layout((len(labels),), labels, by_name=False)
    standing = _standing(table, level)
    if field.has_raced:
        n_folds = scores.n_folds.copy()
        standing = replace(standing, n_folds=n_folds, errors_of_gaps=field.errors_of_gaps())
    for name in scores.names:
        key = f"test_{name if scores.is_multimetric else 'score'}"
        components = [Score(candidate, name) for candidate in range(len(labels))]
        notes = [*field.notes, *_notes_on_error_score(table[f"mean_{key}"], scores.means(name))]
        result = field.with_corrections(name).result(components, layout, notes)
        table[f"se_{key}"] = result.se_
        if name == field.metric:
            board = ranked(result, labels, standing)
            table |= _ties(board, table[f"mean_{key}"])
    table["n_folds"] = scores.n_folds
    return field.without_stand_ins(table), board


def _notes_on_error_score(means_in_table: Array, true_means: Array) -> list[str]:
    top = ranks_of(means_in_table).argmin()
    if not (np.isfinite(means_in_table[top]) and np.isnan(true_means[top])):
        return []
    return [
        "A candidate that failed has the top score in cv_results_, because error_score is better "
        "than the real scores. The gaps to it have no standard error. Leave error_score at NaN."
    ]


def _standing(table: dict[str, Any], level: float) -> Standing:
    return Standing(1, level, keeps_order=True, parameters=parameter_columns(table["params"]))


def _label(settings: dict[str, Any]) -> str:
    """A candidate's parameters on one line."""
    label = ", ".join(f"{name}={value!r}" for name, value in plain_values(settings).items())
    return " ".join(label.split()) or "default"


def _ties(board: Leaderboard, means: Array) -> dict[str, Array]:
    """The columns that compare each candidate with the top-scoring one, paired row by row."""
    se, is_tied = board.se_gap_.copy(), board.tied_.copy()
    top = int(ranks_of(means, board._standing.is_dropped).argmin())
    if top != board.rank_.argmin():  # An `error_score` has put a failed candidate on top.
        se, is_tied = ties_with(board, top, means[top] - board.estimate_, board._standing)
    return {"se_gap_to_best": se, "tied_with_best": is_tied}


def first_within_one_se(means: Array, se: Array) -> int:
    """The first candidate whose mean is within the top one's `se` of the top mean."""
    top = ranks_of(means).argmin()
    return int(np.argmax(means >= means[top] - np.nan_to_num(se[top])))


def leaderboard_of(result: JackknifeResult, table: dict[str, Any], level: float) -> Leaderboard:
    """A search's `result_`, which release 1.2 and those before it stored as a plain result."""
    if isinstance(result, Leaderboard):
        return result
    return ranked(result, list(result.statistic_names_), _standing(table, level))


def summary_of(
    result: JackknifeResult, table: dict[str, Any], level: float, distribution: Distribution
) -> Summary:
    """A search's summary, from the best candidate down."""
    board = leaderboard_of(result, table, level)
    plain = result.summary(level, distribution=distribution)
    return board._from_the_best_down(plain, table["se_gap_to_best"], table["tied_with_best"])

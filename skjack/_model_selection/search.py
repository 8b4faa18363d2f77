"""A search's table of candidates, with their standard errors and ties."""

import warnings
from typing import Any, Literal

import numpy as np
from scipy.stats import rankdata
from sklearn.exceptions import FitFailedWarning

from .._inference.folds import tied_with_best
from .._results.jackknife import JackknifeResult, gaps_behind
from .._results.summary import Summary
from .._sample.data_checks import cause_first, data_problem
from .._statistics.layout import Layout
from .._typing import Array, Distribution
from .request import plain_values
from .scores import CrossValidation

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


def fit_records(
    scores: CrossValidation, error_score: float | Literal["raise"]
) -> list[dict[str, Any]]:
    """What each fit gave, in the form from which scikit-learn's searches make their table."""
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
        for fit in scores.all_fits
    ]


def with_errors(
    table: dict[str, Any], scores: CrossValidation, metric: str, level: float
) -> tuple[dict[str, Any], JackknifeResult]:
    """scikit-learn's table with the standard errors and ties, and the result of `metric`."""
    dropped = ("split", "std_test_", "std_train_") if scores.is_pooled else ()
    table = {key: column for key, column in table.items() if not key.startswith(dropped)}

    labels = list(map(_label, table["params"]))
    layout = Layout((len(labels),), labels, by_name=False)
    for name in scores.names:
        key = f"test_{name if scores.is_multimetric else 'score'}"
        result = scores.result([(candidate, name) for candidate in range(len(labels))], layout)
        table[f"se_{key}"] = result.se_
        if name == metric:
            ranking_result = result
            table |= _ties(result, table[f"mean_{key}"], level)
    return table, ranking_result


def _label(settings: dict[str, Any]) -> str:
    """A candidate's parameters on one line."""
    label = ", ".join(f"{name}={value!r}" for name, value in plain_values(settings).items())
    return " ".join(label.split()) or "default"


def _ties(result: JackknifeResult, means: Array, level: float) -> dict[str, Array]:
    """The columns that compare each candidate with the top-scoring one, paired row by row."""
    top = int(_ranks(means).argmin())
    with np.errstate(invalid="ignore"):  # Two scores may both be infinite.
        gaps = means[top] - np.asarray(result.estimate_)
    se, of_gaps = gaps_behind(result, top)
    se_below, _ = of_gaps.side_se
    is_tied = tied_with_best(gaps, se_below, level, of_gaps.df)
    return {"se_gap_to_best": se, "tied_with_best": is_tied}


def _ranks(means: Array) -> Array:
    """From 1 for the top score. Ties share a rank, and a score that is NaN comes last."""
    return np.asarray(rankdata(-np.nan_to_num(means, nan=-np.inf), method="min"), dtype=np.int32)


def first_within_one_se(means: Array, se: Array) -> int:
    """The first candidate whose mean is within the top one's `se` of the top mean."""
    top = _ranks(means).argmin()
    return int(np.argmax(means >= means[top] - np.nan_to_num(se[top])))


def ranked(
    result: JackknifeResult, table: dict[str, Any], level: float, distribution: Distribution
) -> Summary:
    """A search's summary, from the best candidate down."""
    plain = result.summary(level, distribution=distribution)
    means = plain["estimate"]
    ranks = _ranks(means)
    columns = {"name": plain["name"], "rank": ranks.astype(int)}
    columns |= {name: plain[name] for name in ("estimate", "se", "low", "high")}
    columns |= {"gap": means[ranks.argmin()] - means, "se_gap": table["se_gap_to_best"]}
    columns["tied"] = table["tied_with_best"]

    return plain._rearranged(columns, np.argsort(ranks, kind="stable"))

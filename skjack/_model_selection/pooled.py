"""Folds of one row, scored together, so that AUC and R2 exist under LeaveOneOut."""

from contextlib import suppress
from dataclasses import replace
from time import perf_counter
from typing import Any, TypeAlias

import numpy as np

from .._engine import Engine
from .._job import Job
from .._refits import Workers
from .._sample import Units, take
from .._sample.units import row_labels
from .._schemes.scheme import delete_one
from .._statistics import ModelStatistic
from .._statistics.reading import Reading
from .._typing import Array, Estimator
from .fits import FoldFits, responses_of
from .fold_scores import FoldScore
from .pooling_checks import FullFitTrial, NotPoolable, PredictionsOnly

# The numbers of some folds, and what each of the model's methods gave for their rows.
Responses: TypeAlias = tuple[Array, dict[str, Any]]


def pooled_score(plan: FoldFits, position: int, workers: Workers) -> FoldScore:
    """One candidate's scores on the held-out predictions of all the folds together.

    Raises `NotPoolable` if the folds must be scored one by one.
    """
    candidates = plan.candidates
    start = perf_counter()
    rows = np.concatenate(plan.folds.tests)
    numbers = position * len(rows) + np.arange(len(rows))
    predicting = replace(plan, is_pooled=True)

    candidate = candidates.model(position)
    try:
        sample = candidates.to_fit(candidate, plan.sample)
        with workers.holding_warnings():
            statistic = ModelStatistic.of(candidate, Reading(None), sample, keeps_models=True)
    except MemoryError:
        raise
    except Exception as error:
        first = predicting.run(workers, numbers[:1])[0]
        if first.is_fitted:
            raise NotPoolable from error
        return first

    model = statistic.model
    with workers.holding_warnings():
        scoring = candidates.scoring_of(model).by_predictions(model)
    test = candidates.to_score(scoring, plan.sample, rows)
    trial = FullFitTrial.of(model, scoring, test)

    parts = None
    train_values = {}
    if plan.folds.leaves_one_out and not plan.with_train_scores:
        whole = Job(statistic, sample, delete_one(Units(row_labels(sample))))
        with suppress(Exception):  # If more is wrong than a lack of shortcut, the folds show it.
            parts = _by_shortcut(whole, np.argsort(rows), workers)
    if parts is None:
        fits = predicting.run(workers, numbers)
        if failed := [fit for fit in fits if fit.problem]:
            return failed[0]
        parts = [(np.array([fold]), fit.responses) for fold, fit in enumerate(fits)]
        for name in fits[0].train_values:
            train_values[name] = float(np.mean([fit.train_values[name] for fit in fits]))
    fit_time = perf_counter() - start

    responses = _joined(parts, model)
    predictions = PredictionsOnly(model, responses)
    score = plan.scorer.on_test_rows(predictions, scoring, test, rows, responses)
    score_time = perf_counter() - start - fit_time
    spoilt = {}
    # A fit to the past alone does not move away from the row that it is tested on.
    if plan.with_shifts and plan.folds.times is None:
        spoilt = trial.spoilt_by_pooling(score, plan, position, workers)
    return replace(
        score,
        train_values=train_values,
        spoilt_by_pooling=spoilt,
        subject=f"The pooled fold of {candidates.names[position]}",
        fit_time=fit_time / len(rows),
        score_time=score_time / len(rows),
    )


def _by_shortcut(job: Job[Any, Any], folds: Array, workers: Workers) -> list[Responses]:
    """The held-out responses of a linear model. `folds` has the fold that tests each row."""
    outcome = Engine(workers).by_shortcut(job)
    X = job.sample.X
    parts = []
    classes = getattr(job.statistic.model, "classes_", None)
    assert outcome.linear is not None
    for cohort in outcome.linear.models.cohorts:
        rows, margins = cohort.held_out(X, np.arange(len(folds)), "decision_function")
        predicted = cohort.response(margins, "predict")
        responses = {"classes": classes, "predict": predicted}
        if classes is not None:
            is_binary = margins.shape[1] == 1
            chosen = (margins[:, 0] > 0).astype(int) if is_binary else margins.argmax(axis=1)
            responses["predict"] = classes[chosen]
            responses["predict_proba"] = predicted
            responses["decision_function"] = margins
        parts.append((folds[rows], responses))

    for row, model in outcome.refits.models.items():
        parts.append((folds[[row]], responses_of(model, take(X, np.array([row])))))
    return parts


def _joined(parts: list[Responses], model: Estimator) -> dict[str, Any]:
    """The responses of every method that all the parts have, in the order of the folds."""
    order = np.argsort(np.concatenate([folds for folds, _ in parts]))
    joined = {}
    classes: Any = getattr(model, "classes_", None)
    for _, responses in parts:
        if classes is not None and len(responses["classes"]) < len(classes):
            responses.pop("decision_function", None)
            if "predict_proba" in responses:  # A class that the fit has not seen gets 0.
                columns = responses["classes"][:, None] == classes
                responses["predict_proba"] = responses["predict_proba"] @ columns

    for method in set.intersection(*(set(responses) for _, responses in parts)) - {"classes"}:
        table = np.vstack(
            [responses[method].reshape(len(folds), -1) for folds, responses in parts]
        )[order]
        joined[method] = table[:, 0] if table.shape[1] == 1 else table
    return joined

"""Run each kind of search on the same candidates and folds, and judge what it chose."""

import warnings
from time import process_time

import numpy as np
import optuna
import pandas as pd
from joblib import Parallel, delayed
from sklearn.base import clone
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.metrics import get_scorer
from sklearn.model_selection import HalvingRandomSearchCV, RandomizedSearchCV
from threadpoolctl import threadpool_limits

from benchmarks.racing.models import MODELS, model_and_ranges
from benchmarks.racing.tasks import SCORERS
from skjack import JackknifeSearchCV

N_CANDIDATES = 40


def compare_all(tasks, with_peers=False):
    """A row of figures for each task and model. Each task draws other candidates."""
    jobs = [
        delayed(compare)(task, model, seed, with_peers)
        for seed, task in enumerate(tasks)
        for model in MODELS
        if (model, task.score) != ("SVM", "Log loss")  # An SVM gives no probabilities.
    ]
    return pd.DataFrame(Parallel(-1, batch_size=1)(jobs))


def compare(task, model_name, seed, with_peers):
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        return _compare(task, model_name, seed, with_peers)


def _compare(task, model_name, seed, with_peers):
    model, ranges = model_and_ranges(model_name, task.is_classification)
    X, y = task.X[task.rows], task.y[task.rows]
    scorer = get_scorer(SCORERS[task.score])
    options = {"scoring": scorer, "cv": task.cv, "random_state": seed}
    searches = {
        "full": RandomizedSearchCV(model, ranges, n_iter=N_CANDIDATES, **options),
        "race": JackknifeSearchCV(model, ranges, n_iter=N_CANDIDATES, race=True, **options),
    }
    if with_peers:
        searches["halving"] = HalvingRandomSearchCV(
            model, ranges, n_candidates=N_CANDIDATES, min_resources="exhaust", **options
        )

    seconds = {}
    chosen = {}
    for name, search in searches.items():
        start = process_time()
        search.fit(X, y, groups=task.groups)
        seconds[name] = process_time() - start
        chosen[name] = searches["full"].cv_results_["params"].index(search.best_params_)

    table = searches["full"].cv_results_
    candidates = [clone(model).set_params(**each) for each in table["params"]]
    if with_peers:
        start = process_time()
        chosen["optuna"] = pruned_by_wilcoxon(candidates, X, y, scorer, task.cv)
        seconds["optuna"] = process_time() - start

    X_new, y_new = task.X[task.new_rows], task.y[task.new_rows]
    new_scores = np.array([scorer(each.fit(X, y), X_new, y_new) for each in candidates])
    race = searches["race"]
    regrets = (new_scores.max() - new_scores) / race.result_.se_[race.best_index_]

    figures = {"table": task.name, "score": task.score, "model": model_name}
    figures["seconds a fit"] = table["mean_fit_time"].mean()
    figures["fits"] = race.n_fits_ / (N_CANDIDATES * race.n_splits_)
    for name, position in chosen.items():
        figures[f"{name} time"] = seconds[name] / seconds["full"]
        figures[f"{name} regret"] = regrets[position]
        figures[f"{name} agrees"] = position == chosen["full"]
    return figures


def pruned_by_wilcoxon(candidates, X, y, scorer, cv):
    """The position of the candidate that Optuna chooses. It is refitted, as in any search."""
    splits = list(cv.split(X, y))

    def mean_score(trial):
        scores = []
        for fold, (train, test) in enumerate(splits):
            model = clone(candidates[trial.number]).fit(X[train], y[train])
            scores.append(scorer(model, X[test], y[test]))
            trial.report(scores[-1], fold)
            if trial.should_prune():
                raise optuna.TrialPruned
        return np.mean(scores)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(direction="maximize", pruner=optuna.pruners.WilcoxonPruner())
    study.optimize(mean_score, n_trials=len(candidates))
    clone(candidates[study.best_trial.number]).fit(X, y)
    return study.best_trial.number

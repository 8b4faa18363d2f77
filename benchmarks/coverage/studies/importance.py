"""Permutation importance of four classifiers, on real tables."""

import numpy as np

from benchmarks.coverage.inspection_cases import MODELS, N_ROWS, QUESTIONS, draw, pipeline
from benchmarks.coverage.report import percent, print_header, print_row, se_over_sd
from benchmarks.coverage.trials import SETTINGS, trials
from skjack.inspection import permutation_importance


def with_noise(rng, name, n_rows):
    X, y = draw(rng, name, n_rows)
    return X.assign(noise=rng.normal(size=n_rows)), y


def importance_on_new_rows(rng, name, model):
    result = permutation_importance(
        model, *with_noise(rng, name, N_ROWS), scoring="roc_auc", random_state=rng
    )
    return result.estimate_, result.se_, *result.confidence_interval()


def noise_is_called_important(rng, name, model_name):
    data = pipeline(model_name), *with_noise(rng, name, N_ROWS)
    options = {"scoring": "roc_auc", "features": "noise", "cv": 5, "random_state": rng}
    return permutation_importance(*data, **options).confidence_interval().low[0] > 0


def model_and_truth(name, model_name):
    """One fitted model, and its importances on so many new rows that their error is slight."""
    rng = np.random.default_rng(10**6)
    model = pipeline(model_name)
    if "random_state" in model[-1].get_params():
        model[-1].set_params(random_state=0)
    model.fit(*with_noise(rng, name, N_ROWS))

    many_rows = with_noise(rng, name, N_ROWS if SETTINGS.is_quick else 100_000)
    truth = permutation_importance(model, *many_rows, scoring="roc_auc", n_repeats=2)
    return model, truth.estimate_


def cells_of(name, model_name):
    model, truth = model_and_truth(name, model_name)
    estimates, se, low, high = trials(importance_on_new_rows, 250, name, model).swapaxes(0, 1)
    ratios = se_over_sd(se, estimates)
    return [
        percent(np.mean((low <= truth) & (truth <= high))),
        f"{ratios.min():.2f} to {ratios.max():.2f}",
        percent(np.mean(low[:, -1] > 0)),
        percent(trials(noise_is_called_important, 150, name, model_name).mean()),
    ]


def print_table():
    print_header(["Table", "Model"], ["Covers", "se / sd", "Noise, fitted", "Noise, five folds"])
    for name in QUESTIONS:
        for model_name in MODELS:
            print_row(name, model_name, *cells_of(name, model_name))

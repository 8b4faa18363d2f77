"""Marginal effects and partial dependence of four classifiers, on real tables."""

import numpy as np

from benchmarks.coverage.inspection_cases import (
    MODELS,
    N_ROWS,
    POPULATIONS,
    QUESTIONS,
    draw,
    pipeline,
)
from benchmarks.coverage.report import percent, print_header, print_row, se_over_sd
from benchmarks.coverage.trials import trials
from skjack.inspection import marginal_effects, partial_dependence

# The ensembles get fewer samples because their refits take longest.
N_SAMPLES = {"Boosting": 120, "A forest": 120, "Neighbours": 600, "Logistic": 600}


def responses_of_a_sample(rng, name, model_name):
    """The estimate, se, and ends of both bands, for the effects and then the curve."""
    feature, steps, references = QUESTIONS[name]
    data = pipeline(model_name), *draw(rng, name, N_ROWS)
    seed = int(rng.integers(2**31))
    effects = marginal_effects(*data, step=steps, reference=references, random_state=seed)
    grids = {feature: POPULATIONS[name][2]}
    curve = partial_dependence(*data, feature, custom_values=grids, random_state=seed)

    found = []
    for result in (effects, curve):
        pointwise = result.confidence_interval()
        band = result.confidence_interval(simultaneous=True)
        found.append([result.estimate_, result.se_, *pointwise, *band])
    return np.concatenate(found, axis=1)


def cells_of(found, n_effects):
    n_samples = len(found)
    estimates, se, low, high, band_low, band_high = found.swapaxes(0, 1)
    # The truth for each sample is the mean estimate of all the others.
    truth = (estimates.sum(axis=0) - estimates) / (n_samples - 1)
    is_in_interval = (low <= truth) & (truth <= high)
    is_in_band = (band_low <= truth) & (truth <= band_high)
    ratios = se_over_sd(se, estimates)

    effects = slice(n_effects)
    curve = slice(n_effects, None)
    cells = []
    for part in (effects, curve):
        cells.append(percent(is_in_interval[:, part].mean()))
        cells.append(f"{ratios[part].min():.2f} to {ratios[part].max():.2f}")
    band_holds_curve = is_in_band[:, curve].all(axis=1)
    return [*cells, f"{band_holds_curve.mean():.0%}"]


def print_table():
    columns = ["Effects", "se / sd", "Curve points", "se / sd", "Whole curve"]
    print_header(["Table", "Model"], columns)
    for name, (_, steps, references) in QUESTIONS.items():
        n_effects = len(steps) + len(references)
        for model_name in MODELS:
            found = trials(responses_of_a_sample, N_SAMPLES[model_name], name, model_name)
            print_row(name, model_name, *cells_of(found, n_effects))

"""How often the checks of effects and curves fire on sound models, and on another fit."""

import numpy as np

from benchmarks.coverage.inspection_cases import MODELS, N_ROWS, QUESTIONS, draw, pipeline
from benchmarks.coverage.report import percent, print_header, print_row
from benchmarks.coverage.trials import trials
from skjack.inspection import marginal_effects

N_SAMPLES = 100
CODES = {"other_model", "frozen_model", "tied_columns", "reads_other_rows"}
NOTES = ("lie far from", "code for a missing", "one category")


def checks_of_a_sample(rng, name, model_name):
    """What is said of a model that came fitted to these rows, to 3 in 4 of them, or to others.

    The user's fit has no seed, and has seen its rows in another order.
    """
    X, y = draw(rng, name, N_ROWS)
    order = rng.permutation(N_ROWS)
    most = order[: 3 * N_ROWS // 4]
    np.random.seed(rng.integers(2**31))
    same, *others = (
        marginal_effects(pipeline(model_name).fit(*rows), X, y, cv=2)
        for rows in ((X.iloc[order], y[order]), (X.iloc[most], y[most]), draw(rng, name, N_ROWS))
    )

    _, steps, references = QUESTIONS[name]
    notes = " ".join(same.summary().notes)
    is_misread = len(same.estimate_) != len(steps) + len(references)
    return [
        any(finding.code in CODES for finding in same.diagnostics_),
        is_misread or any(words in notes for words in NOTES),
        *(any(finding.code == "other_model" for finding in each.diagnostics_) for each in others),
    ]


def print_table():
    columns = ["Sound: a finding", "Sound: a note", "Fitted to 3 in 4", "Fitted to other rows"]
    print_header(["Table", "Model"], columns)
    for name in QUESTIONS:
        for model_name in MODELS:
            rates = trials(checks_of_a_sample, N_SAMPLES, name, model_name).mean(axis=0)
            print_row(name, model_name, *map(percent, rates))

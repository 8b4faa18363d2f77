"""The small tables on which the laws are tried. All of them have the same columns."""

import numpy as np
import pandas as pd
from scipy.special import expit

N_ROWS = 60
N_WARDS = 6

FEATURES = ["dose", "visits", "treated"]
# These could be measured in other units. A count or a probability could not.
MEASUREMENTS = ["dose", "cost", "score"]
CLASSES = ["ill", "guess"]
REPLICATE_WEIGHTS = [f"without ward {ward}" for ward in range(N_WARDS)]

# The column for each argument that carries rows and may be left out.
OPTIONAL_COLUMNS = {"groups": "ward", "strata": "region", "by": "site", "sample_weight": "weight"}


def _in_steps(values, step):
    """Multiples of a power of two are the same numbers as float64, float32 and Decimal."""
    return np.round(values / step) * step


def _patients():
    rng = np.random.default_rng(0)
    row = np.arange(N_ROWS)
    ward = row * N_WARDS // N_ROWS

    dose = _in_steps(rng.normal(5, 2, N_ROWS), 1 / 4)
    visits = rng.integers(0, 9, N_ROWS)
    treated = (rng.random(N_ROWS) < 0.4).astype(int)
    mean_cost = 10 + 2 * dose + visits - 3 * treated
    score = _in_steps(0.5 * (dose - 5) + 0.1 * (visits - 4) - 0.5 * treated, 1 / 1024)

    table = pd.DataFrame(
        {
            "dose": dose,
            "visits": visits,
            "treated": treated,
            "cost": _in_steps(mean_cost + rng.normal(0, 3, N_ROWS), 1 / 64),
            "forecast": mean_cost,
            "ill": (rng.random(N_ROWS) < expit(score)).astype(int),
            "score": score,
            "risk": _in_steps(expit(score), 1 / 1024),
            "guess": (score > 0).astype(int),
            "ward": [f"ward {each}" for each in ward],
            "region": np.where(ward < 3, "north", "south"),
            "site": np.where(row % 2, "town", "country"),
            "weight": rng.integers(2, 8, N_ROWS) / 4,
        }
    )
    for deleted, name in enumerate(REPLICATE_WEIGHTS):
        table[name] = _in_steps(table.weight * (ward != deleted) * N_WARDS / (N_WARDS - 1), 1 / 64)
    return table


def _with_small_counts(table):
    """Six patients are ill, and all are found. Four were treated, and none of those is ill."""
    row = np.arange(len(table))
    is_ill = row % 10 == 3
    is_false_alarm = row % 20 == 8
    score = table.score + 2 * is_ill
    return table.assign(
        ill=is_ill.astype(int),
        guess=(is_ill | is_false_alarm).astype(int),
        treated=(row % 15 == 1).astype(int),
        score=score,
        risk=expit(score - 3),
    )


def _without_errors(table):
    """Every prediction is right, so each score lies at the end of its range."""
    is_ill = table.dose > table.dose.median()
    score = table.dose - table.dose.median() + np.where(is_ill, 1, -1)
    return table.assign(
        dose=score,
        ill=is_ill.astype(int),
        guess=is_ill.astype(int),
        score=score,
        risk=expit(score),
    )


ORDINARY = _patients()
SMALL_COUNTS = _with_small_counts(ORDINARY)
NO_ERRORS = _without_errors(ORDINARY)


def copies_of(table, n_copies):
    """Each row several times in succession. Its copies make up a ward of their own."""
    originals = np.arange(len(table)).repeat(n_copies)
    return table.iloc[originals].reset_index(drop=True).assign(ward=originals)

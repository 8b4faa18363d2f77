"""Repeat a trial on many seeded samples, on all the cores."""

import warnings
from dataclasses import dataclass

import numpy as np
from joblib import Parallel, delayed

N_QUICK_SAMPLES = 2
N_BATCHES = 8  # A trial can take less time than sending it to a worker, so trials go in batches.


@dataclass
class Settings:
    is_quick: bool = False


SETTINGS = Settings()


def trials(trial, n_samples, *args):
    """Stack `trial(rng, *args)` for the seeds from 0 up, so that a study can be repeated."""
    if SETTINGS.is_quick:
        return np.array(run_batch(trial, range(N_QUICK_SAMPLES), args), dtype=float)

    batches = [range(first, n_samples, N_BATCHES) for first in range(N_BATCHES)]
    parts = Parallel(-1)(delayed(run_batch)(trial, seeds, args) for seeds in batches)
    return np.array([outcome for part in parts for outcome in part], dtype=float)


def run_batch(trial, seeds, args):
    with warnings.catch_warnings(action="ignore"):
        return [run_trial(trial, seed, args) for seed in seeds]


def run_trial(trial, seed, args):
    # A model without a seed draws from NumPy's global generator.
    np.random.seed(seed)
    return trial(np.random.default_rng(seed), *args)

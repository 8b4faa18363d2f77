"""Bring the state of an older pickle up to the current format, one format at a time.

Each step goes from plain state to plain state, and names nothing in the package.
"""

from typing import Any

import numpy as np

from .._typing import Estimator

State = dict[str, Any]


def _from_format_1(state: State) -> None:
    """Format 2 split one private dict into records, and gave the bootstrap an `algorithm`."""
    old = state.pop("_state", {})
    if "moments" in old:
        state["skjack record"] = _jackknife(old)
    elif old:
        state["skjack record"] = {"skjack": "bootstrap", **old, **old["scheme"]}
        state["algorithm_"] = "refit"
    if "n_resamples" in state:
        state["algorithm"] = "auto"
    if "_held_out" in state:
        state["skjack calibration"] = _calibration(state.pop("_held_out"), state["estimator_"])


def _weighting(sizes: Any, n_units: int, n_replicates: int) -> State:
    """Format 1 knew no sampling designs, so every result has one part."""
    is_partition = np.broadcast_to(sizes, n_replicates).sum() == n_units
    return {
        "skjack": "weighting",
        "kind": "units" if is_partition else "subsets",
        "sizes": sizes,
        "parts": [{"skjack": "part", "replicates": slice(None), "n_units": n_units, "sign": 1}],
        "coefficients": None,
        "df": None,
    }


def _jackknife(old: State) -> State:
    moments = old["moments"]
    weighting = _weighting(moments["sizes"], moments["n_units"], len(moments["shifts"]))
    return {
        "skjack": "jackknife",
        "moments": {"skjack": "moments", **moments, "weighting": weighting},
        "measured_at": old["measured"][0],
        "measured": old["measured"][1],
        "deletions": {"skjack": "deletions", **old["scheme"], "index": None},
    }


def _linear(full: Estimator, models: State, linear: State, **_: Any) -> State:
    """Format 1 had every replicate's coefficients for the full fit's centred columns."""

    def cohort(coefficients: Any, replicates: Any) -> State:
        coefficients = coefficients[replicates]
        n_columns = len(linear["centre"])
        offsets = coefficients[..., :n_columns] @ linear["centre"]
        coefficients[..., n_columns:] -= offsets[..., None]
        return {
            "skjack": "cohort",
            "model": full,
            "numbers": {},
            "positions": replicates,
            "replicates": replicates,
            "coefficients": coefficients,
            "link": linear["link"],
        }

    solved = np.setdiff1d(np.arange(len(linear["coefs"])), list(models))
    cohorts = [cohort(linear["coefs"], solved)] if len(solved) else []
    optimum = cohort(linear["theta"][None], np.zeros(1, dtype=int))
    return {"skjack": "linear", "optimum": optimum, "cohorts": cohorts}


def _calibration(old: State, model: Estimator) -> State:
    if "unseen" in old:
        ensemble = {
            "skjack": "out of bag",
            "full": model,
            "unseen": old["unseen"],
            "variance": None,
        }
    else:
        ensemble = {"skjack": "refitted", "full": model, **old["refitted"]}
        if ensemble["linear"]:
            ensemble["linear"] = _linear(**ensemble)

    sizes = old.get("sizes", np.ones(1, dtype=int))
    weighting = _weighting(sizes, old["n_units"], old["folds"].max() + 1)
    unknown = {"classes": None, "groups": None}
    return {"skjack": "calibration", **old, **unknown, "ensemble": ensemble, "weighting": weighting}


def _from_format_2(state: State) -> None:
    """Format 3 gave a record a caption and a default interval, and estimators more parameters."""
    if "n_resamples" in state:
        state["simulate"] = None
    if "on_error" in state:  # Only the jackknife and the bootstrap of a statistic have this.
        state["freeze"] = None
    if "param_grid" in state:
        state.update(pre_dispatch="2*n_jobs", return_train_score=False)

    record = state.get("skjack record", {})
    if record.get("skjack") in ("jackknife", "bootstrap"):
        caption = {"quantity": "", "notes": (), "shows_pvalues": True, "is_ranking": False}
        caption |= {"skjack": "caption", "null_value": 0.0, "support": None}
        state["skjack record"] = record | {
            "caption": caption,
            "default_interval": None,
            "between_repeats": None,
        }


def _from_format_3(state: State) -> None:
    """Format 4 let a search draw its candidates, race them, and count its fits."""
    if "param_grid" in state:
        state.update(n_iter=None, race=False, random_state=0)
    if "cv_results_" in state:
        state["n_fits_"] = len(state["cv_results_"]["params"]) * state["n_splits_"]


UPGRADES = [_from_format_1, _from_format_2, _from_format_3]

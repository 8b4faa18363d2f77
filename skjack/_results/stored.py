"""The stored form of fitted objects: all that a pickle holds, written down in one place.

A pickle holds the parameters and the public attributes under their own names, and the private
ones under the names in `PRIVATE`. A record becomes a dict with the keys in `_RECORDS`, which
follow its fields by position, so any private name in the code is free to change. A record may
gain keys at its end, if their fields have defaults that say "not stored". For any other change to
these tables, raise `FORMAT` and add a step to `migration.py`.
"""

from dataclasses import fields
from itertools import takewhile
from typing import Any

from scipy import sparse

from .._bootstrap.side_jackknife import SideJackknife
from .._inference.bagging import BaggedVariance
from .._inference.compact_shifts import CompactShifts
from .._inference.default_interval import DefaultInterval
from .._inference.moments import Moments, Part, Weighting
from .._pickling import reduce_by_name
from .._shortcuts.linear.predictions import LinearEnsemble, LinearModels
from .ensembles import OutOfBag, Refitted
from .migration import UPGRADES
from .prediction import Calibration
from .presentation import Presentation
from .records import BootstrapRecord, Caption, Curve, Deletions, JackknifeRecord, Standing

FORMAT = 4

PRIVATE = {
    "_record": "skjack record",
    "_calibration": "skjack calibration",
    "_curves": "skjack curves",
    "_areas": "skjack areas",
    "_standing": "skjack standing",
    "_caption": "skjack caption",
    "_columns": "_columns",
    "_hidden_columns": "skjack hidden columns",
    "_presentation": "skjack presentation",
    "_marks": "skjack marks",
    "_parameters": "skjack parameters",
}
_RECORDS: dict[str, tuple[type, str]] = {
    "jackknife": (
        JackknifeRecord,
        "moments measured_at measured deletions caption default_interval between_repeats over_time",
    ),
    "default interval": (
        DefaultInterval,
        "se df reasons scales counts has_small_class sides jumps",
    ),
    "caption": (
        Caption,
        "quantity notes shows_pvalues is_ranking null_value support directions measures "
        "is_contrast subject model",
    ),
    "presentation": (Presentation, "hidden_columns subject is_sorted are_ratios measures"),
    "standing": (Standing, "direction level keeps_order parameters n_folds errors_of_gaps"),
    "curve": (Curve, "name x_label legend_label is_categorical kind share_of_positives area panel"),
    "compact shifts": (CompactShifts, "table lines"),
    "moments": (Moments, "shifts weighting center dropped"),
    "weighting": (Weighting, "kind sizes parts coefficients df sample_dfs"),
    "part": (Part, "replicates n_units sign sample"),
    "deletions": (Deletions, "description noun digest index time_order truth features"),
    "bootstrap": (
        BootstrapRecord,
        "dropped ddof acceleration description caption "
        "digest index has_own_labels is_simulated side",
    ),
    "side jackknife": (SideJackknife, "shifts strata sizes deletes_blocks n_resamples seed"),
    "calibration": (
        Calibration,
        "ensemble scores folds weights weighting classes groups fitted_values",
    ),
    "refitted": (Refitted, "full models linear"),
    "linear": (LinearEnsemble, "optimum cohorts"),
    "cohort": (LinearModels, "model numbers positions replicates coefficients link"),
    "out of bag": (OutOfBag, "full unseen variance"),
    "bagged variance": (BaggedVariance, "form rho sigma least is_noisy"),
}
_NAMES = {kind: name for name, (kind, _) in _RECORDS.items()}


class PickleMixin:
    """Pickles an object in the stored form. It must precede `BaseEstimator` among the bases."""

    def __reduce__(self) -> tuple[Any, ...]:
        return reduce_by_name(type(self), state=self.__getstate__())

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name not in PRIVATE}
        for name in PRIVATE.keys() & vars(self).keys():
            state[PRIVATE[name]] = _packed(vars(self)[name])
        return state | {"_skjack_format": FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        stored_format = state.pop("_skjack_format")
        if stored_format > FORMAT:
            raise ValueError(
                f"This {type(self).__name__} was stored in format {stored_format}, and this "
                f"release reads formats up to {FORMAT}. Upgrade skjack."
            )

        for upgrade in UPGRADES[stored_format - 1 :]:
            upgrade(state)
        for name, key in PRIVATE.items():
            if key in state:
                state[name] = _unpacked(state.pop(key))
        vars(self).update(state)


def _packed(value: Any) -> Any:
    """The value, with each record in it turned into a plain dict."""
    if type(value) is list:
        return [_packed(each) for each in value]
    if type(value) is sparse.csc_array:  # SciPy's own pickle names its private modules.
        parts = value.data, value.indices, value.indptr
        return {"skjack": "sparse columns", "parts": parts, "shape": value.shape}
    name = _NAMES.get(type(value))
    if name is None:
        return value

    _, keys = _RECORDS[name]
    packed = {"skjack": name}
    for key, field in zip(keys.split(), fields(value), strict=True):
        packed[key] = _packed(getattr(value, field.name))
    return packed


def _unpacked(value: Any) -> Any:
    """The inverse of `_packed`."""
    if type(value) is list:
        return [_unpacked(each) for each in value]
    if type(value) is not dict or not isinstance(value.get("skjack"), str):
        return value
    if value["skjack"] == "sparse columns":
        return sparse.csc_array(value["parts"], shape=value["shape"])
    kind, keys = _RECORDS[value["skjack"]]
    stored_keys = takewhile(value.__contains__, keys.split())
    return kind(*(_unpacked(value[key]) for key in stored_keys))

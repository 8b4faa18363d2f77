"""Intervals, sets and standard errors for new rows, from held-out scores and replicate models."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arguments import Array, check_confidence_level
from .._exceptions import JackknifeWarning, warn
from .._inference.conformal import Scores, weight_needed
from .._inference.moments import Moments, Weighting
from .._sample import take
from .._sample.sample import as_container
from .ensembles import OutOfBag, Refitted

_MOST_CELLS = 2**22  # predictions that are held at once


@dataclass
class Calibration:
    """How badly each training row was predicted by the model that had not seen it."""

    ensemble: Refitted | OutOfBag
    scores: Array  # (rows, outputs)
    folds: Array  # the replicate that held out each row
    weights: Array | None  # each row's share of its group
    weighting: Weighting

    def interval(self, X: Any, confidence_level: float, method: str) -> Array:
        """(rows, 2, outputs)."""
        needed, ensemble = self._needed(confidence_level, "the interval is infinite"), self.ensemble
        outputs = [Scores(each, self.folds, self.weights) for each in self.scores.T]
        margins = np.full(len(outputs), np.inf)
        if needed == np.inf:
            method = "base"  # with infinite margins, every method gives the same
        elif method != "plus":
            centred = np.zeros((1, ensemble.size))
            margins[:] = [each.quantile(centred, needed)[0] for each in outputs]

        def ends(rows: Any) -> Array:
            if method == "base":
                centres = np.reshape(ensemble.full.predict(rows), (-1, 1, len(outputs)))
            else:
                centres = ensemble.predict(rows)
            if not np.isfinite(centres).all():
                raise ValueError(
                    "The model's prediction is not finite. Check X for extreme values."
                )
            if method != "plus":
                return np.stack((centres.min(axis=1) - margins, centres.max(axis=1) + margins), 1)
            per_output = [
                [-scores.quantile(-centre, needed), scores.quantile(centre, needed)]
                for scores, centre in zip(outputs, np.moveaxis(centres, 2, 0))
            ]
            return np.transpose(per_output)

        return _in_chunks(X, max(ensemble.size, outputs[0].cells) * len(outputs), ends)

    def sets(self, X: Any, confidence_level: float) -> Array:
        """(rows, classes)."""
        needed, ensemble = (
            self._needed(confidence_level, "every set holds all classes"),
            self.ensemble,
        )
        scores = Scores(self.scores[:, 0], self.folds, self.weights)

        def included(rows: Any) -> Array:
            return scores.weight_below(-ensemble.predict(rows).swapaxes(1, 2)) < needed

        cells = max(ensemble.size, scores.cells) * len(ensemble.full.classes_)
        return _in_chunks(X, cells, included)

    def standard_errors(self, X: Any, like: Array) -> Array:
        ensemble = self.ensemble
        if isinstance(ensemble, OutOfBag):
            raise ValueError(
                "return_std is not available with cv='oob': the spread between out-of-bag "
                "members is mostly Monte Carlo noise. Use cv=10, or the intervals and sets."
            )

        def se(rows: Any) -> Array:
            shifts = ensemble.predict(rows) - ensemble.predict_full(rows)[:, None]
            return Moments(shifts.swapaxes(0, 1).reshape(ensemble.size, -1), self.weighting).se

        return _in_chunks(X, ensemble.size * like[0].size, se).reshape(like.shape)

    def _needed(self, confidence_level: float, otherwise: str) -> float:
        """The weight of scores to cover; infinite if there are too few units."""
        level, n_units = check_confidence_level(confidence_level), self.weighting.parts[0].n_units
        needed = weight_needed(level, n_units)
        if needed <= n_units:
            return needed
        least = np.ceil(level / (1 - level) - 1e-9)
        message = (
            f"confidence_level={level:g} needs at least {least:.0f} rows or groups, and there "
            f"are {n_units}, so {otherwise}. Lower the level."
        )
        warn(JackknifeWarning(message, "too_few_units"))
        return np.inf


def _in_chunks(X: Any, cells: int, compute: Callable[[Any], Array]) -> Array:
    """Apply `compute`, which takes so many cells a row, in bounded memory."""
    X = as_container(X, "X")
    count, step = X.shape[0], max(16, _MOST_CELLS // cells)
    starts = range(0, max(count, 1), step)
    return np.concatenate([compute(take(X, np.arange(s, min(s + step, count)))) for s in starts])

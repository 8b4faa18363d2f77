"""From shifts in the design's coordinates to shifts of the statistic that was asked for."""

import copy
from typing import Any

import numpy as np

from ..._arguments import Array
from ..._exceptions import Declined
from ..._sample import Sample
from ..._schemes.scheme import Scheme
from ..._targets import ModelTarget
from .design import NOTHING_DELETED, Batch, Design
from .solution import Solution

_UNCHANGED = ("n_features_in_", "feature_names_in_", "classes_")


class Readout:
    """Reads the statistic from coefficients: as a `part` of them, or from a copy of the model."""

    def __init__(self, target: ModelTarget, design: Design, sample: Sample) -> None:
        self.target, self.design, self.sample = target, design, sample
        parts = {None: slice(0), "auto": slice(None), "coef_": slice(design.p)}
        if design.intercept:
            parts["intercept_"] = slice(design.p, None)
        simple = target.scorer is None and not callable(target.statistic)
        self.part = parts.get(target.statistic) if simple else None
        if self.part is None:
            model = design.model
            fitted = np.atleast_2d(model.coef_)
            if design.intercept:
                fitted = np.column_stack((fitted, np.ravel(model.intercept_)))
            value = self._through_model(fitted, NOTHING_DELETED, sample.copy())
            if not np.allclose(value, target.estimate, rtol=1e-11, atol=0):
                raise Declined("the statistic reads more of the model than its coefficients")

    def read(self, solution: Solution, scheme: Scheme) -> tuple[Array, Array]:
        """The statistic at the optimum, and its shifts. The solution's shifts are overwritten."""
        optimum, shifts = self._as_coefficients(solution, scheme), solution.shifts
        if self.part is not None:
            return optimum[:, self.part].ravel(), shifts[..., self.part].reshape(len(shifts), -1)
        base = self._through_model(optimum, NOTHING_DELETED, self.sample.copy())
        values = np.full((len(shifts), len(base)), np.nan)
        for batch in self.design.batches(scheme, self.design.p):
            for b, replicate in enumerate(batch.replicates):
                if not np.isnan(shifts[replicate, 0, 0]):
                    kept = self.sample
                    if self.target.scorer is not None:
                        kept = scheme.resample(kept, replicate)
                    coefs = optimum + shifts[replicate]
                    values[replicate] = self._through_model(coefs, batch[b : b + 1], kept)
        return base, values - base

    def _as_coefficients(self, solution: Solution, scheme: Scheme) -> Array:
        """Turn the shifts into those of the model's own coefficients; return the optimum's."""
        design, theta, shifts = self.design, solution.theta, solution.shifts
        optimum = theta.copy()
        if design.intercept:
            centre = np.append(design.centre, 0)
            optimum[:, -1] -= theta @ centre
            shifts[..., -1] -= (shifts.reshape(-1, len(centre)) @ centre).reshape(len(shifts), -1)
        for batch in () if design.scaler is None else design.batches(scheme, design.p, theta.size):
            shift, stretch = shifts[batch.replicates], batch.stretch[:, None]
            moved = np.einsum("bkp,bp->bk", theta + shift, batch.move)
            shift = shift * stretch + theta * (stretch - 1)
            shift[..., -1] += moved
            shifts[batch.replicates] = shift
        return optimum

    def _through_model(self, coefs: Array, one: Batch, sample: Sample) -> Array:
        """The statistic of a model with these coefficients, or NaN if it cannot be read."""
        design, p = self.design, self.design.p
        model, scaler = design.model, design.scaler
        learned = {
            "coef_": coefs[:, :p].reshape(model.coef_.shape).copy(),
            "intercept_": model.intercept_,
        }
        if design.intercept:
            learned["intercept_"] = coefs[:, p].reshape(np.shape(model.intercept_)).copy()[()]
        copies = {id(model): _holding(model, learned)}
        if scaler is not None:
            stretch, move = (np.resize(part, p) for part in (one.stretch, one.move))
            scale = scaler.scale_ if scaler.with_std else 1
            learned = {"mean_": scaler.mean_ + move * scale} if scaler.with_mean else {}
            learned["scale_"] = scale * stretch if scaler.with_std else None
            copies[id(scaler)] = _holding(scaler, learned)
        whole = copies.get(id(self.target.model))
        if whole is None:
            whole = copy.copy(self.target.model)
            whole.steps = [(name, copies.get(id(step), step)) for name, step in whole.steps]
        try:
            return np.ravel(self.target.layout.flatten(self.target.read(whole, sample)))
        except Exception:  # a true refit will show whether the fault is the copy's
            return np.full(len(self.target.estimate), np.nan)


def _holding(fitted: Any, learned: dict[str, Any]) -> Any:
    """A copy that has only these learned attributes, so that none can be read stale."""
    duplicate = object.__new__(type(fitted))
    state = {k: v for k, v in vars(fitted).items() if not k.endswith("_") or k in _UNCHANGED}
    vars(duplicate).update(state | learned)
    return duplicate

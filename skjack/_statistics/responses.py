"""A model's mean response when one column of X is given other values."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .._batches import batch_slices
from .._exceptions import Declined, Failure
from .._models.offsets import offsets_of_rows, with_offsets
from .._sample import Sample
from .._typing import Array, Data, Estimator, Freeze
from .additive_effects import AdditiveEffects
from .fits import FullFit
from .layout import Named
from .model import ModelStatistic
from .reading import Reading
from .statistic import checked_estimate, estimating
from .variations import Averages, Variation

# Scenarios are stacked into one call of the model, up to this many values of X. On a small table,
# a call's fixed cost is most of its time.
MAX_STACKED_VALUES = 2**19
# Two means that agree to this share of their size differ only by the order of summation.
_ROUNDING = 1e-13


def difference(first: Array, second: Array) -> Array:
    """first - second, with exactly 0 where only rounding sets the two apart."""
    is_rounding = np.abs(first - second) <= _ROUNDING * np.abs(first)
    return np.where(is_rounding, 0.0, first - second)


def centered(values: Array, full_fit: Array | float = 0.0) -> Array:
    """Curves, which run along the last axis, each less its mean.

    A point that is NaN is taken to have moved from the centered `full_fit` as the others did on
    average. So a level that a replicate lacks does not spoil the rest of its curve.
    """
    is_known = ~np.isnan(values)
    totals = np.where(is_known, values - full_fit, 0).sum(axis=-1, keepdims=True)
    return difference(values, totals / np.maximum(is_known.sum(axis=-1, keepdims=True), 1))


def response_of(model: Estimator, method: str, X: Data, sample: Sample, rows: Array) -> Array:
    """The response to X as (rows, outputs). Of two classes, only the second is kept.

    X was made from these rows of the sample, whose offsets it gets if there are any.
    """
    model = with_offsets(model, offsets_of_rows(model, sample.row_params, rows))
    response = np.asarray(getattr(model, method)(X), dtype=np.float64).reshape(X.shape[0], -1)
    if method == "predict_proba" and response.shape[1] == 2:
        return response[:, 1:]
    return response


@dataclass(frozen=True, eq=False)
class Averager:
    """Takes the averages of any fitted model, over the rows that it was fitted to."""

    averages: Averages

    def contrasts(self, model: Estimator, sample: Sample) -> list[Array]:
        """Each variation's contrasts, as (outputs, subgroups, contrasts); NaN if one is lacking."""
        variations = self.averages.variations
        if additive := AdditiveEffects.of(self.averages, model, sample):
            # If some scenario fails, the plain way below finds out which.
            with suppress(Declined, TypeError, ValueError):
                return list(map(self._contrasts, variations, additive.means(model)))
        return [self._contrasts(each, self._means(model, sample, each)) for each in variations]

    def _contrasts(self, variation: Variation, means: Array) -> Array:
        values = []
        for contrast in variation.contrasts:
            value = means[contrast.scenario]
            if contrast.baseline is not None:
                value = difference(value, means[contrast.baseline])
            values.append(value / contrast.divisor)
        return np.stack(values, axis=-1)

    def _means(self, model: Estimator, sample: Sample, variation: Variation) -> Array:
        """The mean responses, as (scenarios, outputs, subgroups)."""
        n_subgroups = len(self.averages.subgroup_names)
        shape = variation.n_scenarios, len(self.averages.output_names), n_subgroups
        means = np.full(shape, np.nan)
        rows, subgroups = self.averages.rows_of(variation, sample)
        if len(rows) == 0:
            return means

        weights = np.ones(len(rows)) if sample.weights is None else sample.weights[rows]
        totals = np.bincount(subgroups, weights, n_subgroups)
        entries = weights / totals[subgroups], (subgroups, np.arange(len(rows)))
        shares = sparse.csr_array(entries, shape=(n_subgroups, len(rows)))

        scenarios = variation.known_scenarios(sample)
        n_stacked = MAX_STACKED_VALUES // (len(rows) * sample.X.shape[1])
        given, picked = self.averages.rows_to_give(rows, sample)
        if not self.averages.is_row_by_row:
            n_stacked = 1
        for batch in batch_slices(len(scenarios), max(n_stacked, 1)):
            responses = self._responses(model, sample, variation, given, scenarios[batch])
            for scenario, response in zip(scenarios[batch], responses):
                means[scenario] = (shares @ response[picked]).T
        means[..., totals == 0] = np.nan
        return means

    def _responses(
        self, model: Estimator, sample: Sample, variation: Variation, rows: Array, scenarios: Array
    ) -> list[Array]:
        """Each scenario's (rows, outputs) responses, or a failure that names the scenario."""
        X = variation.apply(sample, rows, scenarios)
        try:
            responses = response_of(
                model, self.averages.method, X, sample, np.tile(rows, len(scenarios))
            )
            if not np.isfinite(responses).all():
                raise Failure("its response is not finite")
            return np.split(responses, len(scenarios))
        except MemoryError:
            raise
        except Exception as error:
            if len(scenarios) == 1:
                # The rest of a long message would advise on data that the user never passed.
                cause = str(Failure.of(error)).splitlines()[0].rstrip(".")
                raise Failure(
                    f"the model cannot predict with {variation.descriptions[scenarios[0]]} "
                    f"({cause}). {variation.remedy}"
                ) from error
        return [
            self._responses(model, sample, variation, rows, one)[0] for one in scenarios[:, None]
        ]


@dataclass(frozen=True, eq=False)
class ResponseStatistic(ModelStatistic):
    """Refits a model, and averages its responses over the rows that it was fitted to."""

    averager: Averager
    # Of all the contrasts of every output and subgroup, the positions of those that have rows.
    present: Array
    full_contrasts: list[Array]

    @classmethod
    def planned(
        cls,
        estimator: Estimator,
        plan: Callable[[Estimator], Averages],
        sample: Sample,
        freeze: Freeze,
        n_replicates: int,
    ) -> "ResponseStatistic":
        """Fit the full sample, and take its averages.

        `plan` says which. It gets the full fit, which shows the columns that are categories.
        """
        with estimating(sample):
            full = FullFit.of(estimator, sample, freeze)
            averages = plan(full.model)
            averager = Averager(averages)
            contrasts = averager.contrasts(full.model, sample)

        present = np.flatnonzero(~np.isnan(np.concatenate(contrasts, axis=-1)))
        if averages.is_centered:
            contrasts = list(map(centered, contrasts))
        own_names = [each.name for variation in averages.variations for each in variation.contrasts]
        names = np.array(averages.names(own_names), dtype=object)[present]
        value = Named(_flat(contrasts, present), names.tolist())
        reading = Reading("responses")
        layout, estimate = checked_estimate(value, reading.title, sample, n_replicates)
        return cls(
            layout, estimate, full, reading, averager, present, contrasts, offers_freeze=True
        )

    @property
    def averages(self) -> Averages:
        return self.averager.averages

    @property
    def reads_rows(self) -> bool:
        return True

    def identity(self) -> Any:
        return super().identity(), self.averages

    def categories(self, sample: Sample) -> list[Array]:
        variations = self.averages.variations
        levels = [each.row_levels for each in variations if each.row_levels is not None]
        return [*super().categories(sample), *levels, self.averages.subgroups]

    def read(self, model: Estimator, sample: Sample) -> Named:
        """The contrasts of a model that was fitted to `sample`, but for those that it lacks."""
        contrasts = self.averager.contrasts(model, sample)
        if self.averages.is_centered:
            contrasts = list(map(centered, contrasts, self.full_contrasts))
        values = self.flatten(contrasts)
        known = np.flatnonzero(~np.isnan(values))
        return Named(values[known], [self.layout.names[position] for position in known])

    def flatten(self, contrasts: list[Array]) -> Array:
        """The components, from each variation's (..., outputs, subgroups, contrasts) values."""
        return _flat(contrasts, self.present)


def _flat(contrasts: list[Array], present: Array) -> Array:
    joined = contrasts[0] if len(contrasts) == 1 else np.concatenate(contrasts, axis=-1)
    flat = joined.reshape(*joined.shape[:-3], -1)
    return flat if len(present) == flat.shape[-1] else flat[..., present]

"""The default interval of a linear model's effect, or point of a curve, that few units inform.

On the scale of the linear predictor, such a number is a sum of coefficients, and so has the same
two corrections as a coefficient. One for few events is then carried through the model's link.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import expit, softmax

from .._batches import batch_slices
from .._inference.default_interval import DefaultInterval
from .._inference.few_counts import FEW
from .._inference.moments import Moments
from .._jackknife.default_intervals import hides_few_events, with_few_units
from .._job import Job
from .._models.structure import last_step
from .._sample import Sample
from .._schemes.scheme import DeletionScheme
from .._shortcuts.linear.converged import coefficient_table
from .._shortcuts.linear.matrices import dense
from .._shortcuts.linear.working_model import WorkingModel
from .._statistics.responses import MAX_STACKED_VALUES, ResponseStatistic
from .._statistics.variations import Variation
from .._typing import Array
from ._rare_levels import Support

# A level of this many units is not rare, even if a few large ones would give it Hansen's interval.
_MANY_UNITS = 10
_MAX_ROWS_AVERAGED = 1000  # Only a width is wanted, and so many evenly spaced rows give it.

_RESPONSES: dict[str, Callable[[Array], Array]] = {
    "logit": expit,
    "softmax": lambda predictors: softmax(predictors, axis=1),
    # The cap keeps the end for a count without any event finite.
    "log": lambda predictors: np.exp(predictors.clip(max=300)),
}


def needs_correction(support: Support) -> Array:
    """Which components rest on so few units or events that the t interval may fail."""
    return np.asarray((support.n_units < _MANY_UNITS) | (support.n_events < FEW))


def for_rare_levels(
    job: Job[ResponseStatistic, DeletionScheme],
    model: WorkingModel,
    moments: Moments,
    support: Support,
) -> DefaultInterval:
    """The t interval, with the corrections of the components that need any."""
    statistic = job.statistic
    interval = DefaultInterval.plain(moments.se, moments.df)
    chosen = np.flatnonzero(needs_correction(support) & (moments.se > 0))
    if len(chosen) == 0:
        return interval
    components = _components(statistic, job.sample, chosen)
    slopes = np.array([each.slopes() for each in components])
    directions = model.directions_of(slopes)

    # Where most of the units inform a number, the t interval holds however few they are.
    units = job.scheme.units
    is_rare = support.n_units[chosen] < min(_MANY_UNITS, len(units) / 2)
    interval = with_few_units(
        interval, job.scheme, moments, model, directions[:, is_rare], chosen[is_rare], "rare level"
    )
    has_few_events = np.zeros(len(moments.se), dtype=bool)
    has_few_events[chosen] = support.n_events[chosen] < FEW
    if not (model.has_own_variance and has_few_events.any()):
        return interval

    if statistic.averages.method == "decision_function":  # These are sums of coefficients.
        own_se = moments.se.copy()
        own_se[chosen] = model.own_se(units, directions)
        is_hidden = has_few_events & hides_few_events(moments.se, own_se)
        return interval.proposing("few events", is_hidden, own_se, moments.df)

    # The coefficients move in the way that most readily takes the sum to each end of its interval.
    t = DefaultInterval.plain(moments.se, moments.df).usual_t
    moves = model.likeliest_moves(units, directions)
    link = model.objective.family.link
    margins = np.zeros((2, len(moments.se)))
    for position, component, move in zip(chosen, components, moves):
        if has_few_events[position]:
            margins[:, position] = component.margins(t[position] * move, link)

    so_far = interval.usual_t * interval.side_se
    is_wider = np.asarray((margins > so_far).any(axis=0))
    side_se = np.fmax(margins, so_far) / interval.usual_t
    return interval.with_errors("few events", is_wider, side_se, interval.df)


@dataclass(frozen=True, eq=False)
class _Scenario:
    """The averaged rows of one subgroup in one scenario, as the linear model sees them."""

    mean_row: Array  # (width,), with a 1 for any intercept.
    predictors: Array  # (rows, outputs)
    weights: Array | None


@dataclass(frozen=True, eq=False)
class _Component:
    """A weighted sum of one output's mean responses in some scenarios."""

    scenarios: list[_Scenario]
    factors: Array
    output: int
    is_probability: bool

    def slopes(self) -> Array:
        """How each of the (outputs, width) coefficients moves it, on the predictor's scale."""
        n_outputs = self.scenarios[0].predictors.shape[1]
        of_outputs = np.eye(n_outputs)[self.output]
        if self.is_probability and n_outputs > 1:  # A class gains what the others lose.
            of_outputs = (n_outputs * of_outputs - 1) / (n_outputs - 1)
        return np.outer(of_outputs, self.factors @ [each.mean_row for each in self.scenarios])

    def margins(self, move: Array, link: str) -> Array:
        """How far it falls and rises if the coefficients make this move, in either direction."""
        centre, *ends = (self._value(sign * move, link) for sign in (0, -1, 1))
        return np.array([centre - min(ends), max(ends) - centre])

    def _value(self, move: Array, link: str) -> float:
        means = []
        for each in self.scenarios:
            response = _RESPONSES[link](each.predictors + move @ each.mean_row)
            means.append(np.average(response[:, self.output], weights=each.weights))
        return float(self.factors @ means)


def _components(statistic: ResponseStatistic, sample: Sample, chosen: Array) -> list[_Component]:
    """The components at these positions."""
    averages = statistic.averages
    variations = averages.variations
    contrasts = [(v, j) for v, each in enumerate(variations) for j in range(len(each.contrasts))]
    outputs = range(len(averages.output_names))
    places = list(product(outputs, range(len(averages.subgroup_names)), contrasts))

    factors_of = {}
    wanted: dict[tuple[int, int], set[int]] = defaultdict(set)  # By variation and subgroup.
    for position in statistic.present[chosen].tolist():
        _, subgroup, (v, contrast) = places[position]
        factors_of[position] = _factors(variations[v], contrast, averages.is_centered)
        wanted[v, subgroup].update(np.flatnonzero(factors_of[position]).tolist())
    scenarios = {
        (v, subgroup): _scenarios(statistic, sample, variations[v], subgroup, np.array(sorted(own)))
        for (v, subgroup), own in wanted.items()
    }

    components = []
    for position, factors in factors_of.items():
        output, subgroup, (v, _) = places[position]
        own = [scenarios[v, subgroup][each] for each in np.flatnonzero(factors).tolist()]
        is_probability = averages.method == "predict_proba"
        components.append(_Component(own, factors[factors != 0], output, is_probability))
    return components


def _factors(variation: Variation, position: int, is_centered: bool) -> Array:
    """What a contrast multiplies the mean response of each scenario by."""
    contrast = variation.contrasts[position]
    factors = np.zeros(variation.n_scenarios)
    factors[contrast.scenario] = 1 / contrast.divisor
    if contrast.baseline is not None:
        factors[contrast.baseline] = -1 / contrast.divisor
    return factors - factors.mean() if is_centered else factors


def _scenarios(
    statistic: ResponseStatistic, sample: Sample, variation: Variation, subgroup: int, wanted: Array
) -> dict[int, _Scenario]:
    """These scenarios by their numbers. Several share a call of the model's steps if they may."""
    averages = statistic.averages
    rows, subgroups = averages.rows_of(variation, sample)
    rows = rows[subgroups == subgroup]
    rows = rows[:: len(rows) // _MAX_ROWS_AVERAGED + 1]
    weights = None if sample.weights is None else sample.weights[rows]
    given, picked = averages.rows_to_give(rows, sample)
    n_stacked = MAX_STACKED_VALUES // (len(given) * sample.X.shape[1]) * averages.is_row_by_row

    scenarios = {}
    for batch in batch_slices(len(wanted), max(n_stacked, 1)):
        X = variation.apply(sample, given, wanted[batch])
        linear, columns = last_step(statistic.model, X, any_y=True)
        tables = np.split(dense(columns).astype(np.float64), len(wanted[batch]))
        for scenario, table in zip(wanted[batch].tolist(), tables):
            table = table[picked]
            if linear.fit_intercept:
                table = np.column_stack((table, np.ones(len(table))))
            mean_row = np.average(table, axis=0, weights=weights)
            scenarios[scenario] = _Scenario(mean_row, table @ coefficient_table(linear).T, weights)
    return scenarios

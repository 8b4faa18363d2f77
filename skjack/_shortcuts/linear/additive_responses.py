"""Every replicate's effects of an additive model, for about the cost of its coefficients.

`_statistics/additive_effects.py` gives the formula for one fit. In replicate r, column j of the
last step is scale[r] (x + sum of weight[r] vector) + offset[r], as `steps/table.py` describes. A
scenario changes x and the terms' vectors, and the offset drops out. So the column contributes

    coefficient[r] scale[r] (mean[r](change of x) + sum of weight[r] mean[r](change of vector)),

where mean[r] is over the rows that the replicate keeps: the whole sum, less the deleted rows'.
"""

from itertools import product

import numpy as np
from scipy import sparse

from ..._batches import BATCH_ELEMENTS, batch_slices, slice_if_in_order
from ..._models.additive import y_units
from ..._schemes.changes import Changes
from ..._statistics.additive_effects import AdditiveEffects, JointScenario, changes_in, weighted
from ..._typing import Array, SparseArray
from ..steps.table import Term
from .predictions import LinearModels


def additive_contrasts(effects: AdditiveEffects, models: LinearModels, changes: Changes) -> Array:
    """The (R, outputs, subgroups, contrasts) values of all variations, with the anchor first."""
    averages = effects.averages
    plain = models.table_of(effects.plain_table())
    n_columns = plain.matrix.shape[1]
    slopes = models.coefficients[..., :n_columns]
    if plain.moves:
        slopes = slopes.copy()
        for column, move in plain.moves.items():
            scales = np.broadcast_to(move.scale, len(changes))
            slopes[..., column] *= scales[models.positions, None]
    # Only the terms are needed from here on, and the scales take as much memory as the table.
    plain_terms = plain.terms
    plain_matrix = plain.matrix
    del plain

    shape = len(slopes), len(averages.output_names), len(averages.subgroup_names)
    sizes = [len(each.contrasts) for each in averages.variations]
    starts = np.cumsum(sizes) - sizes
    values = np.zeros((*shape, sum(sizes)))
    is_seen = np.zeros(shape[2], dtype=bool)
    for joint in effects.scenarios():
        column_changes, terms = _changes_of(joint, models, plain_matrix, plain_terms)
        own_slopes = slopes[..., slice_if_in_order(joint.columns)]
        to_contrasts = _to_contrasts(effects, joint, starts, sum(sizes))

        for subgroup, positions, weights in effects.subgroups(joint):
            is_seen[subgroup] = True
            rows = effects.rows[positions]
            gone = changes.gone if len(rows) == effects.sample.n_rows else changes.gone[:, rows]
            sums = _kept_sums(gone, weighted(column_changes, positions, weights, joint))
            for place, weight, vector in terms:
                own_weights = weights[:, min(joint.owners.indices[place], weights.shape[1] - 1)]
                sums[:, place] += weight * _kept_sums(gone, vector[positions] * own_weights)

            kept_weight = _kept_sums(gone, weights)
            kept_weight[kept_weight <= 1e-12 * weights.sum(axis=0)] = np.nan
            sums /= kept_weight[:, joint.owners.indices] if weights.shape[1] > 1 else kept_weight
            # A sparse product turns the table over, which is quick only in the processor's cache.
            batches = batch_slices(len(sums), BATCH_ELEMENTS // 4 // (sums.shape[1] + 1) + 64)
            for output, batch in product(range(shape[1]), batches):
                contributions = own_slopes[batch, output] * sums[batch]
                values[batch, output, subgroup] += (to_contrasts @ contributions.T).T

    values[:, :, ~is_seen] = np.nan
    values *= y_units(models.model)[..., None]
    return values


def _kept_sums(gone: Array | SparseArray, values: Array) -> Array:
    sums = gone @ values
    return np.asarray(np.subtract(values.sum(axis=0), sums, out=sums))


def _changes_of(
    joint: JointScenario, models: LinearModels, plain: Array, plain_terms: list[tuple[int, Term]]
) -> tuple[Array, list[tuple[int, Array, Array]]]:
    """The changes of a scenario's columns, and the place, weights and vector of each of its terms.

    The scenario's own terms come in, and those of the plain table go out.
    """
    table = models.table_of(joint.X)
    terms = [
        (place, sign * term.weight[models.positions], term.vector)
        for sign, of_table in ((1, table.terms), (-1, plain_terms))
        for column, term in of_table
        for place in np.flatnonzero(joint.columns == column).tolist()
    ]
    return changes_in(joint.columns, table.matrix, plain), terms


def _to_contrasts(
    effects: AdditiveEffects, joint: JointScenario, starts: Array, n_contrasts: int
) -> SparseArray:
    """The (contrasts, columns) factors by which a scenario's columns enter the contrasts."""
    factors = sparse.dok_array((len(joint.members), n_contrasts))
    for member, number in enumerate(joint.members):
        for place, contrast in enumerate(effects.averages.variations[number].contrasts):
            if joint.scenario in (contrast.scenario, contrast.baseline):
                sign = 1 if joint.scenario == contrast.scenario else -1
                factors[member, starts[number] + place] = sign / contrast.divisor
    return sparse.csr_array((joint.owners @ factors.tocsr()).T)

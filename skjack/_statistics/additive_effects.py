"""The effects of an additive model, for all its columns at once.

In general each scenario needs a table of its own, so p effects cost p tables of p columns. In an
additive model a column of X reaches only its own columns of the last step. So one table can hold a
scenario of every variation, and each variation then reads its own columns of the result:

    mean response in the scenario - mean response to X = sum(j) coefficient[j] mean(change[:, j])

The response to X itself drops out of every contrast that has a baseline.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._batches import positions_by_key, slice_if_consecutive, slice_if_in_order
from .._exceptions import Declined
from .._models.additive import column_sources, y_units
from .._models.structure import last_step
from .._sample import Sample, take
from .._sample.columns import MAX_DENSE_ELEMENTS, as_matrix
from .._sample.containers import copy_of
from .._schemes.changes import indicators
from .._typing import Array, Data, Estimator, SparseArray
from .variations import Averages, Variation


class JointScenario(NamedTuple):
    """One table, in which several variations are in their scenario of the same number."""

    scenario: int
    X: Data
    members: list[int]  # The numbers of those variations.
    columns: Array  # The last step's columns that each reaches, member after member.
    owners: SparseArray  # (columns, members). This has a 1 where a column is a member's.


@dataclass(frozen=True, eq=False)
class AdditiveEffects:
    """The scenarios of some averages, for one fitted model and the rows of one sample."""

    averages: Averages
    sample: Sample
    sources: Array
    rows: Array  # Those that any variation is averaged over.

    @classmethod
    def of(cls, averages: Averages, model: Estimator, sample: Sample) -> "AdditiveEffects | None":
        """None unless the model is additive, and there are several effects to find."""
        variations = averages.variations
        are_effects = all(each.baseline is not None for v in variations for each in v.contrasts)
        if not (are_effects and len(variations) > 1 and averages.is_row_by_row):
            return None
        sources = column_sources(model, sample.X.shape[1])
        if sources is None or sample.n_rows * len(sources) > MAX_DENSE_ELEMENTS:
            return None
        return cls(averages, sample, sources, averages.rows_of(None, sample)[0])

    def plain_table(self) -> Data:
        """A copy of the averaged rows as they are."""
        return copy_of(self._averaged_rows)

    @cached_property
    def _averaged_rows(self) -> Data:
        """An array is laid out by columns, which are then several times as quick to replace."""
        X = self.sample.X
        X = X if len(self.rows) == self.sample.n_rows else take(X, self.rows)
        return np.asfortranarray(X) if type(X) is np.ndarray else X

    def scenarios(self) -> Iterator[JointScenario]:
        """Every scenario of every variation, but for the levels that no row of the sample has."""
        variations = [each.without_still_companions() for each in self.averages.variations]
        known = [set(each.known_scenarios(self.sample).tolist()) for each in variations]
        for numbers in _rounds(variations):
            for scenario in sorted(set().union(*(known[number] for number in numbers))):
                members = [number for number in numbers if scenario in known[number]]
                X = self.plain_table()
                for number in members:
                    X = variations[number].put(X, self.sample, self.rows, np.array([scenario]))

                reached = [self._columns_from(variations[number].positions) for number in members]
                member_of = np.repeat(np.arange(len(members)), list(map(len, reached)))
                owners = indicators(member_of, len(members))
                yield JointScenario(scenario, X, members, np.concatenate(reached), owners)

    def _columns_from(self, positions: list[int]) -> Array:
        """The last step's columns that are made from these columns of X."""
        return np.concatenate([np.flatnonzero(self.sources == each) for each in positions])

    def subgroups(self, joint: JointScenario) -> Iterator[tuple[int, Array, Array]]:
        """Each subgroup's number, its positions among the rows, and its rows' weights.

        The weights are (rows, members), with 0 where a member leaves a row out, or else (rows, 1).
        """
        sample = self.sample
        assert sample.row_ids is not None
        ids = sample.row_ids[self.rows]
        weights = np.ones(len(ids)) if sample.weights is None else sample.weights[self.rows]
        masks = [self.averages.variations[number].usable_rows for number in joint.members]
        table = weights[:, None]
        if any(mask is not None for mask in masks):
            table = np.array([weights if mask is None else weights * mask[ids] for mask in masks]).T

        codes = self.averages.subgroups[ids]
        for positions in positions_by_key(codes):
            yield int(codes[positions[0]]), positions, table[positions]

    def means(self, model: Estimator) -> list[Array]:
        """Each variation's (scenarios, outputs, subgroups) mean responses, less that to X."""
        linear, plain = last_step(model, self.plain_table(), any_y=True)
        plain = as_matrix(plain)
        coefficients = np.atleast_2d(linear.coef_) * y_units(model)
        shape = len(coefficients), len(self.averages.subgroup_names)
        means = [np.full((each.n_scenarios, *shape), np.nan) for each in self.averages.variations]

        for joint in self.scenarios():
            changed = as_matrix(last_step(model, joint.X, any_y=True)[1])
            changes = changes_in(joint.columns, changed, plain)
            for subgroup, positions, weights in self.subgroups(joint):
                sums = weighted(changes, positions, weights, joint).sum(axis=0)
                totals = weights.sum(axis=0)
                responses = (coefficients[:, joint.columns] * sums) @ joint.owners
                responses /= np.where(totals > 0, totals, np.nan)
                for number, response in zip(joint.members, responses.T):
                    means[number][joint.scenario, :, subgroup] = response
        return means


def _rounds(variations: list[Variation]) -> list[list[int]]:
    """Sets of variations that can share a table, by their numbers.

    Two cannot change one column, unless both give it the same values, as the dummies of a category
    do to their reference.
    """
    members: list[list[int]] = []
    taken: list[dict[int, Any]] = []  # For each round, what its members put into each column.
    for number, variation in enumerate(variations):
        claims: dict[int, Any] = {variation.position: number}
        claims |= {position: list(values) for position, values in variation.companions.items()}
        has_room = [
            all(each.get(at, claim) == claim for at, claim in claims.items()) for each in taken
        ]
        first = [*has_room, True].index(True)
        if first == len(members):
            members.append([])
            taken.append({})
        members[first].append(number)
        taken[first] |= claims
    return members


def changes_in(columns: Array, changed: Array, plain: Array) -> Array:
    """How these columns of the last step differ in a scenario. Any that is not finite declines."""
    index = slice_if_in_order(columns)
    changes = np.subtract(changed[:, index], plain[:, index], dtype=np.float64)
    if not np.isfinite(changes.sum()):
        raise Declined("a scenario makes columns that are not finite")
    return np.asarray(changes)


def weighted(changes: Array, positions: Array, weights: Array, joint: JointScenario) -> Array:
    """One subgroup's changes, each times its row's weight for the column's own variation."""
    changes = changes[slice_if_consecutive(positions)]
    if weights.shape[1] > 1:
        return np.asarray(changes * weights[:, joint.owners.indices])
    return changes if (weights == 1).all() else changes * weights

"""Compose the steps' descriptions through pipelines, column transformers and unions."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from sklearn.compose import ColumnTransformer, make_column_selector
from sklearn.pipeline import FeatureUnion, Pipeline

from ..._exceptions import Declined
from ..._models.parts import branches_of
from ..._models.structure import chain_of, column_positions
from ..._sample import take
from ..._sample.containers import copy_of, take_columns
from ..._sample.frames import column_labels
from ..._statistics.routing import weights_for
from ..._typing import Array, Data, Estimator
from ..row_by_row import subsets
from ..settings import decline_other_settings
from .context import Context, Numbers
from .registry import STEPS
from .table import STILL, Moves, Table

_CONTAINERS = {
    Pipeline: "steps",
    FeatureUnion: "transformer_list transformer_weights verbose_feature_names_out",
    ColumnTransformer: "transformers remainder sparse_threshold transformer_weights "
    "verbose_feature_names_out force_int_remainder_cols",
}


@dataclass
class Walk:
    """One pass through a fitted front.

    With a context, each step learns its numbers in every replicate. Without one, numbers that were
    learned before are applied to new rows.
    """

    context: Context | None
    params: dict[str, Any] = field(default_factory=dict)  # Those of the whole model's `fit`.
    numbers: dict[str, Numbers] = field(default_factory=dict)  # By the path of each step.
    steps: dict[str, Estimator] = field(default_factory=dict)  # By the same paths.

    def front(self, model: Estimator, X: Data) -> Table:
        """X as it arrives at the last step. The context's y follows any transformer of y."""
        table = Table(lambda: X, {})
        context = self.context
        for link in chain_of(model)[:-1]:
            if not link.transforms_y:
                table = self._through(link.step, table, link.path, link.prefix)
            elif context is not None:
                y = Table(context.y.matrix.copy, context.y.moves)
                context.y = self._through(link.step, y, link.path, None)
        return table

    def _through(self, step: Estimator, table: Table, path: str, prefix: str | None) -> Table:
        """The table after this step. `prefix` picks its fit parameters, and None picks none."""
        if step is None or isinstance(step, str):  # This is "passthrough".
            return table
        if type(step) in _CONTAINERS:
            decline_other_settings(step, _CONTAINERS[type(step)])
        if type(step) is Pipeline:
            for name, inner_step in step.steps:
                inner_prefix = None if prefix is None else f"{prefix}{name}__"
                table = self._through(inner_step, table, f"{path}__{name}", inner_prefix)
            return table

        describe = self._side_by_side if type(step) in _CONTAINERS else self._single
        moves = describe(step, table, path, prefix)
        # A step may overwrite its input, which other steps and the user still hold.
        return Table(lambda: step.transform(copy_of(table.data)), moves)

    def _single(self, step: Estimator, table: Table, path: str, prefix: str | None) -> Moves:
        """The moves of the output of a step that holds no others."""
        description = STEPS.get(type(step))
        context = self.context
        if description is None:
            raise Declined(f"the pipeline's {type(step).__name__} is not a known step")

        absent = {}
        if context is not None:
            decline_other_settings(step, description.settings)
            context.step_name = type(step).__name__
            self.steps[path] = step
            context.weights = None if prefix is None else weights_for(step, prefix, self.params)
            if context.weights is not None and (context.reweighs or not description.takes_weights):
                raise Declined(f"the {type(step).__name__} is fitted with weights")
            self.numbers[path] = description.learn(step, table, context)
            absent = self.numbers[path].pop("absent", {})

        moves = description.move(step, table, self.numbers[path])
        return moves | {
            j: replace(STILL, absent=lacks) for j, lacks in absent.items() if lacks.any()
        }

    def _side_by_side(self, step: Estimator, table: Table, path: str, prefix: str | None) -> Moves:
        """The moves of the output of a column transformer or a union."""
        moves = Moves()
        start = 0
        if self.context is not None and self.context.is_first:
            _check_selectors(step, table.data)
        for name, part, columns in branches_of(step):
            inner = table if columns is None else _picked(step, table, columns)
            inner = self._through(part, inner, f"{path}__{name}", prefix)
            if columns is not None:
                start = step.output_indices_[name].start
            weight = (step.transformer_weights or {}).get(name, 1)

            if weight <= 0 and inner.moves:
                raise Declined(f"the {type(step).__name__} has a weight that is not positive")
            for j, move in inner.moves.items():
                moves[start + j] = (
                    move if weight == 1 else move.rescaled(np.zeros(1), np.array([1 / weight]))
                )
            if columns is None:  # A union does not record where each part's output lies.
                start += inner.data.shape[1]
        return moves


def _picked(step: Estimator, table: Table, columns: Any) -> Table:
    """The columns that a column transformer gives to one of its parts."""
    positions: Array = column_positions(step, columns)
    chosen = positions[0] if np.isscalar(columns) else positions
    names = list(getattr(step, "feature_names_in_", ()))
    if names:  # New rows may have their columns in another order.
        given_names = column_labels(table.data) or names
        chosen = np.array([given_names.index(names[j]) for j in positions]).reshape(
            np.shape(chosen)
        )
    return Table(lambda: take_columns(table.data, chosen), table.picked(positions))


def _check_selectors(step: Estimator, data: Data) -> None:
    """A function that chooses columns may look at their values, and so learn from the rows."""
    for name, _, choose in getattr(step, "transformers", ()):
        if callable(choose) and type(choose) is not make_column_selector:
            chosen = choose(data)
            if not all(np.array_equal(choose(take(data, rows)), chosen) for rows in subsets(data)):
                raise Declined(f"the columns that {name!r} selects depend on the rows")

"""Follow the names of columns through a pipeline, past steps that do not name their output."""

from typing import Any

from sklearn.compose import ColumnTransformer
from sklearn.pipeline import Pipeline

from .._models.boosting import is_fitted_catboost
from .._models.parts import branches_of
from .._models.structure import column_positions
from .._typing import Estimator


class Names:
    """The names of the `columns` that reach an estimator, behind the given steps.

    Where a step hides them they are numbered instead. `n_invented` counts such names, which say
    nothing of what a column is.
    """

    def __init__(
        self, input_names: Any, steps: list[Any], estimator: Estimator, n_columns: int
    ) -> None:
        self.n_invented = 0
        followed = self._after_steps(steps, input_names, n_columns)
        names = getattr(estimator, "feature_names_in_", _catboost_names(estimator) or followed)
        if names is None or len(names) != n_columns:
            names = self._invent(n_columns)
        self.columns = [str(name) for name in names]

    def _invent(self, n_columns: int) -> list[str]:
        self.n_invented += n_columns
        return [f"x{j}" for j in range(n_columns)]

    def _after_steps(self, steps: list[Any], names: Any, n_columns: int | None) -> Any:
        """The names that come out of a chain of steps, whose output has `n_columns`."""
        steps = [step for step in steps if step not in (None, "passthrough")]
        widths = [getattr(step, "n_features_in_", None) for step in steps[1:]]
        for step, width in zip(steps, [*widths, n_columns]):
            names = self._after_step(step, getattr(step, "feature_names_in_", names), width)
        return names

    def _after_step(self, step: Estimator, names: Any, n_columns: int | None) -> Any:
        try:
            return step.get_feature_names_out(names)
        except (AttributeError, ValueError):  # The step, or one inside it, names no output.
            if names is None:
                names = [f"x{j}" for j in range(getattr(step, "n_features_in_", 0))]

        if isinstance(step, Pipeline):
            return self._after_steps([each for _, each in step.steps], names, n_columns)
        if isinstance(step, ColumnTransformer):
            return self._side_by_side(step, names)
        # A function that keeps the number of columns is taken to keep their order.
        if hasattr(step, "func") and len(names) == n_columns:
            return names
        return None if n_columns is None else self._invent(n_columns)

    def _side_by_side(self, step: Estimator, names: Any) -> list[str]:
        """The names that come out of each part of a ColumnTransformer, end to end."""
        found = []
        for part_name, part, columns in branches_of(step):
            outputs = step.output_indices_[part_name]
            inputs = [names[j] for j in column_positions(step, columns)]
            part_names = self._after_steps([part], inputs, outputs.stop - outputs.start)
            prefix = f"{part_name}__" if step.verbose_feature_names_out else ""
            found += [prefix + name for name in part_names]
        return found


def _catboost_names(estimator: Estimator) -> list[str]:
    """CatBoost keeps the names under another attribute, and numbers the columns of an array."""
    names = estimator.feature_names_ if is_fitted_catboost(estimator) else []
    return [] if names == [str(position) for position in range(len(names))] else names

"""True refits without the solver's noise, for the replicates that a shortcut hands back.

One loose refit among converged replicates would spoil the bias, and could spoil the se.
"""

from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from ..._exceptions import Failure
from ..._models.cloning import clone
from ..._models.structure import (
    ChainLink,
    as_last_step_sees,
    chain_of,
    copy_with_attributes,
    with_steps,
)
from ..._sample import Sample
from ..._sample.columns import as_matrix
from ..._sample.containers import copy_of
from ..._statistics import Measured, ModelStatistic, Statistic
from ..._statistics.attributes import coefficients
from ..._statistics.matching import fit_matched
from ..._statistics.names import Names
from ..._statistics.routing import params_for, weights_for
from ..._typing import Array, Data, Estimator
from ..steps.table import Table
from .design_matrix import DesignMatrix
from .newton import minimise
from .objective import Objective
from .optimum import Optimum


def coefficient_table(model: Estimator) -> Array:
    """A fitted linear model's (outputs, width) coefficients, with any intercept last."""
    return np.atleast_2d(coefficients(model).values)


def with_coefficients(model: Estimator, table: Array, **learned: Any) -> Estimator:
    """A copy of a fitted linear model that has these coefficients, and nothing else it learned."""
    n_features = table.shape[1] - 1 if model.fit_intercept else table.shape[1]
    learned["coef_"] = table[:, :n_features].reshape(*model.coef_.shape[:-1], n_features).copy()
    learned["intercept_"] = model.intercept_
    if model.fit_intercept:
        learned["intercept_"] = table[:, -1].reshape(np.shape(model.intercept_)).copy()[()]
    return copy_with_attributes(model, learned | {"n_features_in_": n_features})


def design_matrix_of(table: Table, model: Estimator, objective: Objective) -> DesignMatrix:
    """The design matrix of this linear model, which is centred if the intercept has no penalty."""
    is_centred = model.fit_intercept and objective.intercept_scale == np.inf
    # Least squares with few rows for its columns may be solved from a dense factorisation.
    is_wide_squares = objective.is_squares and model.coef_.shape[-1] >= len(objective.w) // 2
    w = objective.w if is_centred else None
    return DesignMatrix(table, bool(model.fit_intercept), w, may_be_sparse=not is_wide_squares)


def by_class(theta: Array, objective: Objective, design_matrix: DesignMatrix) -> Array:
    """From a multinomial's predictors to its classes, whose intercepts sum to 0."""
    contrasts = objective.family.contrasts
    if contrasts.size > 1:
        theta = contrasts.T @ theta
        if design_matrix.is_centred:
            theta[..., -1] -= theta[..., -1].mean(axis=-1, keepdims=True)
    return theta


class Converged(Statistic):
    """Refits the front truly, and solves the last step by Newton's method from the full fit.

    `optimum` and `table` are the statistic and the coefficients of the converged full fit, which
    has `n_null` redundant columns. Values are moved by the user's own fit's distance from that
    optimum, so that they differ from the estimate by the true shift.
    """

    def __init__(
        self, statistic: ModelStatistic, optimum: Array, table: Array, n_null: int
    ) -> None:
        super().__init__(statistic.layout, statistic.estimate)
        self.statistic = statistic
        self.solver_error = optimum - statistic.estimate
        self.n_null = n_null
        *self.front, self.last = chain_of(statistic.model)
        steps = [link.step for link in self.front if not link.transforms_y]
        self.start_by_name = dict(zip(self._column_names(steps, self.last.step), table.T))

    @property
    def keeps_models(self) -> bool:
        return self.statistic.keeps_models

    def _column_names(self, front: list[Estimator], last: Estimator) -> list[str]:
        """The names of the last step's columns, and then "" for the intercept."""
        names = getattr(self.statistic.model, "feature_names_in_", None)
        return [*Names(names, front, last, last.n_features_in_).columns, ""]

    def identity(self) -> Any:
        return self.statistic.identity(), self.solver_error

    def measure(self, sample: Sample) -> Measured:
        statistic = self.statistic
        # Dense least squares is exact as it is, and decides its rank in its own way.
        if hasattr(self.last.step, "rank_") or statistic.full.lost_classes(sample):
            return statistic.measure(sample)

        try:
            model, optimum = self.fit(sample.copy())
        except Failure:
            if statistic.reading.quantity is not None:
                raise
            optimum = None  # Predictions stay meaningful under separation.

        if optimum is None:
            return statistic.refit(sample)._replace(lost_rank=True)
        values = statistic.layout.flatten(statistic.read(model, sample)) - self.solver_error
        return Measured(values, model, lost_rank=optimum.null.shape[1] > self.n_null)

    def fit(self, sample: Sample) -> tuple[Any, Optimum | None]:
        """The whole model, fitted to a sample that may be changed, and its optimum if unique."""
        steps, X, y = self._fit_front(sample)
        last = self.last.step
        weights = weights_for(last, self.last.prefix, sample.params)
        objective = Objective.of(self.statistic.model, y, weights)
        design_matrix = design_matrix_of(Table(lambda: X, {}), last, objective)
        learned: dict[str, Any] = {"n_features_in_": design_matrix.n_features}
        if hasattr(last, "feature_names_in_"):
            learned["feature_names_in_"] = np.array(X.columns, dtype=object)

        # This replicate may have other columns. Each starts from its namesake in the full fit.
        front = [steps[id(link.step)] for link in self.front if not link.transforms_y]
        names = self._column_names(front, copy_with_attributes(last, learned))[
            : design_matrix.width
        ]
        zeros = np.zeros(len(coefficient_table(last)))
        table = np.column_stack([self.start_by_name.get(name, zeros) for name in names])

        with np.errstate(all="ignore"):
            optimum = minimise(design_matrix, objective, table) if objective.w.any() else None
        if optimum is not None:
            table = by_class(design_matrix.coefficients(optimum.theta), objective, design_matrix)
        steps[id(last)] = with_coefficients(last, table, **learned)
        return with_steps(self.statistic.model, steps), optimum

    def _fit_front(self, sample: Sample) -> tuple[dict[int, Estimator], Data, Data]:
        """The steps of the front by the ids of the full fit's, and X and y behind them."""
        X = sample.X
        y = sample.y
        steps = {id(link.step): link.step for link in self.front}
        if (held := self.statistic.held_steps) is not None:
            return steps, held.columns_of(sample), as_last_step_sees(self.statistic.model, y)

        for link in self.front:
            if link.transforms_y:
                steps[id(link.step)], y = self._refit(link, as_matrix(y), None, {})
            else:
                params = params_for(link.step, link.prefix, sample.params)
                steps[id(link.step)], X = self._refit(link, X, y, params)
        return steps, X, y

    def _refit(
        self, link: ChainLink, data: Data, y: Data, params: dict[str, Any]
    ) -> tuple[Estimator, Data]:
        """One step of the front, fitted again with its axes matched, and its output."""
        outputs = []
        has_components = self.statistic.full.has_components

        def fit(pipeline: Pipeline) -> Pipeline:
            step = pipeline.steps[0][1]
            given = copy_of(data) if has_components else data
            if hasattr(step, "fit_transform"):
                outputs.append(step.fit_transform(given, y, **params))
            else:
                outputs.append(step.fit(given, y, **params).transform(given))
            return pipeline

        reference = Pipeline([("step", link.step), ("end", "passthrough")])
        fitted = fit_matched(fit, reference, reference) if has_components else fit(clone(reference))
        return fitted.steps[0][1], outputs[-1]

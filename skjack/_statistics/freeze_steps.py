"""For freeze="preprocessing": fit a pipeline's transformers once, and refit only the rest.

The *leading* steps are those before the last step and before any sampler. Their output is a fixed
table of columns, from which each replicate takes its rows. That is the very table which the full
fit passed on, since a `TargetEncoder` gives another one in `transform`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Self

from sklearn.base import BaseEstimator
from sklearn.compose import TransformedTargetRegressor
from sklearn.pipeline import Pipeline

from .._models.cloning import clone
from .._models.structure import innermost, is_pairwise, is_sampler, nested
from .._sample import Sample, take
from .._sample.containers import copy_of
from .._typing import Data, Estimator
from .freeze_tuning import SEARCH_SPACES, is_search

_RECORDER = "skjack recorder"


class _Recorder(BaseEstimator):  # type: ignore[misc]
    """A step that changes nothing, and keeps a copy of the rows that it was fitted to."""

    def fit(self, X: Data, y: Data = None) -> Self:
        self.columns_ = copy_of(X)
        return self

    def transform(self, X: Data) -> Data:
        return X


class _Held(BaseEstimator):  # type: ignore[misc]
    """A fitted step that ignores `fit`. `FrozenEstimator` refuses one that learns nothing."""

    def __init__(self, step: Estimator) -> None:
        self.step = step

    def __sklearn_clone__(self) -> Self:
        return self

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {}

    def fit(self, X: Data, y: Data = None, **ignored: Any) -> Self:
        return self

    def transform(self, X: Data) -> Data:
        return self.step.transform(X)

    def inverse_transform(self, X: Data) -> Data:
        return self.step.inverse_transform(X)


def _is_transformer(step: Any) -> bool:
    return hasattr(step, "transform") and not is_sampler(step)


def _layers(template: Estimator) -> Iterator[Estimator]:
    """An unfitted model, then the model inside it, and so on, as `nested` gives a fitted one's."""
    while template is not None:
        yield template
        if isinstance(template, Pipeline):
            template = template.steps[-1][1]
        else:
            inner = "estimator" if is_search(template) else "regressor"
            template = getattr(template, "__dict__", {}).get(inner)


def add_recorder(template: Estimator, params: dict[str, Any]) -> None:
    """Put a recorder behind the leading steps of a clone that will be fitted with `params`."""
    pipelines = [each for each in _layers(template) if isinstance(each, Pipeline)]
    for pipeline in pipelines:
        if type(pipeline).__module__ not in ("sklearn.pipeline", "imblearn.pipeline"):
            raise ValueError(
                f"freeze cannot hold the steps of a {type(pipeline).__module__}."
                f"{type(pipeline).__name__}, which may change the rows or y. Use scikit-learn's "
                "Pipeline, or freeze='tuning'."
            )
        # From scikit-learn 1.10, transform_input names X_val by default, given or not.
        if given := sorted(params.keys() & (getattr(pipeline, "transform_input", None) or ())):
            raise ValueError(
                f"freeze cannot hold the steps of a Pipeline that also transforms {given[0]}. "
                f"Leave {given[0]} out, or use freeze='tuning'."
            )
    for pipeline in pipelines:
        samplers = [k for k, (_, step) in enumerate(pipeline.steps) if is_sampler(step)]
        if samplers or pipeline is pipelines[-1]:
            position = samplers[0] if samplers else len(pipeline.steps) - 1
            steps = list(pipeline.steps)
            pipeline.steps = [*steps[:position], (_RECORDER, _Recorder()), *steps[position:]]
            return


def remove_recorder(fitted: Estimator) -> tuple[list[Estimator], Data]:
    """Leave the model as if it never had a recorder. Returns the steps before it, and its table."""
    steps_before = []
    columns = None
    for model in nested(fitted):
        for name, step in model.steps[:-1] if isinstance(model, Pipeline) else ():
            if name == _RECORDER:
                columns = step.columns_
            elif columns is None and hasattr(step, "fit"):
                steps_before.append(step)

    # A search and a transformer of y also keep the unfitted model that they were given.
    for model in nested(fitted):
        for layer in _layers(model):
            if isinstance(layer, Pipeline):
                layer.steps = [each for each in layer.steps if each[0] != _RECORDER]
    return steps_before, columns


@dataclass
class HeldSteps:
    """The transformers of a full fit. `template` is the model without them, for replicates."""

    template: Estimator
    leading: list[Estimator] = field(default_factory=list)
    later: list[Estimator] = field(default_factory=list)  # These come after a sampler.
    of_y: list[Estimator] = field(default_factory=list)
    # For each layer of the model, the steps or the transformer of y that it holds, by name.
    by_layer: list[dict[str, Estimator]] = field(default_factory=list)
    columns: Data = None  # What the leading steps made of the full sample.

    @classmethod
    def of(
        cls, template: Estimator, fitted: Estimator, X: Data, recorded: tuple[list[Estimator], Data]
    ) -> "HeldSteps":
        """Those of this full fit to X. `recorded` is what `remove_recorder` returned."""
        held = cls(clone(template))
        held._replace_transformers(fitted)
        if held.leading and is_pairwise(innermost(fitted)):
            raise ValueError(
                "The last step takes a precomputed kernel, whose columns leave with their rows, "
                "so the steps before it cannot be held still. Use freeze='tuning', or None."
            )

        steps_before, held.columns = recorded
        # A search may have put other steps in the model, behind or before the recorder.
        if held.columns is None or list(map(id, steps_before)) != list(map(id, held.leading)):
            held.columns = held._transformed(X)
        return held

    def _replace_transformers(self, fitted: Estimator) -> None:
        """Take the fitted transformers, and keep the template from fitting or tuning its own."""
        is_leading = True
        searches: list[tuple[Estimator, str]] = []  # Each has the path from it to this layer.
        for own, full in zip(_layers(self.template), nested(fitted)):
            held: dict[str, Estimator] = {}
            skipped: list[str] = []
            self.by_layer.append(held)
            if is_search(own):
                searches = [(each, f"{path}estimator__") for each, path in searches] + [(own, "")]
                continue

            inner_name = "regressor"
            if isinstance(own, TransformedTargetRegressor) and own.transformer is not None:
                held["transformer"] = full.transformer_
                self.of_y.append(full.transformer_)
                own.transformer = _Held(full.transformer_)
            elif isinstance(own, Pipeline):
                inner_name = own.steps[-1][0]
                for position, (name, step) in enumerate(full.steps[:-1]):
                    is_leading &= not is_sampler(step)
                    if _is_transformer(step):
                        held[name] = step
                        (self.leading if is_leading else self.later).append(step)
                        own.steps[position] = name, "passthrough" if is_leading else _Held(step)
                    elif not hasattr(step, "fit") and not _may_be_sampler(searches, name):
                        # To leave a step out is a choice of preprocessing too.
                        skipped.append(name)
                        own.steps[position] = name, "passthrough"

            for search, path in searches:
                _stop_tuning(search, [f"{path}{name}" for name in (*held, *skipped)])
            if any(f"{path}{inner_name}" in tuned_names(each) for each, path in searches):
                return  # The inner model is itself a search's choice, so its steps vary.
            searches = [(each, f"{path}{inner_name}__") for each, path in searches]

    @property
    def steps(self) -> list[Estimator]:
        """All the steps that are held."""
        return [*self.leading, *self.later, *self.of_y]

    def _transformed(self, X: Data) -> Data:
        X = copy_of(X)
        for step in self.leading:
            X = step.transform(X)
        return X

    def columns_of(self, sample: Sample) -> Data:
        """A copy of the sample's rows behind the leading steps. Simulated rows have no ids."""
        if sample.row_ids is None:
            return self._transformed(sample.X)
        return take(self.columns, sample.row_ids)

    def put_back(self, refit: Estimator) -> None:
        """Give a fitted clone of the template the held steps, so that it takes the user's X."""
        for model, held in zip(nested(refit), self.by_layer):
            if isinstance(model, Pipeline):
                model.steps = [(name, held.get(name, step)) for name, step in model.steps]
            elif held:
                model.transformer_ = held["transformer"]


def _grids(search: Estimator) -> tuple[str, list[dict[str, Any]]]:
    """The name of the parameter that says what a search tries, and its value as a list."""
    name = next(each for each in SEARCH_SPACES if hasattr(search, each))
    grids = getattr(search, name)
    return name, [grids] if isinstance(grids, dict) else list(grids)


def tuned_names(search: Estimator) -> set[str]:
    """The steps and parameters that a search varies."""
    return {name for grid in _grids(search)[1] for name in grid}


def _may_be_sampler(searches: list[tuple[Estimator, str]], name: str) -> bool:
    """Whether one of these searches tries a sampler for a step. Samplers are never held."""
    for search, path in searches:
        for grid in _grids(search)[1]:
            options = grid.get(f"{path}{name}")
            if isinstance(options, list | tuple) and any(map(is_sampler, options)):
                return True
    return False


def _stop_tuning(search: Estimator, paths: list[str]) -> None:
    """Take the steps at these paths, and their parameters, out of what a search tries."""
    prefixes = tuple(f"{path}__" for path in paths)
    name, grids = _grids(search)
    kept = [
        {key: values for key, values in grid.items() if not f"{key}__".startswith(prefixes)}
        for grid in grids
    ]
    if list(map(len, kept)) != list(map(len, grids)):
        setattr(search, name, kept)

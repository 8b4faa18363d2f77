"""What marginal effects and partial dependence share: from their arguments to a result."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Literal, TypeAlias

import numpy as np
from sklearn.base import is_classifier

from .._arguments import check_choice, draw_seed
from .._call import Call
from .._engine import Engine
from .._exceptions import JackknifeWarning, format_items
from .._findings.response_checks import ResponseChecks
from .._jackknife.auto_and_quick import Run, run_jackknife, start_jackknife
from .._models.categories import encoded_positions
from .._refits import capture_warnings
from .._results.captions import caption_of
from .._results.jackknife import JackknifeResult
from .._results.of_runs import result_of_run
from .._results.records import Caption
from .._sample import Sample, take
from .._sample.frames import column_labels, name_of
from .._sample.named_columns import Column, Columns
from .._schemes.replicate_weights import ReplicateWeights
from .._schemes.sampling_designs import first_of_clusters, scheme_for_design
from .._statistics import is_model, is_pairwise, is_refitted
from .._statistics.responses import Averages, ResponseStatistic, Variation, response_of
from .._statistics.routing import fit_params
from .._typing import Algorithm, Array, Data, Estimator, Features, Freeze, Seed

ResponseMethod: TypeAlias = Literal["auto", "predict", "predict_proba", "decision_function"]
# Given a test of whether a column is a category, a planner says how to vary each chosen column.
Planner: TypeAlias = Callable[[Callable[[Column], bool]], list[Variation]]

_MEANING = (
    "Each interval is for what this model finds, on average, when it is fitted to this many rows. "
    "It is not a causal effect, and it does not cover the model's own bias."
)


@dataclass(frozen=True, eq=False)
class InspectionRequest:
    """The options that `marginal_effects` and `partial_dependence` have in common."""

    estimator: Estimator
    categorical_features: Features
    response_method: ResponseMethod
    max_samples: int | float | None
    freeze: Freeze
    algorithm: Algorithm
    random_state: Seed


@dataclass(frozen=True, eq=False)
class Inspection:
    """A finished jackknife of mean responses."""

    call: Call
    run: Run
    statistic: ResponseStatistic

    @property
    def response_name(self) -> str:
        """What is averaged, such as "probability of 'yes'"."""
        return _response_name(self.statistic, self.call.y)

    def result(
        self, caption: Caption, findings: Iterable[JackknifeWarning] = ()
    ) -> JackknifeResult:
        """The result under the caller's own caption, with its notes and findings in front."""
        moments = self.run.moments()
        notes = [*caption_of(self.statistic).notes, *self.call.subgroups.notes]
        is_unused = (self.statistic.estimate == 0) & (moments.se == 0)
        if is_unused.any():
            names = np.array(self.statistic.layout.names, dtype=object)[is_unused]
            notes.append(
                f"No fit responds to {format_items(names)}, so the result is exactly 0. That "
                "describes the model, and does not show that the column is unrelated to y."
            )
        return result_of_run(
            self.run,
            moments,
            caption.with_notes(*notes),
            checks=ResponseChecks,
            is_explained=is_unused,
            findings=findings,
            last_notes=[_MEANING],
        )


def inspect_model(
    call: Call,
    request: InspectionRequest,
    columns: Columns,
    features: list[Column],
    plan: Planner,
    center: bool = False,
) -> Inspection:
    """Jackknife the mean responses that `plan` asks for, which vary some of the `features`."""
    _check_estimator(request.estimator, call.y)
    engine = Engine(call.workers, request.algorithm)
    sample = _sample_to_fit(call, request)
    scheme = scheme_for_design(call.cv, sample, call.groups, strata=None)
    assert sample.seed is not None

    declared = []
    if request.categorical_features is not None:
        declared = columns.find_all(request.categorical_features, "categorical_features")
    subgroup_names = call.subgroups.names
    subgroups = _thinned(call.subgroups.codes, subgroup_names, request.max_samples, sample.seed)
    _check_response_method(request.estimator, request.response_method)

    def plan_averages(model: Estimator) -> Averages:
        method = _response_method(model, request.response_method)
        numeric = [each for each in features if each.kind == "number" and each.n_distinct > 2]
        with capture_warnings():  # The real predictions will give any warning.
            coded = encoded_positions(model, method, sample.X, numeric)
        measured = {each.position for each in numeric} - coded - {c.position for c in declared}
        variations = plan(lambda feature: feature.position not in measured)
        outputs = _output_names(model, method, sample)
        return Averages(method, variations, subgroups, subgroup_names, center, outputs)

    def make(full_sample: Sample, n_replicates: int) -> tuple[ResponseStatistic, Sample]:
        statistic = ResponseStatistic.planned(
            request.estimator, plan_averages, full_sample, request.freeze, n_replicates
        )
        return statistic, full_sample

    job = start_jackknife(call.workers, make, sample, scheme, call.cv)
    assert isinstance(job.statistic, ResponseStatistic)
    return Inspection(call, run_jackknife(job, engine, call.cv), job.statistic)


def _check_estimator(estimator: Estimator, y: Data) -> None:
    if not is_model(estimator):
        raise ValueError(
            f"estimator must be an instance of a scikit-learn model or pipeline; got {estimator!r}."
        )
    if not is_refitted(estimator):
        raise ValueError(
            "A FrozenEstimator is never refitted, so its error bars would leave out the "
            "uncertainty of the fit. Pass the model itself, with its training rows."
        )
    if is_pairwise(estimator):
        raise ValueError("A precomputed kernel has no features to vary. Pass the features.")
    if y is None:
        raise ValueError("y is None. The model is refitted, so pass its training rows and their y.")


def _sample_to_fit(call: Call, request: InspectionRequest) -> Sample:
    sample = call.sample
    if isinstance(call.cv, ReplicateWeights):
        sample = sample.with_weights()
    groups = first_of_clusters(call.groups)
    params = fit_params(request.estimator, groups, sample.weights, call.params)
    return replace(
        sample.with_params(params),
        row_ids=np.arange(sample.n_rows),
        seed=draw_seed(request.random_state),
    )


def _thinned(subgroups: Array, names: list[str], max_samples: float | None, seed: int) -> Array:
    """The subgroups, with -1 for all but a random `max_samples` of the rows that have one."""
    if max_samples is None:
        return subgroups
    rows = np.flatnonzero(subgroups >= 0)
    is_count = isinstance(max_samples, Integral)
    is_share = isinstance(max_samples, Real) and not is_count and 0 < float(max_samples) <= 1
    n_kept = round(max_samples * len(rows)) if is_share else max_samples
    if not (is_count or is_share) or n_kept < 2:
        raise ValueError(
            "max_samples must be a number of rows, at least 2, or a share of them in (0, 1]; got "
            f"{max_samples!r}."
        )

    # The seed's plain stream shuffles the blocks, which must not line up with this subset.
    rng = np.random.default_rng([seed, 1])
    thinned = subgroups.copy()
    thinned[rng.permutation(rows)[int(n_kept) :]] = -1
    lost = [name for code, name in enumerate(names) if code not in thinned]
    if lost:
        raise ValueError(
            f"max_samples={max_samples} leaves no row of {format_items(lost)}. Raise it, or merge "
            "small subgroups."
        )
    return thinned


def _check_response_method(estimator: Estimator, method: ResponseMethod) -> None:
    check_choice(
        "response_method", method, ("auto", "predict", "predict_proba", "decision_function")
    )
    if method == "predict" and is_classifier(estimator):
        raise ValueError(
            "A classifier's predicted labels cannot be averaged. Use response_method='auto', "
            "'predict_proba' or 'decision_function'."
        )


def _response_method(model: Estimator, method: ResponseMethod) -> str:
    """The name of the fitted model's method that gives the response."""
    candidates: list[str] = [method]
    if method == "auto":
        candidates = ["predict_proba", "decision_function"] if is_classifier(model) else ["predict"]
    for name in candidates:
        if hasattr(model, name):
            return name
    raise ValueError(
        f"The {type(model).__name__} has no {' or '.join(candidates)}. Use a regressor or a "
        "classifier that has it, or another response_method."
    )


def _output_names(model: Estimator, method: str, sample: Sample) -> list[str]:
    """The name of each class or output; a single empty name if there is only one response."""
    if is_classifier(model) and not sample.has_one_y:
        raise ValueError("y has several labels a row. Inspect the model of one label at a time.")
    n_outputs = response_of(model, method, take(sample.X, np.arange(2))).shape[1]
    if n_outputs == 1:
        return [""]
    labels = getattr(model, "classes_", column_labels(sample.y))
    return [str(label) for label in (labels if len(labels) == n_outputs else range(n_outputs))]


def _response_name(statistic: ResponseStatistic, y: Data) -> str:
    method = statistic.averages.method
    is_single = len(statistic.averages.output_names) == 1
    if method == "predict":
        name = name_of(y)
        return f"predicted {name}" if isinstance(name, str) else "prediction"

    noun = "probability" if method == "predict_proba" else "decision function"
    classes = list(getattr(statistic.model, "classes_", ()))
    if not is_single or len(classes) != 2:
        return noun
    name = name_of(y)
    outcome = f"{name}={classes[1]}" if isinstance(name, str) else f"class {classes[1]}"
    return f"{noun} of {outcome}"


def level_variation(feature: Column, codes: Array, remedy: str) -> Variation:
    """A variation, as yet without contrasts, that sets a category to each of these levels."""
    return Variation(
        feature.position,
        feature.examples(codes),
        [f"{feature.name!r} set to {feature.levels[code]!r}" for code in codes],
        f"Merge that level with another, or {remedy}",
        contrasts=[],
        row_levels=feature.codes,
        scenario_levels=codes,
    )


def check_can_vary(feature: Column) -> None:
    """Refuse a column that the user asked for by name, and that has no effect to measure."""
    if feature.kind in ("date", "other"):
        holds = "dates or times" if feature.kind == "date" else "lists or other objects"
        raise ValueError(
            f"Column {feature.name!r} holds {holds}, which cannot be moved by a step. Give X a "
            "column of numbers or labels made from it, such as the year."
        )
    if feature.n_distinct < 2:
        raise ValueError(
            f"Column {feature.name!r} is constant, or has no values, so the model can learn "
            "nothing from changing it. Leave it out of `features`."
        )

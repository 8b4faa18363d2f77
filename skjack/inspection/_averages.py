"""What marginal effects and partial dependence share: from their arguments to a result."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations
from numbers import Integral, Real
from typing import Literal, TypeAlias

import numpy as np
from sklearn.base import is_classifier

from .._arguments import check_choice, check_memory, draw_seed
from .._call import Call
from .._capture import capture_warnings
from .._engine import Engine
from .._exceptions import JackknifeWarning, format_items, new_finding
from .._findings.given_model import refit_differs
from .._findings.response_checks import ResponseChecks
from .._findings.shift_checks import Findings
from .._inference.default_interval import DefaultInterval
from .._inference.few_counts import FEW
from .._inference.moments import Moments
from .._jackknife.auto_and_quick import Run, run_jackknife, start_jackknife
from .._jackknife.default_intervals import (
    NO_WORKING_MODEL,
    IntervalFacts,
    deletes_each_unit,
    working_model_of,
)
from .._job import Job
from .._models.boosting import LostSetting, lost_settings, with_lost_settings
from .._models.offsets import offsets_among
from .._results.captions import caption_of
from .._results.jackknife import JackknifeResult
from .._results.of_runs import result_of_run
from .._results.records import Caption
from .._sample import Sample, take
from .._sample.frames import column_labels, name_of
from .._sample.named_columns import Column, Columns
from .._schemes.replicate_weights import ReplicateWeights
from .._schemes.sampling_designs import first_of_clusters, scheme_for_design
from .._schemes.splitters import is_auto
from .._shortcuts.linear.responses import working_bytes
from .._statistics import is_model, is_pairwise, is_refitted
from .._statistics.responses import ResponseStatistic
from .._statistics.routing import fit_params
from .._statistics.statistic import check_size
from .._statistics.variations import Averages, Variation
from .._typing import Algorithm, Array, Data, Estimator, Features, Freeze, Seed
from ._checks import reads_other_rows, tied_columns
from ._features import Feature, features_of, notes_on
from ._linear_intervals import for_rare_levels, needs_correction
from ._rare_levels import Support, too_few_units
from ._trials import Trial

ResponseMethod: TypeAlias = Literal["auto", "predict", "predict_proba", "decision_function"]
# A planner says how to vary the chosen columns, once it is known how the model reads them.
Planner: TypeAlias = Callable[[list[Feature]], list[Variation]]

# Any model's effects were measured to hold about so many copies at once.
_COPIES_OF_X = 3.5
_COPIES_OF_CHOSEN_COLUMNS = 8.5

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
    columns: Columns
    run: Run
    statistic: ResponseStatistic
    notes: list[str]
    findings: list[JackknifeWarning]

    @property
    def response_name(self) -> str:
        """What is averaged, such as "probability of 'yes'"."""
        return _response_name(self.statistic, self.call.y)

    def result(
        self, caption: Caption, findings: Iterable[JackknifeWarning] = ()
    ) -> JackknifeResult:
        """The result under the caller's own caption, with its notes and findings in front."""
        moments = self.run.moments()
        notes = [*self.notes, *caption_of(self.statistic).notes, *self.call.subgroups.notes]
        is_unused = (self.statistic.estimate == 0) & (moments.se == 0)
        if is_unused.any():
            names = np.array(self.statistic.layout.names, dtype=object)[is_unused]
            notes.append(
                f"No fit responds to {format_items(names)}, so the result is exactly 0. That "
                "describes the model, and does not show that the column is unrelated to y."
            )
        interval, on_rare_levels = self._default_interval(moments)
        return result_of_run(
            self.run,
            moments,
            caption.with_notes(*notes),
            checks=ResponseChecks,
            is_explained=is_unused,
            findings=[*self.findings, *findings, *on_rare_levels],
            last_notes=[_MEANING],
            facts=IntervalFacts(_within_range(interval, self.statistic)),
        )

    def _default_interval(self, moments: Moments) -> tuple[DefaultInterval, Findings]:
        """A linear model's interval allows for rare levels. Any other model gets a finding."""
        job = Job(self.statistic, self.run.job.sample, self.run.job.scheme)
        units = job.scheme.units
        support = Support.of(self.statistic, job.sample, units, self.columns)
        interval = DefaultInterval.plain(moments.se, moments.df)
        lacks_units = support.n_units < FEW
        lacks_events = support.n_events < FEW
        if needs_correction(support).any():
            with suppress(*NO_WORKING_MODEL), capture_warnings(), np.errstate(all="ignore"):
                if model := working_model_of(self.statistic, job.sample, self.run.outcome):
                    interval = for_rare_levels(job, model, moments, support)
                    lacks_units &= not deletes_each_unit(job.scheme)
                    lacks_events &= not model.has_own_variance

        # A level that some replicate lacks has no interval, and a finding of its own.
        is_rare = (lacks_units | lacks_events) & ~np.isnan(moments.se)
        return interval, too_few_units(is_rare, self.statistic.layout.names, units.noun)


def _within_range(interval: DefaultInterval, statistic: ResponseStatistic) -> DefaultInterval:
    """Keep a mean probability's interval between 0 and 1, and a widened effect's within ±1."""
    averages = statistic.averages
    if averages.method != "predict_proba":
        return interval
    are_points = averages.variations[0].contrasts[0].baseline is None
    if are_points and not averages.is_centered:
        return replace(interval, scales=np.full(len(interval.se), "cut", dtype=object))

    shape = len(averages.output_names), len(averages.subgroup_names), 1
    divisors = [[contrast.divisor for contrast in each.contrasts] for each in averages.variations]
    bound = statistic.flatten([np.ones(shape) / each for each in divisors])
    room = np.array([bound + statistic.estimate, bound - statistic.estimate]) / interval.usual_t
    limits = np.where(interval.reasons != "", room, np.inf)
    return interval.with_side_se(np.minimum(interval.side_se, limits))


def inspect_model(
    call: Call,
    request: InspectionRequest,
    columns: Columns,
    chosen: list[Column],
    plan: Planner,
    center: bool = False,
) -> Inspection:
    """Jackknife the mean responses that `plan` asks for, which vary the `chosen` columns."""
    _check_estimator(request.estimator, call.y)
    engine = Engine(call.workers, request.algorithm)
    sample = _sample_to_fit(call, request)
    scheme = scheme_for_design(call.cv, sample, call.groups, strata=None)
    assert sample.seed is not None
    _check_memory(call, 0 if is_auto(call.cv) else scheme.n_replicates, len(chosen))

    declared = []
    if request.categorical_features is not None:
        declared = columns.find_all(request.categorical_features, "categorical_features")
    subgroup_names = call.subgroups.names
    subgroups = _thinned(call.subgroups.codes, subgroup_names, request.max_samples, sample.seed)
    _check_response_method(request.estimator, request.response_method)

    # The refits are to repeat a model that came fitted, with what its `fit` was told.
    lost = lost_settings(request.estimator, call.params)
    estimator = with_lost_settings(request.estimator, lost) if lost else request.estimator
    notes: list[str] = []
    findings: list[JackknifeWarning] = []

    def plan_averages(model: Estimator) -> Averages:
        method = _response_method(model, request.response_method)
        if is_classifier(model) and not sample.has_one_y:
            raise ValueError(
                "y has several labels a row. Inspect the model of one label at a time."
            )

        with capture_warnings(), np.errstate(all="ignore"):  # The real predictions will warn.
            trial = Trial.of(model, method, sample, chosen)
            features = features_of(trial, columns, chosen, declared)
            averages = Averages(
                method,
                plan(features),
                subgroups,
                subgroup_names,
                center,
                _output_names(trial),
                trial.is_row_by_row,
            )
            findings.extend(reads_other_rows(trial, columns, averages))
            findings.extend(tied_columns(trial, columns, averages))
        notes.extend(notes_on(features))
        return averages

    def make(full_sample: Sample, n_replicates: int) -> tuple[ResponseStatistic, Sample]:
        statistic = ResponseStatistic.planned(
            estimator, plan_averages, full_sample, request.freeze, n_replicates
        )
        return statistic, full_sample

    job = start_jackknife(call.workers, make, sample, scheme, call.cv)
    assert isinstance(job.statistic, ResponseStatistic)
    if difference := refit_differs(request.estimator, job.statistic, sample, estimator):
        remedy = (
            "Pass the rows, `sample_weight` and `params` that it was fitted with. To explain the "
            "refit instead, pass sklearn.base.clone(model)."
        )
        findings.insert(0, new_finding(f"{difference} {remedy}", "other_model"))
    notes += _notes_on_fit([] if difference else lost, offsets_among(estimator, sample.row_params))
    run = run_jackknife(job, engine, call.cv)
    return Inspection(call, columns, run, job.statistic, notes, findings)


def _check_memory(call: Call, n_replicates: int, n_chosen: int) -> None:
    """Refuse what is plainly too large, before the fit and the trials have taken their time."""
    n_rows, n_columns = call.sample.X.shape
    check_size(n_replicates, n_chosen * len(call.subgroups.names))
    what = f"Varying {n_chosen:,} of {n_columns:,} columns in {n_rows:,} rows"
    n_values = n_rows * (_COPIES_OF_X * n_columns + _COPIES_OF_CHOSEN_COLUMNS * n_chosen)
    check_memory(8 * n_values, what, "Name fewer `features` at a time, or pass fewer rows.")
    if n_replicates > n_rows / 2:  # At any size that matters here, only a shortcut makes so many.
        remedy = "Use cv='quick', which takes blocks where single rows do not fit."
        n_bytes = working_bytes(n_replicates, n_rows, n_columns)
        check_memory(n_bytes, f"{what}, in {n_replicates:,} replicates,", remedy)


def _notes_on_fit(lost: list[LostSetting], offsets: dict[str, Data]) -> list[str]:
    """Notes on the settings that the refits keep, and the offsets that the predictions include."""
    notes = [
        f"The {type(setting.part.model).__name__} came fitted, and {setting.what}. That is kept "
        "as it is in every refit."
        for setting in lost
    ]
    if offsets:
        notes.append(f"Each row's prediction includes its offset, {format_items(offsets)}.")
    return notes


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


def _output_names(trial: Trial) -> list[str]:
    """The name of each class or output; a single empty name if there is only one response."""
    n_outputs = trial.baseline.shape[1]
    if n_outputs == 1:
        return [""]
    labels = getattr(trial.model, "classes_", column_labels(trial.sample.y))
    if trial.method == "decision_function" and _has_margins_of_pairs(trial):
        labels = [f"{first} vs {second}" for first, second in combinations(labels, 2)]
    return [str(label) for label in (labels if len(labels) == n_outputs else range(n_outputs))]


def _has_margins_of_pairs(trial: Trial) -> bool:
    """Whether each margin sets one class against another, and is positive for the first.

    Three classes make three pairs, so the shape does not tell. The predicted classes do.
    """
    classes = np.asarray(getattr(trial.model, "classes_", ()))
    pairs = np.array(list(combinations(range(len(classes)), 2)))
    margins = trial.baseline
    if len(pairs) != margins.shape[1]:
        return False
    if len(pairs) != len(classes):
        return True

    winners = np.where(margins > 0, pairs[:, 0], pairs[:, 1])
    votes = (winners[..., None] == np.arange(len(classes))).sum(axis=1)
    predicted = np.ravel(trial.model.predict(take(trial.sample.X, trial.rows)))
    n_by_votes = np.count_nonzero(classes[votes.argmax(axis=1)] == predicted)
    n_by_largest = np.count_nonzero(classes[margins.argmax(axis=1)] == predicted)
    return bool(n_by_votes > n_by_largest)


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

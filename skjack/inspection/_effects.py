"""Average marginal effects: what each column does to the prediction, in its own units."""

from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from .._call import Call
from .._exceptions import format_items, new_finding
from .._models.roughness import is_stepwise_model
from .._refits import Workers
from .._results.jackknife import JackknifeResult
from .._results.records import Caption
from .._sample.frames import numbers_like
from .._sample.named_columns import Column, Columns
from .._statistics.responses import Contrast, Variation
from .._typing import CV, Algorithm, Data, Estimator, Features, Freeze, MemoryLike, Seed
from ._averages import (
    InspectionRequest,
    ResponseMethod,
    check_can_vary,
    inspect_model,
    level_variation,
)

_MAX_DEFAULT_LEVELS = 20
# In standard deviations. A central difference over this step is the derivative to about 1e-8.
_DERIVATIVE_STEP = 1e-4


def marginal_effects(
    estimator: Estimator,
    X: Data,
    y: Data,
    *,
    features: Features = None,
    step: float | Mapping[Any, float] | None = None,
    reference: Mapping[Any, Any] | None = None,
    categorical_features: Features = None,
    by: Data = None,
    response_method: ResponseMethod = "auto",
    max_samples: int | float | None = None,
    groups: Data = None,
    sample_weight: Data = None,
    params: dict[str, Any] | None = None,
    cv: CV = "quick",
    freeze: Freeze = None,
    algorithm: Algorithm = "auto",
    random_state: Seed = 0,
    n_jobs: int | None = None,
    memory: MemoryLike = None,
    verbose: int = 0,
) -> JackknifeResult:
    """What each column does to a model's prediction, on average, with error bars.

    A number's effect is the mean change in the prediction for one more of its own units. For a
    linear model that is the coefficient. A category's effect is the mean prediction with every row
    set to one level, less that with every row set to the reference level.

    Parameters
    ----------
    estimator : scikit-learn regressor, classifier or pipeline
        Fitted or not. It is cloned and refitted, and never changed.
    X : array, pandas or polars frame of shape (n_rows, n_features)
        The training rows, as the model takes them.
    y : array-like of shape (n_rows,) or (n_rows, n_outputs)
        What the model predicts.
    features : str, int or list of those, default=None
        The columns of X, by name or position. None is all of them but for constants, dates, free
        text and categories of over 20 levels, which a note in the summary names.
    step : float or dict, default=None
        The distance h over which a number's effect is measured, for all columns or by column.
        None is one standard deviation, rounded for a column of whole numbers, because a tree has
        no slope at a point. 0 asks for the derivative, which suits smooth models only.
    reference : dict, default=None
        The reference level of some categories, by column. Otherwise it is the most frequent.
    categorical_features : list of str or int, or array of bool, default=None
        Columns of numbers to treat as categories. A column is one anyway if it is not numeric,
        has only two values, or goes to an encoder inside the model.
    by : str, int or array-like of shape (n_rows,), default=None
        A column of X, or a label for each row. Each of its levels gets an average of its own,
        from the same fits, and `" | sex=male"` or the like is added to the names.
    response_method : {"auto", "predict", "predict_proba", "decision_function"}, default="auto"
        What is averaged. "auto" is `predict` for a regressor, and `predict_proba` or else
        `decision_function` for a classifier. Of two classes the second is reported. With more
        classes or outputs, each gets its own components, whose names start with its label.
    max_samples : int or float, default=None
        Average over one random subset of this many rows, or of this share of them, which is
        quicker. The model is still fitted to all rows, and the subset's error is included.
    groups : array-like of shape (n_rows,), default=None
        Rows with the same label, such as the visits of one patient, are deleted together.
    sample_weight : array-like of shape (n_rows,), default=None
        Weights for both the fit and the average.
    params : dict, default=None
        Keywords for the model's `fit`. Those as long as X follow their rows.
    cv : "quick", "auto", None, int or splitter, default="quick"
        Which rows each refit leaves out: None is one at a time, an int is that many blocks, and a
        splitter's test rows are left out. "auto" takes a few hundred refits. "quick" takes at
        most 25, and a linear pipeline with an exact shortcut needs none.
    freeze : {"preprocessing", "tuning", "all"}, default=None
        Holds part of the full fit still in every replicate: a pipeline's transformers, what a
        search or a model such as `RidgeCV` chose, or both. A linear model that is left then has
        the exact shortcut. The standard errors leave out the uncertainty of what was held.
    algorithm : {"auto", "refit", "approximate"}, default="auto"
        "auto" takes an exact shortcut where there is one. "refit" never does.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the blocks of "quick", the subset of `max_samples`, and a model that has no seed.
    n_jobs : int, default=None
        The number of joblib workers for the refits.
    memory : str, path or joblib.Memory, default=None
        Where to keep finished refits, so that an interrupted run resumes.
    verbose : int, default=0
        1 shows a progress bar, and says why no shortcut was taken.

    Returns
    -------
    JackknifeResult
        A number's component is named as its column, and a category's like "sex: male - female".

    See Also
    --------
    partial_dependence : The whole curve of the prediction along a column.
    permutation_importance : How much the model's score depends on each column.
    skjack.plot_intervals : Draw the result.

    Notes
    -----
    A number's effect is ``mean(f(low + h) - f(low)) / h``, where f is the prediction and
    ``low = clip(x - h / 2, min, max - h)``, so no row leaves the range of the data. Whole numbers
    use ``h // 2``, and stay whole. Rows in which the number is missing stay out of its effect.

    Each interval is for what this model finds, on average, when it is fitted to this many rows.
    It is not a causal effect, and it does not cover the model's own bias.

    References
    ----------
    Arel-Bundock, Greifer and Heiss, "How to Interpret Statistical Models Using marginaleffects
    for R and Python", Journal of Statistical Software 111(9), 2024.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.linear_model import LinearRegression
    >>> from skjack.inspection import marginal_effects
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
    >>> effects = marginal_effects(LinearRegression(), X, y, features=["bmi", "sex"])
    >>> for name, estimate, se in zip(effects.statistic_names_, effects.estimate_, effects.se_):
    ...     print(f"{name}  {estimate:.1f} ± {se:.1f}")
    bmi  5.6 ± 0.7
    sex: 2.0 - 1.0  -22.9 ± 5.7
    """
    call = Call(
        X,
        y,
        groups=groups,
        sample_weight=sample_weight,
        params=params,
        by=by,
        cv=cv,
        workers=Workers(n_jobs, memory, verbose),
    )
    columns = Columns(call.sample.X)
    planner = _Planner(columns, features, step, reference)
    request = InspectionRequest(
        estimator,
        categorical_features,
        response_method,
        max_samples,
        freeze,
        algorithm,
        random_state,
    )
    inspection = inspect_model(call, request, columns, planner.candidates, planner.plan)

    findings = []
    if planner.derivatives and is_stepwise_model(inspection.statistic.model):
        message = (
            f"step=0 asks for the derivative along {format_items(planner.derivatives)}, and this "
            "model, or a part of it, is flat between jumps, so the result means nothing. Leave "
            "out `step`, which is then one standard deviation."
        )
        findings.append(new_finding(message, "not_smooth", planner.derivatives))
    caption = Caption(f"Effect on the {inspection.response_name}", tuple(planner.notes()))
    return call.finish(inspection.result(caption, findings))


class _Planner:
    """Turns `features`, `step` and `reference` into a variation for each column."""

    def __init__(self, columns: Columns, features: Features, step: Any, reference: Any) -> None:
        self.is_default = features is None
        self.references = columns.by_position(reference, "reference")
        self.steps = columns.by_position(step if isinstance(step, Mapping) else None, "step")
        self.common_step = None if isinstance(step, Mapping) else step
        for each in (self.common_step, *self.steps.values()):
            if each is not None and not (isinstance(each, Real) and 0 <= float(each) < np.inf):
                raise ValueError(
                    "step must be a positive number, 0 for the derivative, or a dict of those by "
                    f"column; got {each!r}."
                )

        # These say what was done, for the notes and findings of the result.
        self.skipped: list[str] = []
        self.derivatives: list[str] = []
        self.steps_taken: list[str] = []

        if self.is_default:
            self.candidates = [each for each in columns.all if not self._skips(each)]
        else:
            self.candidates = columns.find_all(features, "features")
            for feature in self.candidates:
                check_can_vary(feature)
        self._check_some_left(self.candidates)

    def plan(self, is_category: Callable[[Column], bool]) -> list[Variation]:
        variations = []
        for feature in self.candidates:
            if not is_category(feature):
                variations.append(self._of_number(feature))
            elif self.is_default and feature.n_distinct > _MAX_DEFAULT_LEVELS:
                self.skipped.append(f"{feature.name} ({feature.n_distinct:,} levels)")
            else:
                variations.append(self._of_category(feature))
        self._check_some_left(variations)
        return variations

    def notes(self) -> list[str]:
        notes = []
        if self.steps_taken:
            notes.append(
                "A number's effect is for one unit of it, as measured over a step of "
                f"{_listed(self.steps_taken)}."
            )
        if self.skipped:
            notes.append(
                f"These columns were left out: {', '.join(self.skipped)}. To include a category "
                "of many levels, name it in `features`."
            )
        return notes

    def _skips(self, feature: Column) -> bool:
        if feature.kind in ("date", "other"):
            reason = "dates" if feature.kind == "date" else "objects"
        elif feature.n_distinct < 2:
            reason = "constant"
        else:
            return False
        self.skipped.append(f"{feature.name} ({reason})")
        return True

    def _check_some_left(self, chosen: list[Any]) -> None:
        if not chosen:
            skipped = f" These were left out: {_listed(self.skipped)}." if self.skipped else ""
            raise ValueError(f"There is no column to inspect.{skipped} Name some in `features`.")

    def _of_category(self, feature: Column) -> Variation:
        if self.steps.get(feature.position) is not None:
            raise ValueError(
                f"step names column {feature.name!r}, which is a category here: it is not numeric, "
                "has two values, or is encoded. Leave it out of `step`, or use `reference`."
            )
        if feature.position in self.references:
            baseline = feature.code_of(self.references[feature.position], "reference")
        else:
            baseline = int(np.bincount(feature.codes[feature.codes >= 0]).argmax())

        codes = np.arange(len(feature.levels))
        variation = level_variation(feature, codes, "leave the column out of `features`")
        for code, level in enumerate(feature.levels):
            if code != baseline:
                name = f"{feature.name}: {level} - {feature.levels[baseline]}"
                variation.contrasts.append(Contrast(name, code, baseline))
        return variation

    def _of_number(self, feature: Column) -> Variation:
        if feature.position in self.references:
            raise ValueError(
                f"reference names column {feature.name!r}, which is a number here. To compare its "
                "values as levels, add it to `categorical_features`."
            )
        values = feature.numbers
        least, greatest = feature.distinct_numbers[[0, -1]]
        is_whole = not np.any(feature.distinct_numbers % 1)
        spread = float(np.nanstd(values, ddof=1))

        given = self.steps.get(feature.position, self.common_step)
        if given is None:
            step = max(round(spread), 1) if is_whole else spread
        else:
            step = float(given) or _DERIVATIVE_STEP * spread
        if step > greatest - least:
            raise ValueError(
                f"A step of {step:g} leaves the domain of column {feature.name!r}, whose values "
                f"run from {least:g} to {greatest:g}. Use a smaller one, as in "
                f"step={{{feature.name!r}: {(greatest - least) / 4:.3g}}}."
            )
        is_derivative = given == 0
        if is_derivative:
            self.derivatives.append(feature.name)
        else:
            shown = f"{step:,.0f}" if step >= 100 else f"{step:.3g}"
            self.steps_taken.append(f"{shown} in {feature.name}")

        # Rows without a value are never predicted, and only need a number that the dtype holds.
        is_known = ~np.isnan(values)
        below = step // 2 if is_whole and step % 1 == 0 else step / 2
        low = np.clip(np.where(is_known, values, least) - below, least, greatest - step)
        high = np.minimum(low + step, greatest)
        return Variation(
            feature.position,
            # A derivative's tiny step would be lost in float32.
            numbers_like(feature.data, np.concatenate((low, high)), keep_dtype=not is_derivative),
            [f"{feature.name!r} moved {way} by half a step of {step:g}" for way in ("down", "up")],
            "The step may leave the domain that the model accepts for this column, given the "
            "others. Use a smaller `step`, list the column in `categorical_features`, or leave it "
            "out of `features`",
            [Contrast(feature.name, scenario=1, baseline=0, divisor=step)],
            is_per_row=True,
            usable_rows=None if is_known.all() else is_known,
        )


def _listed(phrases: list[str], max_shown: int = 12) -> str:
    more = f" and {len(phrases) - max_shown:,} more" if len(phrases) > max_shown else ""
    return ", ".join(phrases[:max_shown]) + more

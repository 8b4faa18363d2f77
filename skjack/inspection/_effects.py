"""Average marginal effects: what each column does to the prediction, in its own units."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from .._arguments import check_choice
from .._call import Call
from .._exceptions import DataError, format_items, new_finding
from .._models.roughness import is_stepwise_model
from .._refits import Workers
from .._results.jackknife import JackknifeResult
from .._results.records import Caption
from .._sample.named_columns import Column, Columns
from .._statistics.variations import Contrast, Variation
from .._typing import CV, Algorithm, Data, Estimator, Features, Freeze, MemoryLike, Seed
from ._averages import InspectionRequest, ResponseMethod, inspect_model
from ._features import Feature, check_can_vary, level_variation, most_frequent, numbers_read_as_text
from ._steps import step_along

_MAX_DEFAULT_LEVELS = 20
_LEAVE_OUT = "leave the column out of `features`"


def marginal_effects(
    estimator: Estimator,
    X: Data,
    y: Data,
    *,
    features: Features = None,
    step: float | Mapping[Any, float] | None = None,
    per_step: bool = False,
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
        Fitted or not. It is cloned and refitted, and never changed. The refits repeat the early
        stop of a fitted boosting model, and a finding says if they are another model.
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
        no slope at a point. A few wild values are left out of it, with a note. 0 asks for the
        derivative, which suits smooth models only.
    per_step : bool, default=False
        Give a number's effect for its whole step, and not for one unit, under a name like
        "age: +14". Numbers and categories can then be compared, and share the axis of a plot.
    reference : dict, default=None
        The reference level of some categories, by column. Otherwise it is the most frequent.
    categorical_features : list of str or int, or array of bool, default=None
        Columns of numbers to treat as categories. A column is one anyway if it is not numeric,
        has only two values, or if the model looks its values up, as an encoder does. Ready-made
        dummies are switched together, as one category.
    by : str, int, list or array-like, default=None
        A column of X or a label for each row, or several of either. Each label, or each
        combination, gets an average of its own, from the same fits, and `" | sex=male"` or the
        like is added to the names.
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
        Keywords for the model's `fit`. Those as long as X follow their rows. An offset, such
        as `base_margin`, is added to the predictions too.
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
    So do those with a code that the model reads as missing.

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
    >>> print(effects.estimate_.round(1), effects.statistic_names_)
    [  5.6 -22.9] ['bmi' 'sex: 2.0 - 1.0']
    >>> effect = marginal_effects(LinearRegression(), X, y, features="bmi", step=5, per_step=True)
    >>> print(f"{effect.statistic_names_[0]} adds {effect:.0f}")
    bmi: +5 adds 28 (21 to 35)
    """
    call = Call(
        X,
        y,
        model=estimator,
        fits_clones=False,
        groups=groups,
        sample_weight=sample_weight,
        params=params,
        by=by,
        cv=cv,
        workers=Workers(n_jobs, memory, verbose),
    )
    columns = Columns(call.sample.X, call.sample.weights)
    planner = _Planner(columns, features, step, per_step, reference)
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

    def __init__(
        self, columns: Columns, features: Features, step: Any, per_step: bool, reference: Any
    ) -> None:
        check_choice("per_step", per_step, (False, True))
        self.per_step = per_step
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
            if per_step and each == 0:
                raise ValueError(
                    "step=0 asks for a derivative, which has no step for per_step=True to measure "
                    "over. Leave out one of the two."
                )

        # These say what was done, for the notes and findings of the result.
        self.skipped: list[str] = []
        self.derivatives: list[str] = []
        self.steps_taken: list[str] = []
        self.wild_values: list[str] = []

        if self.is_default:
            self.candidates = [each for each in columns.all if not self._skips(each)]
        else:
            self.candidates = columns.find_all(features, "features")
            for feature in self.candidates:
                check_can_vary(feature)
        self._check_some_left(self.candidates)

    def plan(self, features: list[Feature]) -> list[Variation]:
        variations = []
        for feature in features:
            column = feature.column
            if not feature.is_category:
                variations.append(self._of_number(column))
            elif self.is_default and column.n_distinct > _MAX_DEFAULT_LEVELS:
                self.skipped.append(f"{column.name} ({column.n_distinct:,} levels)")
            elif feature.dummies is not None and feature.dummies.is_complete:
                variations += self._of_complete_set(feature, features)
            else:
                variations.append(self._of_category(feature))
        if not variations and (problem := numbers_read_as_text(self.candidates)):
            raise DataError(problem)
        self._check_some_left(variations)
        return variations

    def notes(self) -> list[str]:
        notes = []
        if self.steps_taken:
            notes.append(
                "A number's effect is for one unit of it, as measured over a step of "
                f"{_listed(self.steps_taken)}."
            )
        if self.wild_values:
            notes.append(
                f"These values lie far from all the others: {_listed(self.wild_values)}. They do "
                "not set the step, and their rows stay out of that column's effect. The model is "
                "still fitted to them, so check them for errors."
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

    def _check_has_no_step(self, column: Column) -> None:
        if self.steps.get(column.position) is not None:
            raise ValueError(
                f"step names column {column.name!r}, which is a category here: it is not numeric, "
                "has two values, or is encoded. Leave it out of `step`, or use `reference`."
            )

    def _reference_of(self, column: Column) -> int | None:
        """The code of the level that the user chose as this column's reference, if any."""
        if column.position not in self.references:
            return None
        return column.code_of(self.references[column.position], "reference")

    def _of_category(self, feature: Feature) -> Variation:
        column = feature.column
        self._check_has_no_step(column)
        baseline = self._reference_of(column)
        if baseline is None:
            baseline = int(np.bincount(column.codes[column.codes >= 0]).argmax())

        codes = np.arange(len(column.levels))
        variation = level_variation(feature, codes, _LEAVE_OUT)
        for code, level in enumerate(column.levels):
            if code != baseline:
                name = f"{column.name}: {level} - {column.levels[baseline]}"
                variation.contrasts.append(Contrast(name, code, baseline))
        return variation

    def _of_complete_set(self, feature: Feature, features: list[Feature]) -> list[Variation]:
        """A dummy against its set's reference, which is listed only if no other one is."""
        assert feature.dummies is not None
        self._check_has_no_step(feature.column)
        named = [each for each in feature.dummies.columns if self._reference_of(each) == 1]
        reference = named[0] if named else most_frequent(feature.dummies.columns)
        if reference is feature.column:
            if sum(each.dummies is feature.dummies for each in features) > 1:
                return []
            reference = most_frequent(feature.other_dummies)

        variation = level_variation(feature, np.arange(2), _LEAVE_OUT, reference)
        variation.contrasts.append(Contrast(f"{feature.column.name} - {reference.name}", 1, 0))
        return [variation]

    def _of_number(self, column: Column) -> Variation:
        if column.position in self.references:
            raise ValueError(
                f"reference names column {column.name!r}, which is a number here. To compare its "
                "values as levels, add it to `categorical_features`."
            )
        given = self.steps.get(column.position, self.common_step)
        step = step_along(column, None if given is None else float(given))
        self.wild_values += [f"{value:g} in {column.name}" for value in step.wild_values]
        shown = f"{step.size:,.0f}" if step.size >= 100 else f"{step.size:.3g}"
        if self.per_step:
            # The user's own step is named in full, and a standard deviation is rounded.
            size = shown.replace(",", "") if given is None else f"{step.size:.12g}"
            whole_step = Contrast(f"{column.name}: +{size}", scenario=1, baseline=0)
            return replace(step.variation, contrasts=[whole_step])

        if given == 0:
            self.derivatives.append(column.name)
        else:
            self.steps_taken.append(f"{shown} in {column.name}")
        return step.variation


def _listed(phrases: list[str], max_shown: int = 12) -> str:
    more = f" and {len(phrases) - max_shown:,} more" if len(phrases) > max_shown else ""
    return ", ".join(phrases[:max_shown]) + more

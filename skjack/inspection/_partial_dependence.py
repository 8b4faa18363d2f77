"""Partial dependence: the mean prediction along a column, with a band."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from sklearn.dummy import DummyRegressor

from .._arguments import check_choice, check_count, check_memory
from .._call import Call
from .._exceptions import DataError
from .._refits import Workers
from .._results.curves import JackknifeCurves, on_curves
from .._results.records import Caption, Curve
from .._sample.frames import has_integer_dtype, numbers_like
from .._sample.named_columns import Column, Columns
from .._statistics.responses import ResponseStatistic
from .._statistics.variations import Contrast, Variation
from .._typing import CV, Algorithm, Array, Data, Estimator, Features, Freeze, MemoryLike, Seed
from ._averages import InspectionRequest, ResponseMethod, inspect_model
from ._features import Feature, check_can_vary, level_variation, most_frequent, numbers_read_as_text

# A category with more levels than this is taken for free text or an identifier.
_MAX_LEVELS = 200
_MAX_ROUNDING = 1e-3  # As a share of the distance between two points.
_BYTES_PER_POINT = 1500  # A point has three texts, and a value and a shift in each replicate.


def partial_dependence(
    estimator: Estimator,
    X: Data,
    y: Data,
    features: Features,
    *,
    grid_resolution: int = 20,
    percentiles: tuple[float, float] = (0.05, 0.95),
    custom_values: Mapping[Any, Any] | None = None,
    centered: bool = False,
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
) -> JackknifeCurves:
    """A model's mean prediction as one column runs over a grid, with error bars.

    At each point of the grid, every row is given that value and keeps its other columns. The
    estimate is that of scikit-learn's `partial_dependence` with `method="brute"`.

    Parameters
    ----------
    estimator : scikit-learn regressor, classifier or pipeline
        Fitted or not. It is cloned and refitted, and never changed. The refits repeat the early
        stop of a fitted boosting model, and a finding says if they are another model.
    X : array, pandas or polars frame of shape (n_rows, n_features)
        The training rows, as the model takes them.
    y : array-like of shape (n_rows,) or (n_rows, n_outputs)
        What the model predicts.
    features : str, int or list of those
        The columns of X, by name or position. Each gets a curve of its own, from the same refits.
    grid_resolution : int, default=20
        The number of evenly spaced points on a number's grid. A column with fewer distinct values
        uses those, and a category uses its levels. An integer column's grid is rounded.
    percentiles : tuple of two floats, default=(0.05, 0.95)
        The quantiles, between 0 and 1, at which a number's grid starts and ends.
    custom_values : dict, default=None
        The grid of some columns, by column, in place of the default.
    centered : bool, default=False
        Subtract each curve's mean. That removes the error that all its points share, so the band
        shows how well the curve's shape is known.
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
    JackknifeCurves
        Its components are the points of all the curves, end to end. `grid_` has their positions,
        and `curves_` the name of each one's curve.

    See Also
    --------
    marginal_effects : One number for each column.
    skjack.plot_curves : Draw the result.

    Notes
    -----
    Each interval is for what this model finds, on average, when it is fitted to this many rows.
    It is not a causal effect, and it does not cover the model's own bias.

    References
    ----------
    Friedman, "Greedy Function Approximation: A Gradient Boosting Machine", Annals of Statistics
    29(5), 2001, section 8.2.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.neighbors import KNeighborsRegressor
    >>> from skjack.inspection import partial_dependence
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> grids = {"bmi": [-0.05, 0.0, 0.05]}
    >>> curve = partial_dependence(KNeighborsRegressor(20), X, y, "bmi", custom_values=grids)
    >>> curve.estimate_.round()
    array([132., 147., 164.])
    >>> low, high = curve.confidence_interval(simultaneous=True)
    >>> bool(high[0] < low[2])
    True
    """
    check_choice("centered", centered, (False, True))
    n_points = check_count("grid_resolution", grid_resolution, 2)
    # Each point has a name and a description, and a value in every replicate.
    check_memory(2000 * n_points, f"A grid of {n_points:,} points", "Lower grid_resolution.")
    _check_percentiles(percentiles)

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
    chosen = columns.find_all(features, "features")
    if not chosen:
        raise ValueError("features is empty. Name at least one column of X.")
    custom = _custom_grids(columns, custom_values)
    for feature in chosen:
        check_can_vary(feature)

    grids: list[Array] = []

    def plan(features: list[Feature]) -> list[Variation]:
        variations = []
        for feature in features:
            given = custom.get(feature.column.position)
            if feature.is_category:
                grid, variation = _along_levels(feature, given)
            else:
                grid, variation = _along_numbers(feature.column, given, n_points, percentiles)
            grids.append(grid)
            variations.append(variation)
        return variations

    request = InspectionRequest(
        estimator,
        categorical_features,
        response_method,
        max_samples,
        freeze,
        algorithm,
        random_state,
    )
    inspection = inspect_model(call, request, columns, chosen, plan, center=centered)

    quantity = f"Mean {inspection.response_name}"
    caption = Caption(f"{quantity}, centered" if centered else quantity, shows_pvalues=centered)
    curves = _curves_of(inspection.statistic, chosen, grids)
    return call.finish(on_curves(inspection.result(caption), *curves))


def _check_percentiles(percentiles: Any) -> None:
    try:
        low, high = percentiles
        is_valid = 0 <= low < high <= 1
    except (TypeError, ValueError):
        is_valid = False
    if not is_valid:
        raise ValueError(
            "percentiles must be two increasing numbers between 0 and 1, such as (0.05, 0.95); "
            f"got {percentiles!r}."
        )


def _custom_grids(columns: Columns, given: Any) -> dict[int, list[Any]]:
    grids = {}
    for position, values in columns.by_position(given, "custom_values").items():
        name = columns.all[position].name
        what = f"A grid of {np.size(values):,} points"
        check_memory(_BYTES_PER_POINT * np.size(values), what, "Give fewer custom_values.")
        if np.ndim(values) != 1 or len(values) == 0:
            raise ValueError(
                f"custom_values for column {name!r} must be a list of at least one value; got "
                f"{values!r:.80}."
            )
        grids[position] = list(dict.fromkeys(values))
    return grids


def _along_levels(feature: Feature, given: list[Any] | None) -> tuple[Array, Variation]:
    """A category's grid, and the variation that sets it to each level."""
    column = feature.column
    if given is not None:
        codes = np.array([column.code_of(level, "custom_values") for level in given])
    elif column.n_distinct <= _MAX_LEVELS:
        codes = np.arange(column.n_distinct)
    else:
        raise DataError(
            numbers_read_as_text([column])
            or f"Column {column.name!r} is a category with {column.n_distinct:,} levels, or free "
            f"text. Choose some levels with custom_values={{{column.name!r}: [...]}}."
        )

    is_in_complete_set = feature.dummies is not None and feature.dummies.is_complete
    baseline = most_frequent(feature.other_dummies) if is_in_complete_set else None
    grid = np.fromiter((column.levels[code] for code in codes), dtype=object)
    variation = level_variation(feature, codes, "leave it out with `custom_values`", baseline)
    variation.contrasts = [Contrast(f"{column.name}={level}", i) for i, level in enumerate(grid)]
    return grid, variation


def _along_numbers(
    feature: Column, given: list[Any] | None, n_points: int, percentiles: tuple[float, float]
) -> tuple[Array, Variation]:
    """A number's grid, and the variation that sets it to each point."""
    if given is None:
        grid = _default_grid(feature, n_points, percentiles)
    else:
        try:
            grid = np.array(given, dtype=np.float64)
        except (TypeError, ValueError):
            grid = np.array([np.nan])
        if not np.isfinite(grid).all():
            raise ValueError(
                f"Column {feature.name!r} holds numbers, so its custom_values must be finite "
                f"numbers; got {given!r:.80}."
            )

    labels = _distinct_labels(grid)
    # The column's own dtype is kept, unless it would round a point by a visible amount.
    tolerance = _MAX_ROUNDING * np.diff(np.sort(grid)).min(initial=np.nanstd(feature.numbers))
    variation = Variation(
        feature.position,
        numbers_like(feature.data, grid, tolerance),
        [f"{feature.name!r} set to {label}" for label in labels],
        "That value may lie outside the domain that the model accepts for this column, given the "
        "others. Choose the grid with `custom_values` or `percentiles`",
        [Contrast(f"{feature.name}={label}", i) for i, label in enumerate(labels)],
    )
    return grid, variation


def _default_grid(feature: Column, n_points: int, percentiles: tuple[float, float]) -> Array:
    """scikit-learn's grid, from the values that are not missing."""
    if feature.n_distinct < n_points:
        return feature.distinct_numbers

    ordered = np.sort(feature.numbers[~np.isnan(feature.numbers)])
    ranks = np.arange(len(ordered), dtype=np.float64)
    low, high = np.interp(_ranks_of_ends(len(ordered), tuple(percentiles)), ranks, ordered)
    if low == high:
        raise ValueError(
            f"Column {feature.name!r} is {low:g} at both percentiles, {percentiles}, so they give "
            "no grid. Use percentiles=(0, 1), or custom_values."
        )
    grid = np.linspace(low, high, n_points)
    return np.unique(np.round(grid)) if has_integer_dtype(feature.data) else grid


@lru_cache(maxsize=32)
def _ranks_of_ends(n_values: int, percentiles: tuple[float, ...]) -> Array:
    """The fractional ranks at which scikit-learn's grid starts and ends.

    Its rule for quantiles changed in 1.10, so the installed version is asked. It gets ranks
    because it refuses values that are close together, such as those of a column in tiny units.
    """
    # This import loads every ensemble, which would slow the start of each worker.
    from sklearn import inspection

    ranks = np.arange(n_values, dtype=np.float64)
    X = ranks[:, None]
    model = DummyRegressor().fit(X, ranks)
    curve = inspection.partial_dependence(model, X, [0], percentiles=percentiles, grid_resolution=2)
    return np.asarray(curve["grid_values"][0])


def _distinct_labels(grid: Array) -> list[str]:
    """The points as text, with no more digits than it takes to tell them apart."""
    for n_digits in range(4, 18):
        labels = [
            np.format_float_positional(point, n_digits, fractional=False, trim="-")
            if point % 1
            else f"{point:.0f}"
            for point in grid
        ]
        if len(set(labels)) == len(labels):
            break
    return labels


def _curves_of(
    statistic: ResponseStatistic, features: list[Column], grids: list[Array]
) -> tuple[Array, Array, list[Curve]]:
    """Each component's position and the name of its curve, and how to draw each curve."""
    averages = statistic.averages
    names = iter(averages.names([feature.name for feature in features]))
    curves = []
    points = []
    point_curves = []
    for output in averages.output_names:
        for subgroup in averages.subgroup_names:
            legend_label = ", ".join(part for part in (output, subgroup) if part)
            for feature, grid in zip(features, grids):
                curves.append(Curve(next(names), feature.name, legend_label, grid.dtype == object))
                points += grid.tolist()
                point_curves += [curves[-1].name] * len(grid)

    is_numeric = all(feature.kind == "number" for feature in features)
    grid = np.fromiter(points, dtype=np.float64 if is_numeric else object)[statistic.present]
    curve_names = np.array(point_curves, dtype=object)[statistic.present]
    return grid, curve_names, [curve for curve in curves if curve.name in curve_names]

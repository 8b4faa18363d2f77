"""Plots of replicates, influence, prediction intervals and null distributions."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from .._exceptions import format_items
from .._models.structure import innermost
from .._results.bootstrap import BootstrapMixin
from .._results.components import position_of_component
from .._results.jackknife import JackknifeMixin
from .._results.permutation import PermutationResult
from .._results.short_names import numbered_repeats
from .._statistics.attributes import interval_model
from .._typing import Data
from .canvas import axes_or_new, label_points, legend_below, plot_text, shared_bins

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._estimators.jackknife_regressor import JackknifeRegressor

Result: TypeAlias = JackknifeMixin | BootstrapMixin

_MAX_MARKS = 2000  # A figure is about as many pixels wide.
_N_LABELLED = 5
_MAX_LEGEND_LENGTH = 70


def plot_replicates(
    *results: Result, component: int | str = 0, inflate: bool = True, ax: "Axes | None" = None
) -> "Axes":
    """Draw histograms of each result's replicates.

    Parameters
    ----------
    *results : fitted JackknifeEstimator, BootstrapEstimator or JackknifeResult
        Each gets a histogram, on the same bins.
    component : int or str, default=0
        A flattened component, by position or name.
    inflate : bool, default=True
        Spread a jackknife's replicates about their mean by the square root of its variance
        factor, so that their spread is the standard error and they can lie over a bootstrap's.
    ax : matplotlib Axes, default=None
        Where to draw. None makes a new figure.

    Returns
    -------
    matplotlib Axes
        The Axes that were drawn on.

    See Also
    --------
    plot_influence : See which row each of a jackknife's replicates belongs to.

    Examples
    --------
    >>> import numpy as np
    >>> from skjack import BootstrapEstimator, JackknifeEstimator, plot_replicates
    >>> x = np.random.default_rng(0).normal(size=50)
    >>> jackknife = JackknifeEstimator(np.mean).fit(x)
    >>> bootstrap = BootstrapEstimator(np.mean, random_state=0).fit(x)
    >>> plot_replicates(jackknife, bootstrap).get_ylabel()
    'density'
    """
    samples = []
    labels = default_labels(check_results(results))
    for i, result in enumerate(results):
        position = position_of_component(result.statistic_names_, component)
        values = result.replicates_.reshape(result.n_replicates_, -1)[:, position]
        if inflate and isinstance(result, JackknifeMixin):
            moments = result._moments()
            spread = moments.deviations()[:, position] * np.sqrt(moments.n_kept)
            values = np.nanmean(values) + spread
            labels[i] = f"{labels[i]}, inflated"
        samples.append(values[~np.isnan(values)])
        if not len(samples[-1]):
            raise ValueError(f"Component {component!r} is absent from a replicate. Pick another.")

    ax = axes_or_new(ax)
    from matplotlib.colors import to_rgba

    bins, tail_note = shared_bins(samples)
    for i, (values, label) in enumerate(zip(samples, labels)):
        density = np.histogram(values, bins)[0] / len(values) / np.diff(bins)
        # With an outline, no histogram hides another.
        outline: dict[str, Any] = {"edgecolor": f"C{i}", "linewidth": 1.2}
        # Before 3.9.1, matplotlib cannot read a pair such as ("C0", 0.3) as a colour.
        facecolor = to_rgba(f"C{i}", alpha=0.3)
        ax.stairs(density, bins, fill=True, facecolor=facecolor, label=label, **outline)

    first = results[0]
    position = position_of_component(first.statistic_names_, component)
    ax.axvline(np.ravel(first.estimate_)[position], color="0.4", linestyle="--", label="estimate")
    ax.set(xlabel=plot_text(first.statistic_names_[position]) + tail_note, ylabel="density")
    legend_below(ax)
    return ax


def plot_influence(
    result: JackknifeMixin, component: int | str = 0, ax: "Axes | None" = None
) -> "Axes":
    """Draw how far deleting each row or group moves the estimate, and label the five largest.

    Parameters
    ----------
    result : fitted JackknifeEstimator or JackknifeResult
        The jackknife whose deletions are drawn.
    component : int or str, default=0
        A flattened component, by position or name.
    ax : matplotlib Axes, default=None
        Where to draw. None makes a new figure.

    Returns
    -------
    matplotlib Axes
        The Axes that were drawn on.

    See Also
    --------
    JackknifeEstimator.influence : The largest ones in a table, over all components.

    Examples
    --------
    >>> import numpy as np
    >>> from skjack import JackknifeEstimator, plot_influence
    >>> mean = JackknifeEstimator(np.mean).fit([2, 4, 4, 4, 5, 5, 7, 9])
    >>> plot_influence(mean).get_ylabel()
    'shift in standard errors'
    """
    check_results([result])
    if not isinstance(result, JackknifeMixin):
        raise ValueError("plot_influence needs a jackknife: a bootstrap deletes no single unit.")
    position = position_of_component(result.statistic_names_, component)
    noun = result._record.deletions.noun
    se = np.ravel(result.se_)[position]
    shifts = np.nan_to_num(result._moments().shifts[:, position] / (se if se > 0 else 1))

    # With many units, one line spans the extremes of each stretch of neighbours.
    starts = np.arange(0, len(shifts), math.ceil(len(shifts) / _MAX_MARKS))
    low = np.minimum.reduceat(shifts, starts)
    high = np.maximum.reduceat(shifts, starts)
    ax = axes_or_new(ax)
    width = np.clip(200 / len(starts), 0.6, 4)
    ax.vlines(starts, np.minimum(low, 0), np.maximum(high, 0), linewidth=width)
    ax.axhline(0, color="0.6", linewidth=0.8)

    largest = np.argsort(-np.abs(shifts), kind="stable")[:_N_LABELLED]
    top = largest[shifts[largest] != 0]
    ax.plot(top, shifts[top], "o", color="C1", markersize=4)
    points = [(each, shifts[each], result.replicate_labels_[each]) for each in top]
    label_points(ax, points, len(shifts))

    ax.locator_params(axis="x", integer=True)
    ax.set_xlabel(f"deleted {noun}, by position")
    ax.set_ylabel("shift in standard errors" if se > 0 else "shift")
    ax.set_title(f"Influence on {plot_text(result.statistic_names_[position])}", size=10)
    return ax


def plot_prediction_intervals(
    regressor: "JackknifeRegressor",
    X: Data,
    y: Data = None,
    ax: "Axes | None" = None,
    *,
    confidence_level: float = 0.95,
) -> "Axes":
    """Draw the prediction intervals of new rows, in the order of their predictions.

    Parameters
    ----------
    regressor : fitted JackknifeRegressor
        Alone, or as the last step of a pipeline.
    X : array-like of shape (n_rows, n_features)
        The new rows.
    y : array-like of shape (n_rows,), default=None
        The observed values, to mark as inside or outside. At most 2,000 rows are drawn, evenly
        spaced; the share that is covered counts all.
    ax : matplotlib Axes, default=None
        Where to draw. None makes a new figure.
    confidence_level : float, default=0.95
        The level of the intervals, strictly between 0 and 1.

    Returns
    -------
    matplotlib Axes
        The Axes that were drawn on.

    See Also
    --------
    JackknifeRegressor.predict_interval : The intervals as numbers.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.linear_model import Ridge
    >>> from skjack import JackknifeRegressor, plot_prediction_intervals
    >>> X, y = load_diabetes(return_X_y=True)
    >>> model = JackknifeRegressor(Ridge(0.1)).fit(X[:400], y[:400])
    >>> plot_prediction_intervals(model, X[400:], y[400:]).get_xlabel()
    'rows, in the order of their predictions'
    """
    y_name = str(getattr(y, "name", None) or "y")
    regressor, X = interval_model(regressor, X)
    low, high = map(np.ravel, regressor.predict_interval(X, confidence_level))
    if len(low) != np.shape(X)[0] or (y is not None and np.size(y) != len(low)):
        raise ValueError("plot_prediction_intervals needs one output, and one y for each row of X.")
    predictions = np.ravel(regressor.predict(X))
    ranks = np.arange(0, len(low), math.ceil(len(low) / _MAX_MARKS))
    rows = np.argsort(predictions)[ranks]

    ax = axes_or_new(ax)
    width = np.clip(500 / len(rows), 0.6, 8)  # Many bars must overlap, or they show stripes.
    label = f"{100 * confidence_level:g}% interval"
    ax.vlines(ranks, low[rows], high[rows], color="#a9cbe3", linewidth=width, label=label)
    ax.plot(ranks, predictions[rows], ".-" if len(rows) < 50 else "-", label="prediction")
    if y is not None:
        y = np.ravel(y)
        inside = (low <= y) & (y <= high)
        for which, style, word in ((inside, ".k", "inside"), (~inside, "xC3", "outside")):
            shown = which[rows]
            label = f"observed, {word} ({which.mean():.0%})"
            ax.plot(ranks[shown], y[rows][shown], style, markersize=4, label=label)

    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="rows, in the order of their predictions", ylabel=plot_text(y_name))
    legend_below(ax, n_columns=2)
    return ax


def plot_null_distribution(
    test: PermutationResult, ax: "Axes | None" = None, *, component: int | str = 0
) -> "Axes":
    """Draw the statistic over a permutation test's arrangements, and its observed value.

    Parameters
    ----------
    test : PermutationResult
        What `permutation_test` returned.
    ax : matplotlib Axes, default=None
        Where to draw. None makes a new figure.
    component : int or str, default=0
        A flattened component, by position or name.

    Returns
    -------
    matplotlib Axes
        The Axes that were drawn on.

    See Also
    --------
    permutation_test : Run the test.

    Examples
    --------
    >>> import numpy as np
    >>> from skjack import permutation_test, plot_null_distribution
    >>> test = permutation_test(np.mean, [3, 1, 4, 1, 5, -2], permute="signs")
    >>> plot_null_distribution(test).get_ylabel()
    'arrangements'
    """
    if not hasattr(test, "null_distribution"):
        raise ValueError(f"Expected the result of permutation_test; got {type(test).__name__}.")
    position = position_of_component(test.statistic_names, component)
    null = test.null_distribution.reshape(len(test.null_distribution), -1)[:, position]
    observed = np.ravel(test.statistic)[position]

    ax = axes_or_new(ax)
    bins, tail_note = shared_bins([null])
    label = f"{len(null):,} arrangements"
    if test.exact:
        label = f"all {label}"
    ax.stairs(np.histogram(null, bins)[0], bins, fill=True, alpha=0.6, label=label)

    label = f"observed {observed:.4g}, p = {np.ravel(test.pvalue)[position]:.3g}"
    ax.axvline(observed, color="C3", label=label)
    if np.isfinite(observed):  # At an end of the axis, the frame would hide the line.
        low, high = ax.get_xlim()
        margin = 0.03 * (high - low)
        ax.set_xlim(min(low, observed - margin), max(high, observed + margin))
    ax.set(xlabel=plot_text(test.statistic_names[position]) + tail_note, ylabel="arrangements")
    legend_below(ax, n_columns=2)
    return ax


def check_results(results: Sequence[Any]) -> Sequence[Result]:
    """The results, or an error if any is not a fitted jackknife or bootstrap."""
    if not results or not all(hasattr(result, "estimate_") for result in results):
        raise ValueError(
            "Expected fitted jackknife or bootstrap results; got "
            f"{format_items(type(result).__name__ for result in results) or 'none'}. Call fit "
            "first."
        )
    return results


def default_labels(results: Sequence[Result]) -> list[str]:
    """For a legend: how each result was resampled, and its model if they differ in that."""
    models = [
        type(innermost(result.estimator_)).__name__ if hasattr(result, "estimator_") else ""
        for result in results
    ]
    labels = []
    for result, model in zip(results, models):
        if isinstance(result, JackknifeMixin):
            label = f"jackknife, {result._record.deletions.description}"
        else:
            label = f"bootstrap, {result._record.description}"
        if len(set(models)) > 1 and hasattr(result, "estimator_"):
            label = f"{model}: {label}"
        labels.append(label[:_MAX_LEGEND_LENGTH])
    return numbered_repeats(labels)

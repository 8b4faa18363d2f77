"""Draw the prediction intervals of new rows."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .._sample.frames import name_of
from .._statistics.attributes import interval_model
from .._typing import Data
from .canvas import MAX_MARKS, axes_or_new, legend_below, plot_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._estimators.jackknife_regressor import JackknifeRegressor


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
    y_name = str(name_of(y) or "y")
    regressor, X = interval_model(regressor, X)
    low, high = map(np.ravel, regressor.predict_interval(X, confidence_level))
    if len(low) != np.shape(X)[0] or (y is not None and np.size(y) != len(low)):
        raise ValueError("plot_prediction_intervals needs one output, and one y for each row of X.")
    predictions = np.ravel(regressor.predict(X))
    ranks = np.arange(0, len(low), math.ceil(len(low) / MAX_MARKS))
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

"""Draw the prediction intervals of new rows."""

import math
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from .._results.prediction import IntervalMethod
from .._sample.containers import as_container, check_length
from .._sample.frames import as_floats, is_missing, kind_of, name_of
from .._sample.named_columns import Columns
from .._sample.times import local_datetimes
from .._statistics.attributes import interval_model
from .._typing import Array, Data
from .canvas import HEIGHT_WITHOUT_LEGEND, MAX_MARKS, axes_or_new, plot_text
from .layout import finish_with_legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._estimators.jackknife_regressor import JackknifeRegressor

_TINT_OF_BAND = 0.4


def plot_prediction_intervals(
    regressor: "JackknifeRegressor",
    X: Data,
    y: Data = None,
    ax: "Axes | None" = None,
    *,
    confidence_level: float = 0.95,
    method: IntervalMethod = "plus",
    x: Data = None,
) -> "Axes":
    """Draw the prediction intervals of new rows, in the order of their predictions or along `x`.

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
    method : {"plus", "minmax", "base", "scaled"}, default="plus"
        The kind of interval, as in `JackknifeRegressor.predict_interval`.
    x : str, int or array-like of shape (n_rows,), default=None
        A column of X, or a number or date for each row, to draw the intervals along.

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
    along = None if x is None else _positions_along(x, X)
    regressor, X = interval_model(regressor, X)
    low, high = map(np.ravel, regressor.predict_interval(X, confidence_level, method=method))
    if len(low) != np.shape(X)[0] or (y is not None and np.size(y) != len(low)):
        raise ValueError("plot_prediction_intervals needs one output, and one y for each row of X.")
    predictions = np.ravel(regressor.predict(X))
    ranks = np.arange(0, len(low), math.ceil(len(low) / MAX_MARKS))

    owns_figure = ax is None
    ax = axes_or_new(ax, HEIGHT_WITHOUT_LEGEND)
    label = f"{100 * confidence_level:g}% interval"
    band_colour, ink = _colours(ax)
    if along is None:
        x_name = "rows, in the order of their predictions"
        rows = np.argsort(predictions)[ranks]
        places = ranks
        width = np.clip(500 / len(rows), 0.6, 8)  # Many bars must overlap, or they show stripes.
        ax.vlines(places, low[rows], high[rows], color=band_colour, linewidth=width, label=label)
        ax.locator_params(axis="x", integer=True)
    else:
        x_name, positions = along
        rows = np.argsort(positions, kind="stable")[ranks]
        places = positions[rows]
        ax.fill_between(places, low[rows], high[rows], color=band_colour, label=label)
        if places.dtype.kind == "M":
            _shorten_dates(ax)

    ax.plot(places, predictions[rows], ".-" if len(rows) < 50 else "-", label="prediction")
    if y is not None:
        y = np.ravel(y)
        inside = (low <= y) & (y <= high)
        kinds = (inside, ".", ink, "inside"), (~inside, "x", "C3", "outside")
        for which, marker, colour, word in kinds:
            shown = which[rows]
            label = f"observed, {word} ({which.mean():.0%})"
            ax.plot(places[shown], y[rows][shown], marker, color=colour, markersize=4, label=label)

    ax.set(xlabel=x_name, ylabel=plot_text(y_name))
    finish_with_legend(ax, owns_figure)
    return ax


def _colours(ax: "Axes") -> tuple[Any, Any]:
    """The colours of the band and of the observed values, which suit a light or a dark style.

    The band is opaque, since bars that overlap would otherwise show stripes.
    """
    from matplotlib.colors import to_rgb

    blue, background = np.array([to_rgb("tab:blue"), to_rgb(ax.get_facecolor())])
    return tuple(background + _TINT_OF_BAND * (blue - background)), ax.title.get_color()


def _positions_along(x: Data, X: Data) -> tuple[str, Array]:
    """The name of the axis, and each row's number or date."""
    X = as_container(X, "X")
    name = name_of(x)
    if isinstance(x, str | Integral):
        column = Columns(X).find(x, "x")
        name = column.name
        x = column.data
    values = as_container(x, "x")
    check_length("x", values, X.shape[0])

    kind = kind_of(values) if len(values.shape) == 1 else "other"
    if kind not in ("number", "date") or is_missing(values).any():
        raise ValueError(
            "x must hold one number or date for each row, with none missing. Convert dates that "
            "are text, as pandas.to_datetime does."
        )
    positions = as_floats(values) if kind == "number" else local_datetimes(values)
    return plot_text(name or ("x" if kind == "number" else "date")), positions


def _shorten_dates(ax: "Axes") -> None:
    """Whole dates are so long that their labels overlap."""
    from matplotlib import dates

    formatter: Any = dates.ConciseDateFormatter  # It has no type annotations.
    ax.xaxis.set_major_formatter(formatter(ax.xaxis.get_major_locator()))

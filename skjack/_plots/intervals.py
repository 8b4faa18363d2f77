"""Draw estimates with their intervals, one component to a line."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from .._arguments import check_choice
from .._results.bootstrap import BootstrapMixin
from .._results.components import Components
from .._results.records import Caption
from .._results.summary import Summary
from .._typing import Array, Distribution
from .canvas import (
    DROPPED_COLOUR,
    KEY_OF_DROPPED,
    N_COLOURS,
    axes_or_new,
    axis_label,
    check_labels,
    label_lines,
    mark_no_interval,
    plot_texts,
)
from .layout import Layout, new_legend
from .lines import Lines, lines_of_components, lines_of_results, select
from .results import Result, check_results, default_labels, names_of_single_numbers

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

    from .._estimators.search import JackknifeSearchCV

_MARGIN = 0.9  # The inches of a figure's height that are not its lines.
_MARKERS = "os^D"  # When the colours run out, the marker changes.


def plot_intervals(
    *results: "Result | JackknifeSearchCV",
    components: Components = None,
    labels: Sequence[str] | None = None,
    confidence_level: float = 0.95,
    distribution: Distribution = "auto",
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw a forest plot of each result's estimates and intervals, lined up by name.

    Parameters
    ----------
    *results : fitted JackknifeEstimator, BootstrapEstimator, JackknifeResult or JackknifeSearchCV
        A search or a leaderboard shows its entries from the best down, with those that are not
        tied hollow, and those that a race dropped grey. Permutation importances are sorted too.
        Several results that are single numbers get a line each.
    components : int or list of names or positions, default=None
        An int shows that many of those farthest from 0 in standard errors, or of a ranking's
        best; an intercept counts last. None is 40.
    labels : list of str, default=None
        Names each result in the legend, or beside its line if all are single numbers.
    confidence_level : float, default=0.95
        The level of the intervals, strictly between 0 and 1.
    distribution : {"auto", "t", "adjusted", "normal"}, default="auto"
        The distribution behind a jackknife's intervals. A bootstrap's interval is always BCa.
    ax : matplotlib Axes, default=None
        Where to draw. None makes a new figure.

    Returns
    -------
    matplotlib Axes
        The Axes that were drawn on.

    See Also
    --------
    plot_curves : Draw components that lie on curves.
    JackknifeEstimator.summary : The same numbers in a table.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.linear_model import Ridge
    >>> from skjack import JackknifeEstimator, plot_intervals
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> ax = plot_intervals(JackknifeEstimator(Ridge()).fit(X, y), components=3)
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['bmi', 's3', 's5']
    """
    measured = check_results([getattr(result, "result_", result) for result in results])
    check_labels(labels, len(results))
    check_choice("distribution", distribution, get_args(Distribution))
    tables = [_table_of(result, confidence_level, distribution) for result in results]
    captions = [result._record.caption for result in measured]
    selection = select(tables, measured[0].statistic_names_, captions, components)
    legend = default_labels(measured) if labels is None else list(map(str, labels))

    are_single = len(tables) > 1 and all(len(table["name"]) == 1 for table in tables)
    if are_single:
        names = names_of_single_numbers(measured) if labels is None else legend
        lines = lines_of_results(tables, selection.names, names)
    else:
        lines = lines_of_components(tables, selection.names)

    owns_figure = ax is None
    ax = axes_or_new(ax, max(2, _MARGIN + lines.height), lines.width)
    points = _draw_intervals(ax, tables, plot_texts(legend), lines)
    ax.set_xlabel(_x_label(tables, captions, confidence_level))
    if selection.title:
        ax.set_title(selection.title, size=10)
    label_lines(ax, lines.labels, lines.restyle)

    layout = Layout([ax], owns_figure).fit(min_height=lines.height)
    if are_single:
        # Each line has its name. The legend is kept, unseen, for programs that go on to use it.
        new_legend(ax, points, loc="lower left", bbox_to_anchor=ax.figure.bbox).set_visible(False)
    elif len(tables) > 1 or labels is not None:
        layout.add_legends([points])
    return ax


def _x_label(tables: list[Summary], captions: list[Caption], confidence_level: float) -> str:
    quantity = axis_label([caption.quantity for caption in captions])
    subject = "estimate and" if quantity == "estimate" else f"{quantity}, with its"
    keys = ["hollow: clearly behind the top one"] if "tied" in tables[0] else []
    if any(_is_dropped(table).any() for table in tables):
        keys.append(KEY_OF_DROPPED)
    key = "".join(f"\n({each})" for each in keys)
    return f"{subject} {100 * confidence_level:g}% interval{key}"


def _table_of(
    result: "Result | JackknifeSearchCV", confidence_level: float, distribution: Distribution
) -> Summary:
    if isinstance(result, BootstrapMixin):
        return result.summary(confidence_level)
    return result.summary(confidence_level, distribution=distribution)


def _is_dropped(table: Summary) -> Array:
    """Which rows are of candidates that did not finish a race."""
    n_folds = table.get("n_folds", np.ones(len(table["name"])))
    return np.asarray(n_folds < n_folds.max())


def _draw_intervals(
    ax: "Axes", tables: list[Summary], legend: list[str], lines: Lines
) -> list["Line2D"]:
    """Draw each table's intervals, and return its points for the legend."""
    points = []
    for i, (table, label, heights) in enumerate(zip(tables, legend, lines.heights)):
        rows = np.flatnonzero(~np.isnan(heights))
        x = table["estimate"][rows]
        y = heights[rows]

        n_rounds, number_of_colour = divmod(i, N_COLOURS)
        colour = f"C{number_of_colour}"
        marker = _MARKERS[n_rounds % len(_MARKERS)]
        is_dropped = _is_dropped(table)[rows]
        colours = np.where(is_dropped, DROPPED_COLOUR, colour).tolist()
        ax.hlines(y, table["low"][rows], table["high"][rows], color=colours or colour)
        points += ax.plot(x, y, marker, label=label, color=colour, markersize=4)
        is_bare = np.isnan(table["low"][rows])
        mark_no_interval(ax, x[is_bare], y[is_bare], colour, is_vertical=False)
        for height in y[np.isnan(x)]:
            place: dict[str, Any] = {"transform": ax.get_yaxis_transform(), "va": "center"}
            ax.text(0.01, height, "no value", size=7, color=colour, **place)
        if is_dropped.any():
            ax.plot(x[is_dropped], y[is_dropped], marker, color=DROPPED_COLOUR, markersize=4)
        if "tied" in table:
            is_beaten = ~table["tied"][rows]
            ax.plot(x[is_beaten], y[is_beaten], marker, color=ax.get_facecolor(), markersize=2)

    # The line at 0 is left out if it is so far off that it would squash the intervals.
    left, right = ax.get_xlim()
    if left - (right - left) < 0 < right + (right - left):
        ax.axvline(0, color="0.6", linewidth=0.8, zorder=0)
    ax.set_ylim(len(lines.labels) - 0.5, -0.5)
    return points

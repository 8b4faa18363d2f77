"""Draw estimates with their intervals, one component to a line."""

from collections.abc import Sequence
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from .._arguments import check_count
from .._results.bootstrap import BootstrapMixin
from .._results.components import Components, positions_of_components
from .._results.short_names import numbered_repeats
from .._results.summary import Summary
from .._typing import Array, Distribution
from .candidates import CandidateLabels
from .canvas import (
    WIDTH_IN_INCHES,
    axes_or_new,
    axis_label,
    check_labels,
    label_lines,
    legend_below,
    line_labels,
    mark_no_interval,
    n_lines_of_text,
    plot_text,
)
from .results import Result, check_results, default_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

    from .._estimators.search import JackknifeSearchCV

_MAX_INTERVALS = 40
_MIN_WIDTH_OF_AXES = 4.8
_HEIGHT_OF_HEADINGS = 0.8
_DROPPED_COLOUR = "0.6"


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
    components : int or list of names or positions, default=None
        An int shows that many of those farthest from 0 in standard errors, or of a ranking's
        best; an intercept counts last. None is 40.
    labels : list of str, default=None
        Names each result in the legend.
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
    tables = [_table_of(result, confidence_level, distribution) for result in results]
    captions = [result._record.caption for result in measured]
    is_ranking = all(caption.is_ranking for caption in captions)
    has_ties = "tied" in tables[0]

    strengths = _strengths(tables, is_ranking)
    is_by_strength = components is None or isinstance(components, Integral)
    if is_by_strength:
        n_shown = check_count("components", _MAX_INTERVALS if components is None else components, 1)
        shown = _strongest(strengths, n_shown, is_ranking)
        if captions[0].measures is not None and not has_ties:
            shown = _score_by_score(shown)
    else:
        # A position counts in the first result's own order, which a search's table does not keep.
        in_order = numbered_repeats(list(measured[0].statistic_names_))
        names = np.array([*dict.fromkeys([*in_order, *strengths])])
        shown = list(dict.fromkeys(names[positions_of_components(names, components)]))

    if candidates := CandidateLabels.of(tables, shown):
        ticks = candidates.lines
    else:
        ticks = line_labels(_without_shared_score(shown) if has_ties else shown)
    height = max(len(shown) * (0.14 + 0.08 * len(tables)), 0.17 * n_lines_of_text(ticks))
    width = WIDTH_IN_INCHES
    if candidates:
        height += _HEIGHT_OF_HEADINGS if candidates.widths else 0
        width = max(width, candidates.width_in_inches + _MIN_WIDTH_OF_AXES)
    ax = axes_or_new(ax, max(2, 1.2 + height), width)
    legend = default_labels(measured) if labels is None else list(map(plot_text, labels))
    points = _draw_intervals(ax, tables, legend, shown)

    quantity = axis_label([caption.quantity for caption in captions])
    subject = "estimate and" if quantity == "estimate" else f"{quantity}, with its"
    keys = ["hollow: clearly behind the top one"] if has_ties else []
    if any(_is_dropped(table).any() for table in tables):
        keys.append("grey: dropped from the race")
    key = "".join(f"\n({each})" for each in keys)
    ax.set_xlabel(f"{subject} {100 * confidence_level:g}% interval{key}")
    if is_by_strength and len(shown) < len(strengths):
        which = "farthest from 0, in standard errors"
        if is_ranking:
            which = "that are largest"
        elif has_ties:
            which = "that score best"
        ax.set_title(f"The {len(shown)} of {len(strengths):,} {which}", size=10)

    if len(tables) > 1 or labels is not None:
        legend_below(ax, labelled=points)
    label_lines(ax, ticks, candidates.set_as_table if candidates else None)
    return ax


def _score_by_score(names: list[str]) -> list[str]:
    """The same names, with the subgroups of each score together, where the eye can compare them."""
    scores = [name.partition(" | ")[0] for name in names]
    return sorted(names, key=lambda name: scores.index(name.partition(" | ")[0]))


def _without_shared_score(names: list[str]) -> list[str]:
    """The subgroups alone, if all the names are of one score. The axis has that."""
    scores, _, subgroups = zip(*(name.partition(" | ") for name in names))
    return list(subgroups) if len(set(scores)) == 1 and all(subgroups) else names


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


def _strengths(tables: list[Summary], is_ranking: bool) -> dict[str, float]:
    """For each component's name, how strong a claim it has in any table to a place in the plot."""
    strengths: dict[str, float] = {}
    for table in tables:
        if "rank" in table:
            values = 1 / table["rank"]
        elif is_ranking:
            values = table["estimate"]
        else:
            values = np.abs(table["estimate"]) / np.where(table["se"] > 0, table["se"], np.inf)
        for name, value in zip(numbered_repeats(list(table["name"])), values):
            strengths[name] = max(strengths.get(name, -np.inf), np.nan_to_num(value))
    return strengths


def _strongest(strengths: dict[str, float], n_shown: int, is_ranking: bool) -> list[str]:
    """The strongest names: in order of strength for a ranking, and otherwise in their own order."""
    # An intercept is the first to go: it is often so far from 0 as to squash the rest.
    ranked = sorted(strengths, key=lambda name: (name.endswith("intercept"), -strengths[name]))
    if is_ranking:
        return ranked[:n_shown]
    strongest = set(ranked[:n_shown])
    return [name for name in strengths if name in strongest]


def _draw_intervals(
    ax: "Axes", tables: list[Summary], legend: list[str], shown: list[str]
) -> list["Line2D"]:
    """Draw each table's intervals, and return its points for the legend."""
    points = []
    line_of = {name: line for line, name in enumerate(shown)}
    for i, (table, label) in enumerate(zip(tables, legend)):
        names = numbered_repeats(list(table["name"]))
        rows = [row for row, name in enumerate(names) if name in line_of]
        offset = 0.6 * ((i + 0.5) / len(tables) - 0.5)
        y = np.array([line_of[names[row]] for row in rows]) + offset
        x = table["estimate"][rows]

        colour = f"C{i}"
        is_dropped = _is_dropped(table)[rows]
        colours = np.where(is_dropped, _DROPPED_COLOUR, colour).tolist()
        ax.hlines(y, table["low"][rows], table["high"][rows], color=colours or colour)
        points += ax.plot(x, y, "o", label=label, color=colour, markersize=4)
        is_bare = np.isnan(table["low"][rows])
        mark_no_interval(ax, x[is_bare], y[is_bare], colour, is_vertical=False)
        if is_dropped.any():
            ax.plot(x[is_dropped], y[is_dropped], "o", color=_DROPPED_COLOUR, markersize=4)
        if "tied" in table:
            is_beaten = ~table["tied"][rows]
            ax.plot(x[is_beaten], y[is_beaten], "o", color="white", markersize=2)

    # The line at 0 is left out if it is so far off that it would squash the intervals.
    left, right = ax.get_xlim()
    if left - (right - left) < 0 < right + (right - left):
        ax.axvline(0, color="0.6", linewidth=0.8, zorder=0)
    ax.set_ylim(len(shown) - 0.5, -0.5)
    return points

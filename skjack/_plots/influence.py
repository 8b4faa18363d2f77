"""Draw how far each deletion moves an estimate."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .._results.components import position_of_component
from .._results.jackknife import JackknifeMixin
from .canvas import MAX_MARKS, axes_or_new, label_points, plot_text
from .layout import Layout
from .results import check_results

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_N_LABELLED = 5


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
    starts = np.arange(0, len(shifts), math.ceil(len(shifts) / MAX_MARKS))
    low = np.minimum.reduceat(shifts, starts)
    high = np.maximum.reduceat(shifts, starts)
    owns_figure = ax is None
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
    Layout([ax], owns_figure).fit()
    return ax

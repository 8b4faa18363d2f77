"""Draw curves with bands: partial dependence, a classifier's curves, and a search's scores."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from .._exceptions import format_items
from .._results.curves import JackknifeCurves, describe_area
from .._results.records import Curve
from .._tables.short_names import MAX_LENGTH, distinct_short_names
from .._typing import Array
from .canvas import (
    DROPPED_COLOUR,
    KEY_OF_DROPPED,
    N_COLOURS,
    axis_label,
    check_labels,
    mark_no_interval,
    new_figure,
    plot_texts,
)
from .layout import Layout

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._estimators.search import JackknifeSearchCV

_MAX_PANELS_ACROSS = 3
_MAX_LEVEL_CHARACTERS = 30  # More than this, over all the levels of a panel, are set at a slant.
_MAX_LABEL_LENGTH = 70
_SIDE_OF_SQUARE = 3.7
_OPACITY_OF_BAND = 0.2
_OPACITY_OF_ALL_BANDS = 0.8  # Many bands get fainter, or together they would hide the curves.
_REFERENCE: dict[str, Any] = {"color": "0.5", "linestyle": "--", "linewidth": 0.8, "zorder": 1}
_NAMES_OF_REFERENCES = {
    "roc": "chance",
    "precision-recall": "chance",
    "calibration": "perfect calibration",
}
_LINE_STYLES = ("-", "--", ":", "-.")


@dataclass
class _Line:
    """One curve of one result, ready to draw."""

    curve: Curve
    quantity: str
    grid: Array
    estimate: Array
    low: Array
    high: Array
    is_logarithmic: bool = False
    is_dropped: Array | None = None  # Which points are candidates that did not finish a race.
    result_label: str = ""
    subgroup_label: str = ""  # The curve's own label, short enough for a legend.
    area: str = ""  # The area under the curve with its interval, for the legend.

    @property
    def panel(self) -> tuple[str, str]:
        """What its two axes show. Lines that agree in that are drawn together."""
        return self.curve.x_label, self.curve.panel

    @property
    def label(self) -> str:
        parts = (self.result_label, self.subgroup_label)
        return ", ".join(part.replace("$", r"\$") for part in parts if part)

    @property
    def legend_entry(self) -> str:
        return ": ".join(filter(None, [self.label, self.area]))


def plot_curves(
    *results: "JackknifeCurves | JackknifeSearchCV",
    curves: str | Sequence[str] | None = None,
    labels: Sequence[str] | None = None,
    confidence_level: float = 0.95,
    simultaneous: bool = False,
    ax: "Axes | Sequence[Axes] | Array | None" = None,
) -> "Axes | Array":
    """Draw curves with shaded bands, or points with bars where the grid is categorical.

    Each feature gets a panel. Its classes, its subgroups and the several results share it. A
    classifier's curve also gets its reference line, and its area with an interval in the legend.
    Of a threshold curve, the shares have one panel and a cost has its own. With subgroups, each
    metric has its own.

    Parameters
    ----------
    *results : JackknifeCurves or fitted JackknifeSearchCV
        For a search in which one parameter varies, the curve is the score against that parameter.
    curves : str or list of str, default=None
        Which to draw, by their names in `curves_` or by their feature or metric. None is all.
    labels : list of str, default=None
        Names each result in the legend.
    confidence_level : float, default=0.95
        The level of the bands, strictly between 0 and 1.
    simultaneous : bool, default=False
        Draw bands that hold each whole curve at that level, and not only each point by itself.
    ax : matplotlib Axes or array of Axes, default=None
        Where to draw, with one Axes for each panel. None makes a new figure.

    Returns
    -------
    matplotlib Axes or ndarray of Axes
        One Axes for a single panel, and otherwise a flat array.

    See Also
    --------
    skjack.inspection.partial_dependence : Make curves from any model.
    skjack.metrics.roc_curve : Make curves from a classifier's predictions.
    plot_intervals : Draw components that lie on no curve.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.linear_model import Ridge
    >>> from skjack import JackknifeSearchCV, plot_curves
    >>> search = JackknifeSearchCV(Ridge(), {"alpha": [0.01, 0.1, 1, 10]})
    >>> ax = plot_curves(search.fit(*load_diabetes(return_X_y=True)))
    >>> ax.get_xlabel(), ax.get_xscale()
    ('alpha', 'log')
    """
    if not results:
        raise ValueError("plot_curves needs at least one JackknifeCurves or JackknifeSearchCV.")
    check_labels(labels, len(results))
    by_result = [_lines_of(result, confidence_level, simultaneous) for result in results]
    if labels is None:
        labels = _default_labels(by_result)

    lines = []
    for own_lines, label in zip(by_result, distinct_short_names(list(map(str, labels)))):
        for line in own_lines:
            line.result_label = label
            lines.append(line)
    lines = _selected(lines, curves)
    own_labels = [line.curve.legend_label for line in lines]
    for line, label in zip(lines, distinct_short_names(own_labels, _MAX_LABEL_LENGTH)):
        line.subgroup_label = label

    keys = list(dict.fromkeys(line.panel for line in lines))
    legend_labels = list(dict.fromkeys(line.label for line in lines))
    by_panel = [[line for line in lines if line.panel == each] for each in keys]
    share_y = len({line.quantity for line in lines}) == 1
    is_square = any(line.curve.kind for line in lines)
    panels = _panels(ax, len(keys), share_y, is_square)

    kind = "simultaneous" if simultaneous else "pointwise"
    x_labels = plot_texts([own_lines[0].curve.x_label for own_lines in by_panel])
    for panel, own_lines, x_label in zip(panels, by_panel, x_labels):
        _draw_panel(panel, own_lines, legend_labels)
        panel.set_xlabel(x_label)
        if ax is not None or not share_y or panel.get_subplotspec().is_first_col():
            quantity = axis_label([line.quantity for line in own_lines])
            panel.set_ylabel(f"{quantity}\n({100 * confidence_level:g}% {kind} intervals)")
        if own_lines[0].curve.kind:
            _finish_unit_square(panel, own_lines)
        elif own_lines[0].area or own_lines[0].curve.panel.startswith("difference"):
            panel.axhline(0, **_REFERENCE)

    layout = Layout(list(panels), owns_figure=ax is None)
    if is_square:
        labelled = [_labelled([panel], own_lines) for panel, own_lines in zip(panels, by_panel)]
        layout.fit(_SIDE_OF_SQUARE).add_legends(labelled, try_inside=True)
    elif any(line.legend_entry for line in lines):
        layout.fit().add_shared_legend(_labelled(list(panels), lines))
    else:
        layout.fit()
    return panels[0] if len(panels) == 1 else panels


def _default_labels(by_result: list[list[_Line]]) -> list[str]:
    """A number for each result, if any two of them share a panel."""
    panels = [panel for lines in by_result for panel in {line.panel for line in lines}]
    if len(set(panels)) == len(panels):
        return [""] * len(by_result)
    return [f"result {i + 1}" for i in range(len(by_result))]


def _lines_of(result: Any, confidence_level: float, simultaneous: bool) -> list[_Line]:
    if hasattr(result, "cv_results_") and hasattr(result, "result_"):
        return [_validation_curve(result, confidence_level, simultaneous)]
    if not isinstance(result, JackknifeCurves):
        raise ValueError(
            "plot_curves takes a JackknifeCurves, as partial_dependence or roc_curve returns, or a "
            f"fitted JackknifeSearchCV; got {type(result).__name__}. For other results, use "
            "plot_intervals."
        )

    low, high = result.confidence_interval(confidence_level, simultaneous=simultaneous)
    quantity = result._record.caption.quantity
    values = np.array([result.estimate_, low, high])
    lines = []
    for curve, points in zip(result._curves, result._families()):
        line = _Line(curve, curve.panel or quantity, result.grid_[points], *values[:, points])
        if curve.area is not None:
            line.area = describe_area(curve, confidence_level)
        lines.append(line)
    return lines


def _validation_curve(
    search: "JackknifeSearchCV", confidence_level: float, simultaneous: bool
) -> _Line:
    """A search's mean test score, against the one parameter that varies."""
    candidates = search.cv_results_["params"]
    names = dict.fromkeys(name for candidate in candidates for name in candidate)
    varying = [name for name in names if len({repr(each.get(name)) for each in candidates}) > 1]
    if len(varying) != 1:
        raise ValueError(
            "A validation curve needs a search in which exactly one parameter varies; here that "
            f"is {format_items(varying) or 'none'}. Use plot_intervals(search), which shows any "
            "grid."
        )

    name = varying[0]
    grid = np.fromiter((candidate.get(name) for candidate in candidates), dtype=object)
    is_numeric = all(
        isinstance(value, Real) and not isinstance(value, bool) and np.isfinite(float(value))
        for value in grid
    )
    low, high = search.result_.confidence_interval(confidence_level, simultaneous=simultaneous)
    curve = Curve(name, name, "", is_categorical=not is_numeric)
    values = np.array([search.result_.estimate_, low, high])
    line = _Line(curve, _name_of_score(search), grid, *values)
    line.is_logarithmic = is_numeric and _is_logarithmic(grid.astype(float))
    n_folds = search.cv_results_.get("n_folds", np.ones(1))
    if np.ptp(n_folds):
        line.is_dropped = n_folds < n_folds.max()
    return line


def _name_of_score(search: "JackknifeSearchCV") -> str:
    # A search that release 1.1 stored has no caption.
    return search.result_._record.caption.quantity or "Cross-validated score"


def _is_logarithmic(grid: Array) -> bool:
    """Whether the values are spaced more evenly on a log axis than on a linear one."""
    values = np.unique(grid)
    if len(values) < 3 or values[0] <= 0:
        return False

    def largest_share(positions: Array) -> float:
        return float(np.diff(positions).max() / np.ptp(positions))

    return largest_share(np.log(values)) < largest_share(values)


def _selected(lines: list[_Line], curves: str | Sequence[str] | None) -> list[_Line]:
    """The lines that `curves` names, in that order."""
    if curves is None:
        return lines
    selected: dict[int, _Line] = {}
    for name in np.array(curves, dtype=object, ndmin=1):
        matches = [line for line in lines if name in _names_of(line.curve)]
        if not matches:
            known = dict.fromkeys(line.curve.name for line in lines)
            raise ValueError(f"There is no curve {name!r}. Choose from {format_items(known, 10)}.")
        selected |= {id(line): line for line in matches}
    if not selected:
        raise ValueError("curves is empty. Name at least one, or pass None for all.")
    return list(selected.values())


def _names_of(curve: Curve) -> tuple[str, ...]:
    """Its own name, that without any subgroup, and its feature."""
    return curve.name, curve.name.partition(" | ")[0], curve.x_label


def _panels(
    ax: "Axes | Sequence[Axes] | Array | None",
    n_panels: int,
    share_y: bool,
    is_square: bool,
) -> Array:
    """The user's Axes, or new ones. Sharing the y axis lets effects be compared."""
    if ax is not None:
        panels = np.ravel(np.array(ax, dtype=object))
        if len(panels) < n_panels:
            raise ValueError(
                f"These curves need {n_panels} panels, and ax has {len(panels)}. Pass an array "
                "with an Axes for each feature, or pick one feature with `curves`."
            )
        return panels[:n_panels]

    n_across = 2 if n_panels == 4 else min(n_panels, _MAX_PANELS_ACROSS)
    n_down = math.ceil(n_panels / n_across)
    if is_square:
        figure = new_figure(4.6 * n_across, 4.4 * n_down)
    elif n_panels == 1:
        figure = new_figure(6, 4.2)
    else:
        figure = new_figure(0.6 + 3.2 * n_across, 0.3 + 3.2 * n_down)
    panels = figure.subplots(n_down, n_across, sharey=share_y, squeeze=False).ravel()
    for unused in panels[n_panels:]:
        unused.remove()
    return np.asarray(panels[:n_panels])


def _style(legend_label: str, legend_labels: list[str]) -> dict[str, Any]:
    """A line keeps its look in every panel. After ten colours, the dashes change."""
    n_dashes, colour = divmod(legend_labels.index(legend_label), N_COLOURS)
    return {"color": f"C{colour}", "linestyle": _LINE_STYLES[n_dashes % len(_LINE_STYLES)]}


def _draw_panel(panel: "Axes", lines: list[_Line], legend_labels: list[str]) -> None:
    if any(line.is_dropped is not None for line in lines):
        panel.set_title(f"({KEY_OF_DROPPED})", size=10)
    if any(line.curve.is_categorical for line in lines):
        _draw_points(panel, lines, legend_labels)
        return

    for line in lines:
        style = _style(line.label, legend_labels)
        order = np.argsort(line.grid.astype(float))
        x = line.grid[order].astype(float)
        opacity = min(_OPACITY_OF_BAND, _OPACITY_OF_ALL_BANDS / len(lines))
        band = {"color": style["color"], "alpha": opacity}
        panel.fill_between(x, line.low[order], line.high[order], linewidth=0, **band)
        if len(x) == 1:  # A band over one point has no area.
            panel.vlines(x, line.low, line.high, color=style["color"])
        marker = "o" if len(x) <= 10 or line.curve.kind == "calibration" else None
        panel.plot(
            x, line.estimate[order], marker=marker, markersize=3, label=line.legend_entry, **style
        )
        is_bare = np.isnan(line.low[order])
        estimates = line.estimate[order]
        mark_no_interval(panel, x[is_bare], estimates[is_bare], style["color"], is_vertical=True)
        _mark_dropped(panel, line.grid.astype(float), line)

    positions = np.concatenate([line.grid.astype(float) for line in lines])
    if all(line.is_logarithmic for line in lines):
        panel.set_xscale("log")
    elif not np.any(positions % 1):
        panel.locator_params(axis="x", integer=True, nbins=6)


def _mark_dropped(panel: "Axes", x: Array, line: _Line) -> None:
    if line.is_dropped is not None:
        y = line.estimate[line.is_dropped]
        panel.plot(x[line.is_dropped], y, "o", color=DROPPED_COLOUR, markersize=4)


def _finish_unit_square(panel: "Axes", lines: list[_Line]) -> None:
    """Give a classifier's curves their reference line and their limits."""
    kind = lines[0].curve.kind
    if kind == "precision-recall":
        drawn = [line for line in lines if not np.isnan(line.estimate).all()]
        for share in dict.fromkeys(line.curve.share_of_positives for line in drawn):
            panel.plot([0, 1], [share, share], label=_NAMES_OF_REFERENCES[kind], **_REFERENCE)
    else:
        panel.plot([0, 1], [0, 1], label=_NAMES_OF_REFERENCES[kind], **_REFERENCE)

    top = 1.0
    if kind == "calibration":  # The probabilities of a rare class would fill only a corner.
        top = min(1.0, 1.1 * max(np.nanmax([line.grid, line.high]) for line in lines))
    limits = -0.01 * top, 1.01 * top
    panel.set(xlim=limits, ylim=limits, aspect="equal")


def _draw_points(panel: "Axes", lines: list[_Line], legend_labels: list[str]) -> None:
    """Points with bars, side by side at each level."""
    levels = list(dict.fromkeys(str(level) for line in lines for level in line.grid))
    for i, line in enumerate(lines):
        offset = 0.5 * ((i + 0.5) / len(lines) - 0.5)
        x = np.array([levels.index(str(level)) for level in line.grid]) + offset
        colour = _style(line.label, legend_labels)["color"]
        panel.vlines(x, line.low, line.high, color=colour)
        panel.plot(x, line.estimate, "o", color=colour, markersize=4, label=line.legend_entry)
        is_bare = np.isnan(line.low)
        mark_no_interval(panel, x[is_bare], line.estimate[is_bare], colour, is_vertical=True)
        _mark_dropped(panel, x, line)

    is_crowded = len(levels) * max(map(len, levels)) > _MAX_LEVEL_CHARACTERS
    slant: dict[str, Any] = (
        {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    )
    size = min(10, 160 / len(levels))
    panel.set_xticks(range(len(levels)), plot_texts(levels, MAX_LENGTH), size=size, **slant)
    panel.set_xlim(-0.5, len(levels) - 0.5)


def _labelled(panels: list["Axes"], lines: list[_Line]) -> list[Any]:
    """What a legend lists: one artist for each of these lines' entries, and any reference line."""
    drawn = {each.get_label(): each for panel in panels[::-1] for each in panel.get_lines()}
    entries = [line.legend_entry for line in lines]
    entries.append(_NAMES_OF_REFERENCES.get(lines[0].curve.kind, ""))
    return [drawn[entry] for entry in dict.fromkeys(entries) if entry and entry in drawn]

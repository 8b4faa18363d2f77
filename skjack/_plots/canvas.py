"""Axes, labels and bins that stay readable with long names and many points."""

import re
import textwrap
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._tables.short_names import MAX_LENGTH, distinct_short_names, numbered_repeats, shortened
from .._typing import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


WIDTH_IN_INCHES = 7.0
HEIGHT_WITHOUT_LEGEND = 3.7
N_COLOURS = 10  # matplotlib repeats its colours after so many.
DROPPED_COLOUR = "0.6"
KEY_OF_DROPPED = "grey: dropped from the race"
MAX_MARKS = 2000  # A figure is about as many pixels wide.
_POINTS_PER_INCH = 72
_MAX_LENGTH_OF_LINE = 70
_MAX_LENGTH_OF_FOLD = 45
_MAX_LINES_OF_LABEL = 3
_MAX_VALUES_SEARCHED = 20_000  # So many are enough to tell whether all lie on a lattice.


def new_figure(width: float, height: float) -> "Figure":
    """A figure of this size in inches. Only here is matplotlib first imported."""
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("Plots need matplotlib. Install the extra: skjack[plot].") from error
    return pyplot.figure(figsize=(width, height), layout="constrained")


def axes_or_new(ax: "Axes | None", height: float = 4.2, width: float = WIDTH_IN_INCHES) -> "Axes":
    """The user's Axes, or those of a new figure."""
    return new_figure(width, height).subplots() if ax is None else ax


def check_labels(labels: Sequence[str] | None, n_results: int) -> None:
    """Raise unless `labels` is None or has a name for each result."""
    if labels is not None and (isinstance(labels, str) or len(labels) != n_results):
        raise ValueError(f"labels must be a list with a name for each result; got {labels!r}.")


def axis_label(quantities: Sequence[str]) -> str:
    """What the results measured, if they agree on it."""
    if len(set(quantities)) > 1 or not quantities[0]:
        return "estimate"
    return (quantities[0][0].lower() + quantities[0][1:]).replace("$", r"\$")


def plot_text(name: object) -> str:
    """A name that fits in a plot, and in which matplotlib does not read $...$ as mathematics."""
    return shortened(str(name)).replace("$", r"\$")


def plot_texts(names: Sequence[str], max_length: int = _MAX_LENGTH_OF_LINE) -> list[str]:
    """The same for several names, which must still differ after they are cut."""
    return [name.replace("$", r"\$") for name in distinct_short_names(names, max_length)]


def folded(text: str, max_length: int) -> list[str]:
    """The lines of a text, which break at a space, or else after an underscore."""
    lines = [""]
    for piece in re.findall(r" ?[^ _]*_*", text):
        if len(lines[-1] + piece) <= max_length:
            lines[-1] += piece
        else:
            lines += textwrap.wrap(piece.lstrip(), max_length)
    return [line for line in lines if line]


def line_labels(names: Sequence[str]) -> list[str]:
    """The names, made to fit beside a plot. Names that are words are folded, and others are cut."""
    lines = [folded(name, _MAX_LENGTH_OF_FOLD) for name in names]
    is_words = all(" " in name for name in names if len(name) > MAX_LENGTH)
    if is_words and all(len(each) <= _MAX_LINES_OF_LABEL for each in lines):
        return numbered_repeats(["\n".join(each) for each in lines])

    short_names = numbered_repeats(distinct_short_names(names))
    if any(len(each) > MAX_LENGTH for each in short_names):  # Cutting these made them alike.
        short_names = numbered_repeats(distinct_short_names(names, _MAX_LENGTH_OF_LINE))
    return [shortened(each, _MAX_LENGTH_OF_LINE) for each in short_names]


def label_lines(
    ax: "Axes", labels: Sequence[str], restyle: Callable[["Axes"], None] | None = None
) -> None:
    """Give each line its label, small enough not to touch the next."""
    figure: Any = ax.figure  # This may be a SubFigure, which has no size in inches.
    height_in_inches = ax.get_position().height * figure.bbox.height / figure.dpi
    line_height = _POINTS_PER_INCH * height_in_inches / max(n_lines_of_text(labels), 1)

    texts = [each.replace("$", r"\$") for each in labels]
    ax.set_yticks(range(len(labels)), texts, size=min(9, 0.7 * line_height))
    if restyle is not None:
        restyle(ax)


def n_lines_of_text(labels: Sequence[str]) -> int:
    """The room that evenly spaced labels need, of which some may be folded."""
    return len(labels) * (1 + max((each.count("\n") for each in labels), default=0))


def mark_no_interval(ax: "Axes", x: Array, y: Array, colour: str, is_vertical: bool) -> None:
    """Cross out points that have no standard error, and say so. A bare dot would look certain."""
    is_drawn = np.isfinite(x) & np.isfinite(y)
    if not is_drawn.any():
        return
    ax.scatter(x[is_drawn], y[is_drawn], marker="x", color=colour, s=50, linewidths=1, zorder=3)
    place: dict[str, Any] = {"xytext": (7, 0), "va": "center"}
    if is_vertical:
        place = {"xytext": (0, 7), "ha": "center", "rotation": 90}
    for point in zip(x[is_drawn], y[is_drawn]):
        ax.annotate("no interval", point, size=7, textcoords="offset points", **place)


def label_points(ax: "Axes", points: Sequence[tuple[int, float, object]], width: int) -> None:
    """Label each (x, y, name) away from the axis, stepping further out past a label that is near.

    `width` is the length of the x axis. A label's size is estimated in the data's own units.
    """
    line_height = 0.13 * max((abs(y) for _, y, _ in points), default=0)
    placed: list[tuple[float, float, float]] = []
    for x, y, name in sorted(points, key=lambda point: abs(point[1])):
        label = plot_text(name)
        outward = np.sign(y) * line_height
        half_width = 0.009 * width * (len(label) + 1)
        label_x = min(max(x, half_width - 0.04 * width), 1.04 * width - half_width)
        label_y = y + outward
        while any(
            abs(label_x - other_x) < half_width + other_half_width
            and abs(label_y - other_y) < line_height
            for other_x, other_y, other_half_width in placed
        ):
            label_y += outward / 4
        placed.append((label_x, label_y, half_width))

        leader = {"arrowstyle": "-", "color": "0.6", "linewidth": 0.5, "shrinkA": 0}
        ax.annotate(
            label,
            (x, y),
            (label_x, label_y),
            ha="center",
            va="center",
            size="small",
            arrowprops=leader,
        )
        ax.update_datalim([(x, label_y + outward / 2)])
    ax.autoscale_view()


def shared_bins(samples: Sequence[Array]) -> tuple[Array, str]:
    """Bins for all the samples, and a note for the axis if a far tail was left out."""
    low, high = _plotted_range(samples)
    n_bins = int(np.clip(2 * np.sqrt(min(map(len, samples))), 15, 60))

    scaled = (np.concatenate(samples)[:_MAX_VALUES_SEARCHED] - low) / (high - low)
    scaled_spacing = _lattice_spacing(scaled)
    if scaled_spacing is None:
        bins = np.linspace(low, high, n_bins + 1)
    else:
        # On a lattice, bins that hold unequally many of its points would look like a comb.
        spacing = scaled_spacing * (high - low)
        bin_width = spacing * np.ceil(1 / scaled_spacing / n_bins)
        bins = np.arange(low - spacing / 2, high + bin_width, bin_width)

    n_outside = sum(int(((values < bins[0]) | (values > bins[-1])).sum()) for values in samples)
    return bins, f" ({n_outside:,} values lie beyond the plot)" if n_outside else ""


def _plotted_range(samples: Sequence[Array]) -> tuple[float, float]:
    """The range of the values, without the outer 0.1% if those would take half of the axis."""
    low = min(np.quantile(values, 0.001, method="lower") for values in samples)
    high = max(np.quantile(values, 0.999, method="higher") for values in samples)
    minimum = min(map(np.min, samples))
    maximum = max(map(np.max, samples))
    if high - low > (maximum - minimum) / 2 or high == low:
        low = minimum
        high = maximum

    if high - low <= 1e-12 * abs(high):  # The values are constant, and a bin needs some width.
        low = low - 0.01 * (abs(low) or 1)
        high = high + 0.01 * (abs(high) or 1)
    return low, high


def _lattice_spacing(scaled: Array) -> float | None:
    """The spacing of values between 0 and 1, if they all lie on a coarse lattice."""
    differences = np.diff(np.unique(np.round(scaled, 9)))
    if len(differences) < 2 or differences.min() <= 1e-3:
        return None
    multiples = differences / differences.min()
    return (
        float(differences.min()) if np.allclose(multiples, multiples.round(), atol=1e-3) else None
    )

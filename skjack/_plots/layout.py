"""Measure a finished plot, and keep its labels inside the figure and its legend off the data."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from .._typing import Array
from .canvas import folded, plot_texts

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.legend import Legend
    from matplotlib.text import Text
    from matplotlib.transforms import Bbox

# All these lengths are in inches.
_PADDING = 0.15
_CLEARANCE = 0.1  # This keeps a legend off the data, even if the user shrinks the panel a little.
_MIN_WIDTH_OF_PANEL = 2.4
_MIN_CHARACTERS_IN_LINE = 16
_MAX_ENTRIES_INSIDE = 5
_MAX_TIGHTENINGS = 3  # matplotlib takes several tries to place a square plot.
_MAX_FOLDS = 3  # Folding one label takes room from another, which may then need folding too.
# In a user's figure, a legend shrinks until it fits: first its letters, and then its names.
_SIZES_OF_LEGEND = (("small", None), (7, None), (6, None), (6, 70), (6, 50), (5, 44))
_MAX_SHARE_OF_LEGEND = 0.5  # It should take no more of its panel's height.
_PLACES_INSIDE = ("upper left", "upper right", "lower right", "lower left")


class Layout:
    """The panels of one plot.

    A figure that skjack made grows until all fits. One that the user made keeps its size.
    """

    def __init__(self, panels: Sequence["Axes"], owns_figure: bool) -> None:
        self.panels = list(panels)
        self.owns_figure = owns_figure
        # Axes may lie in a SubFigure, whose own `figure` is the whole one.
        self.figure: Any = self.panels[0].figure.figure

    def fit(self, min_height: float = 2.4) -> "Layout":
        """Make room for the ticks' labels around panels of this height, and fold longer labels."""
        if self.owns_figure:
            self._grow_around_panels(min_height)
        for _ in range(_MAX_FOLDS):
            self._arrange()
            changes = [self._fold_labels(panel) | _thin_ticks(panel) for panel in self.panels]
            if not any(changes):
                return self
            if self.owns_figure:
                self._grow_around_panels(min_height)
        self._arrange()
        return self

    def add_legends(self, labelled: Sequence[Sequence[Any]], try_inside: bool = False) -> None:
        """Give each panel a legend of its own artists: in a free corner, or else below it."""
        below = [
            (panel, artists)
            for panel, artists in zip(self.panels, labelled)
            if not (try_inside and _add_legend_inside(panel, artists))
        ]
        sizes = np.array([self._add_legend_below(*each) for each in below])
        if self.owns_figure and below:
            n_down, n_across = self._shape
            lacking_width, height = sizes.max(axis=0)
            self._grow(n_across * lacking_width, n_down * (height + _PADDING))
        self._arrange()

    def add_shared_legend(self, labelled: Sequence[Any]) -> None:
        """One legend for all the panels. It belongs to the first, where programs look for it."""
        if len(self.panels) == 1 or not self.owns_figure:
            self.add_legends([labelled], try_inside=True)
        elif not _add_legend_inside(self.panels[0], labelled):
            self._add_legend_below_all(labelled)

    @property
    def _shape(self) -> tuple[int, int]:
        """The rows and columns of panels, in a figure that skjack made."""
        grid: Any = self.panels[0].get_gridspec()
        return grid.nrows, grid.ncols

    def _inches(self, box: "Bbox") -> "Bbox":
        return box.transformed(self.figure.dpi_scale_trans.inverted())

    def _room_of(self, panel: "Axes") -> "Bbox":
        """The place of a panel, of which a square plot may fill only a part."""
        owner: Any = panel.figure
        return self._inches(panel.get_position(original=True).transformed(owner.transSubfigure))

    def _grow(self, width: float, height: float) -> None:
        self.figure.set_size_inches(self.figure.get_size_inches() + np.maximum([width, height], 0))

    def _grow_around_panels(self, min_height: float) -> None:
        margins = np.array([self._margins(panel) for panel in self.panels])
        n_down, n_across = self._shape
        # Only the first column of panels may have labels on its left.
        width = margins[:n_across, 0].sum() + n_across * (_MIN_WIDTH_OF_PANEL + _PADDING)
        height = n_down * (margins[:, 1].max() + min_height + _PADDING)
        self._grow(*(np.array([width, height]) - self.figure.get_size_inches()))

    def _margins(self, panel: "Axes") -> Array:
        """The width and the height that the labels add to a panel."""
        with_labels: Any = panel.get_tightbbox(for_layout_only=True)
        return np.subtract(self._inches(with_labels).size, self._inches(panel.bbox).size)

    def _arrange(self) -> None:
        """Put the panels where they will be drawn. A plain figure is moved only if it must be."""
        engine = self.figure.get_layout_engine()
        if engine is not None:
            engine.execute(self.figure)
        is_plain = not (self.owns_figure or self.figure.get_constrained_layout())
        for _ in range(_MAX_TIGHTENINGS):
            if is_plain and self._overflows():
                self.figure.tight_layout()
        for panel in self.panels:
            panel.apply_aspect()
        if self.owns_figure:
            self._record_margins()

    def _record_margins(self) -> None:
        """Tell the figure where its panels are. A user's `tight_layout` measures from there."""
        places = np.array([panel.get_position(original=True).extents for panel in self.panels])
        starts = places[:, :2].min(axis=0)
        ends = places[:, 2:].max(axis=0)
        sizes = (places[:, 2:] - places[:, :2]).mean(axis=0)
        counts = np.array(self._shape[::-1])
        spaces = ((ends - starts) / sizes - counts) / np.maximum(counts - 1, 1)
        self.figure.subplotpars.update(*starts, *ends, *spaces)

    def _overflows(self) -> bool:
        """Whether a label or a legend leaves the figure, or reaches into other Axes."""
        for panel in self.panels:
            box: Any = panel.get_tightbbox(for_layout_only=True)
            others = [each.bbox for each in self.figure.axes if not each.bbox.overlaps(panel.bbox)]
            is_inside = all(self.figure.bbox.contains(*corner) for corner in box.corners())
            if panel.get_subplotspec() and (not is_inside or box.count_overlaps(others)):
                return True
        return False

    def _fold_labels(self, panel: "Axes") -> bool:
        """Fold the title and the axes' labels to the panel's size. Return whether any changed."""
        width, height = panel.bbox.size
        changes = [
            _fold(panel.title, width, lambda box: box.width),
            _fold(panel.xaxis.label, width, lambda box: box.width),
            _fold(panel.yaxis.label, height, lambda box: box.height),
        ]
        return any(changes)

    def _add_legend_below(self, panel: "Axes", labelled: Sequence[Any]) -> tuple[float, float]:
        """Put a legend under the x label. Return the width that the panel lacks, and its height."""
        from matplotlib.transforms import ScaledTranslation

        depth = self._depth_of_x_axis(panel)
        anchor = panel.transAxes + ScaledTranslation(0, -depth, self.figure.dpi_scale_trans)
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": anchor}
        # A square plot that floats in the middle of its place misleads matplotlib's layouts.
        panel.set_anchor("N")

        width, height = self._room_of(panel).size
        for size, max_length in _SIZES_OF_LEGEND:
            options = place | {"fontsize": size, "max_length": max_length}
            legend = self._legend_in_columns(panel, labelled, width, options)
            box = self._inches(legend.get_window_extent())
            fits = box.width <= width and box.height <= _MAX_SHARE_OF_LEGEND * height
            if fits or self.owns_figure:
                break
        return box.width - width, box.height

    def _add_legend_below_all(self, labelled: Sequence[Any]) -> None:
        from matplotlib.patches import Rectangle
        from matplotlib.transforms import ScaledTranslation

        whole = self.figure.transFigure
        place = {"loc": "lower center", "bbox_to_anchor": (0.5, 0), "bbox_transform": whole}
        room = self.figure.get_figwidth() - 2 * _PADDING
        legend = self._legend_in_columns(self.panels[0], labelled, room, place)
        box = self._inches(legend.get_window_extent())
        self._grow(box.width - room, box.height + _PADDING)

        # A layout would take the legend for a label of the first panel, and make room for its width
        # there. So an unseen, thin box below the last row of panels claims its height instead.
        legend.set_in_layout(False)
        unseen: dict[str, Any] = {"fill": False, "linewidth": 0, "clip_on": False}
        last: Any = self.panels[-1]
        at_corner = self.figure.dpi_scale_trans + ScaledTranslation(0, 0, last.transAxes)
        depth = self._depth_of_x_axis(last) + box.height + _PADDING
        last.add_artist(Rectangle((0, 0), _PADDING, -depth, transform=at_corner, **unseen))
        # This one keeps the legend from being cropped, as a notebook would do.
        self.figure.add_artist(Rectangle((0, 0), 1, 0.01, transform=whole, **unseen))
        self._arrange()

    def _depth_of_x_axis(self, panel: "Axes") -> float:
        """The inches from a panel's foot to that of its x label."""
        of_axis: Any = panel.xaxis.get_tightbbox()
        return float(self._inches(panel.bbox).y0 - self._inches(of_axis or panel.bbox).y0)

    def _legend_in_columns(
        self, panel: "Axes", labelled: Sequence[Any], room: float, place: dict[str, Any]
    ) -> "Legend":
        """A legend with as many columns as fit in this width, or with one."""
        width = self._inches(new_legend(panel, labelled, **place).get_window_extent()).width
        n_lines = math.ceil(len(labelled) / max(room // (width + _PADDING), 1))
        return new_legend(panel, labelled, ncols=math.ceil(len(labelled) / n_lines), **place)


def finish_with_legend(panel: "Axes", owns_figure: bool) -> None:
    """Lay out a single panel, with a legend below it of all that has a label."""
    labelled, _ = panel.get_legend_handles_labels()
    Layout([panel], owns_figure).fit().add_legends([labelled])


def new_legend(
    panel: "Axes", labelled: Sequence[Any], max_length: int | None = None, **options: Any
) -> "Legend":
    """A legend of these artists. matplotlib by itself leaves out a label that starts with "_"."""
    labels = [artist.get_label() for artist in labelled]
    if max_length is not None:
        labels = plot_texts([label.replace(r"\$", "$") for label in labels], max_length)

    options.setdefault("fontsize", "small")
    legend = panel.legend(labelled, [" "] * len(labelled), frameon=False, **options)
    for text, label in zip(legend.get_texts(), labels):
        text.set_text(label)
    return legend


def _add_legend_inside(panel: "Axes", labelled: Sequence[Any]) -> bool:
    """Put a small legend into a corner in which nothing is drawn. Return whether there is one."""
    if len(labelled) > _MAX_ENTRIES_INSIDE:
        return False
    for place in _PLACES_INSIDE:
        legend = new_legend(panel, labelled, loc=place)
        box = legend.get_window_extent()
        is_inside = all(panel.bbox.contains(*corner) for corner in box.corners())
        if is_inside and not _covers_data(panel, box.padded(_CLEARANCE * panel.figure.dpi)):
            return True
        legend.remove()
    return False


def _covers_data(panel: "Axes", box: "Bbox") -> bool:
    lines = [line.get_transform().transform_path(line.get_path()) for line in panel.get_lines()]
    if any(path.intersects_bbox(box, filled=False) for path in lines):
        return True
    bands_and_bars = (
        each.get_transform().transform_path(path)
        for each in panel.collections
        for path in each.get_paths()
    )
    if any(path.intersects_bbox(box) for path in bands_and_bars):
        return True
    return any(text.get_window_extent().overlaps(box) for text in panel.texts)


def _thin_ticks(panel: "Axes") -> bool:
    """Take ticks off a numeric x axis until their labels are apart. Return whether any went."""
    from matplotlib.ticker import MaxNLocator

    if not isinstance(panel.xaxis.get_major_locator(), MaxNLocator):
        return False
    has_changed = False
    for n_bins in range(len(panel.get_xticks()) - 2, 1, -1):
        boxes = [label.get_window_extent().padded(2) for label in panel.get_xticklabels()]
        if not any(left.overlaps(right) for left, right in pairwise(boxes)):
            break
        panel.locator_params(axis="x", nbins=n_bins)
        has_changed = True
    return has_changed


def _fold(text: "Text", room: float, length_of: Callable[["Bbox"], float]) -> bool:
    """Break a text into lines that fit in so many pixels. Return whether it has changed."""
    original = text.get_text()
    lines = original.splitlines()
    n_characters = max(map(len, lines), default=0)
    while length_of(text.get_window_extent()) > room and n_characters > _MIN_CHARACTERS_IN_LINE:
        n_characters -= 1 + n_characters // 10
        text.set_text("\n".join(part for line in lines for part in folded(line, n_characters)))
    return text.get_text() != original

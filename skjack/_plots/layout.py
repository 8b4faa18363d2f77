"""Measure a finished plot, and keep its labels inside the figure and its legend off the data."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._typing import Array
from .canvas import folded

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.legend import Legend
    from matplotlib.text import Text
    from matplotlib.transforms import Bbox

# All these lengths are in inches.
_PADDING = 0.15
_MIN_WIDTH_OF_PANEL = 2.4
_MIN_CHARACTERS_IN_LINE = 16
_MAX_ENTRIES_INSIDE = 5
_MAX_FOLDS = 3  # Folding one label takes room from another, which may then need folding too.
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
            changes = [self._fold_labels(panel) for panel in self.panels]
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
        if not (self.owns_figure or self.figure.get_constrained_layout()) and self._overflows():
            self.figure.tight_layout()
        for panel in self.panels:
            panel.apply_aspect()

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

        of_axis: Any = panel.xaxis.get_tightbbox()
        depth = self._inches(panel.bbox).y0 - self._inches(of_axis or panel.bbox).y0
        anchor = panel.transAxes + ScaledTranslation(0, -depth, self.figure.dpi_scale_trans)
        room = self._room_of(panel).width
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": anchor}
        legend = self._legend_in_columns(panel, labelled, room, place)
        if not self.owns_figure:
            for text in legend.get_texts():
                _fold(text, 0.8 * room * self.figure.dpi, lambda box: box.width)

        box = self._inches(legend.get_window_extent())
        return box.width - room, box.height

    def _add_legend_below_all(self, labelled: Sequence[Any]) -> None:
        from matplotlib.patches import Rectangle

        whole = self.figure.transFigure
        place = {"loc": "lower center", "bbox_to_anchor": (0.5, 0), "bbox_transform": whole}
        room = self.figure.get_figwidth() - 2 * _PADDING
        legend = self._legend_in_columns(self.panels[0], labelled, room, place)
        box = self._inches(legend.get_window_extent())
        self._grow(box.width - room, box.height + _PADDING)

        # The layout would take the legend for a label of the first panel, so it gets a strip of
        # its own. An unseen box keeps that strip from being cropped, as a notebook would do.
        legend.set_in_layout(False)
        share = (box.height + _PADDING) / self.figure.get_figheight()
        self.figure.get_layout_engine().set(rect=(0, share, 1, 1 - share))
        self.figure.add_artist(
            Rectangle((0, 0), 1, share, transform=whole, fill=False, linewidth=0)
        )
        self._arrange()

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


def new_legend(panel: "Axes", labelled: Sequence[Any], **options: Any) -> "Legend":
    """A legend of these artists. matplotlib by itself leaves out a label that starts with "_"."""
    blanks = [" "] * len(labelled)
    legend = panel.legend(labelled, blanks, frameon=False, fontsize="small", **options)
    for text, artist in zip(legend.get_texts(), labelled):
        text.set_text(artist.get_label())
    return legend


def _add_legend_inside(panel: "Axes", labelled: Sequence[Any]) -> bool:
    """Put a small legend into a corner in which nothing is drawn. Return whether there is one."""
    if len(labelled) > _MAX_ENTRIES_INSIDE:
        return False
    for place in _PLACES_INSIDE:
        legend = new_legend(panel, labelled, loc=place)
        box = legend.get_window_extent()
        is_inside = all(panel.bbox.contains(*corner) for corner in box.corners())
        if is_inside and not _covers_data(panel, box.padded(2)):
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


def _fold(text: "Text", room: float, length_of: Callable[["Bbox"], float]) -> bool:
    """Break a text into lines that fit in so many pixels. Return whether it has changed."""
    original = text.get_text()
    lines = original.splitlines()
    n_characters = max(map(len, lines), default=0)
    while length_of(text.get_window_extent()) > room and n_characters > _MIN_CHARACTERS_IN_LINE:
        n_characters -= 1 + n_characters // 10
        text.set_text("\n".join(part for line in lines for part in folded(line, n_characters)))
    return text.get_text() != original

"""Whether a figure can be read. This looks only at what matplotlib draws."""

from itertools import combinations

import numpy as np

SLACK_IN_PIXELS = 1


def _drawn_tick_labels(axis):
    low, high = sorted(axis.get_view_interval())
    pairs = zip(axis.get_majorticklocs(), axis.get_majorticklabels())
    return [label for place, label in pairs if low <= place <= high]


def _labels_of(ax):
    labels = [ax.title, ax.xaxis.label, ax.yaxis.label, *ax.texts]
    labels += _drawn_tick_labels(ax.xaxis) + _drawn_tick_labels(ax.yaxis)
    return [each for each in labels if each.get_visible() and each.get_text()]


def _pixels(figure):
    figure.canvas.draw()
    return np.array(figure.canvas.buffer_rgba())[::-1, :, :3]


def assert_readable(figure):
    """Every label is in the figure, upright ones are apart, and nothing is under a legend."""
    figure.canvas.draw()
    figure.set_layout_engine("none")
    legends = [ax.get_legend() for ax in figure.axes] + figure.legends
    legends = [each for each in legends if each is not None and each.get_visible()]
    labels = [label for ax in figure.axes for label in _labels_of(ax)]

    room = figure.bbox.padded(SLACK_IN_PIXELS)
    for each in labels + legends:
        assert all(room.contains(*corner) for corner in each.get_window_extent().corners()), each

    # The box of a slanted label is far larger than its letters, and so is one with a leader line.
    upright = [each for each in labels if each.get_rotation() % 90 == 0]
    upright = [each for each in upright if getattr(each, "arrow_patch", None) is None]
    boxes = [(each, each.get_window_extent().padded(-SLACK_IN_PIXELS)) for each in upright]
    for (first, first_box), (second, second_box) in combinations(boxes, 2):
        assert not first_box.overlaps(second_box), (first, second)

    boxes = [each.get_window_extent().padded(-SLACK_IN_PIXELS) for each in legends]
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    for legend, box in zip(legends, boxes):
        legend.set_visible(False)
        left, bottom, right, top = box.extents.round().astype(int)
        assert np.all(_pixels(figure)[bottom:top, left:right] == 255), "A legend covers something."
        legend.set_visible(True)

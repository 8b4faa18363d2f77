"""Choose the components that a plot of intervals shows, and give each a line and a label."""

from collections.abc import Callable
from numbers import Integral
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.stats import rankdata

from .._arguments import check_count
from .._results.components import Components, positions_of_components
from .._results.records import Caption
from .._results.summary import Summary
from .._tables.short_names import numbered_repeats
from .._typing import Array
from .candidates import CandidateLabels
from .canvas import WIDTH_IN_INCHES, line_labels, n_lines_of_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_INTERVALS = 40
_SPREAD_IN_LINE = 0.6  # The intervals of several results take this share of their common line.
# These are in inches.
_MIN_WIDTH_OF_AXES = 4.8
_GAP_BETWEEN_LINES = 0.14
_HEIGHT_OF_INTERVAL = 0.08
_HEIGHT_OF_TEXT = 0.19


class Selection(NamedTuple):
    """The names of the components that are shown, and a title that tells of any others."""

    names: list[str]
    title: str = ""


class Lines(NamedTuple):
    """The lines of a plot, from the top down."""

    labels: list[str]
    heights: list[Array]  # For each table, where each row is drawn, or NaN if it is not.
    n_on_line: int = 1
    width: float = WIDTH_IN_INCHES
    restyle: Callable[["Axes"], None] | None = None

    @property
    def height(self) -> float:
        """The inches that the lines and their labels need."""
        of_line = _GAP_BETWEEN_LINES + _HEIGHT_OF_INTERVAL * self.n_on_line
        return max(len(self.labels) * of_line, _HEIGHT_OF_TEXT * n_lines_of_text(self.labels))


def select(
    tables: list[Summary], first_names: Array, captions: list[Caption], components: Components
) -> Selection:
    """What `components` asks for. A position counts in `first_names`, as a search has them."""
    is_ranking = all(caption.is_ranking for caption in captions)
    strengths = _strengths(tables, captions, is_ranking)
    if not (components is None or isinstance(components, Integral)):
        names = np.array([*dict.fromkeys([*numbered_repeats(list(first_names)), *strengths])])
        return Selection(list(dict.fromkeys(names[positions_of_components(names, components)])))

    n_shown = check_count("components", _MAX_INTERVALS if components is None else components, 1)
    shown = _strongest(strengths, n_shown, is_ranking)
    has_ties = "tied" in tables[0]
    if captions[0].measures is not None and not has_ties:
        # The eye compares the subgroups of one score, or the features' importances for one score.
        shown = _score_by_score(shown, ": " if is_ranking else " | ", first_names)
    if len(shown) == len(strengths):
        return Selection(shown)

    which = "farthest from 0, in standard errors"
    if is_ranking:
        which = "that are largest"
    elif has_ties:
        which = "that score best"
    return Selection(shown, f"The {len(shown)} of {len(strengths):,} {which}")


def lines_of_components(tables: list[Summary], shown: list[str]) -> Lines:
    """A line for each shown name, which all the tables share."""
    line_of = {name: line for line, name in enumerate(shown)}
    heights = []
    for i, table in enumerate(tables):
        offset = _SPREAD_IN_LINE * ((i + 0.5) / len(tables) - 0.5)
        names = numbered_repeats(list(table["name"]))
        heights.append(np.array([line_of.get(name, np.nan) for name in names]) + offset)

    if candidates := CandidateLabels.of(tables, shown):
        width = max(WIDTH_IN_INCHES, candidates.width_in_inches + _MIN_WIDTH_OF_AXES)
        return Lines(candidates.lines, heights, len(tables), width, candidates.set_as_table)
    labels = line_labels(_without_shared_score(shown) if "tied" in tables[0] else shown)
    return Lines(labels, heights, len(tables))


def lines_of_results(tables: list[Summary], shown: list[str], names: list[str]) -> Lines:
    """A line for each table, under these names. Each table has a single number."""
    is_shown = np.array([table["name"][0] in shown for table in tables])
    heights = np.where(is_shown, np.cumsum(is_shown) - 1, np.nan)
    labels = line_labels([name for name, is_on_line in zip(names, is_shown) if is_on_line])
    return Lines(labels, list(heights[:, None]))


def _strengths(
    tables: list[Summary], captions: list[Caption], is_ranking: bool
) -> dict[str, float]:
    """For each component's name, how strong a claim it has in any table to a place in the plot."""
    strengths: dict[str, float] = {}
    for table, caption in zip(tables, captions):
        if "rank" in table:
            values = 1 / table["rank"]
        elif is_ranking:
            values = _on_one_scale(table["estimate"], caption.measures)
        else:
            values = np.abs(table["estimate"]) / np.where(table["se"] > 0, table["se"], np.inf)
        for name, value in zip(numbered_repeats(list(table["name"])), values):
            strengths[name] = max(strengths.get(name, -np.inf), np.nan_to_num(value))
    return strengths


def _on_one_scale(estimates: Array, measures: Array | None) -> Array:
    """The estimates, or if they are of several scores, their ranks within each score."""
    if measures is None:
        return estimates
    ranks = np.empty(len(estimates))
    for measure in set(measures):
        is_own = measures == measure
        ranks[is_own] = rankdata(np.nan_to_num(estimates[is_own]))
    return ranks


def _strongest(strengths: dict[str, float], n_shown: int, is_ranking: bool) -> list[str]:
    """The strongest names: in order of strength for a ranking, and otherwise in their own order."""
    # An intercept is the first to go: it is often so far from 0 as to squash the rest.
    ranked = sorted(strengths, key=lambda name: (name.endswith("intercept"), -strengths[name]))
    if is_ranking:
        return ranked[:n_shown]
    strongest = set(ranked[:n_shown])
    return [name for name in strengths if name in strongest]


def _score_by_score(names: list[str], separator: str, first_names: Array) -> list[str]:
    """The same names, with those of each score together. A name starts with its score."""
    scores = list(dict.fromkeys(name.partition(separator)[0] for name in [*first_names, *names]))
    return sorted(names, key=lambda name: scores.index(name.partition(separator)[0]))


def _without_shared_score(names: list[str]) -> list[str]:
    """The subgroups alone, if all the names are of one score. The axis has that."""
    scores, _, subgroups = zip(*(name.partition(" | ") for name in names))
    return list(subgroups) if len(set(scores)) == 1 and all(subgroups) else names

"""The function `leaderboard`, which finds its entries in what the user has given it."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from .._arguments import check_choice, check_confidence_level
from .._exceptions import format_items
from .._typing import Array
from . import pairing
from .components import position_of_component
from .curves import JackknifeCurves
from .estimates import check_has_results
from .jackknife import JackknifeMixin, JackknifeResult
from .leaderboard import Leaderboard, ranked
from .records import Caption, Standing
from .selection import picked, side_by_side


def leaderboard(
    results: Mapping[Any, JackknifeMixin] | JackknifeMixin,
    *,
    component: str | int | None = None,
    greater_is_better: bool | None = None,
    confidence_level: float = 0.95,
) -> Leaderboard:
    """Rank some results, and find which of them the data cannot tell from the best.

    It fits nothing. The gaps are paired row by row, and so are known far better than the scores.

    Parameters
    ----------
    results : dict of results, or a single result
        Jackknife results from the same rows, by name: cross-validated scores, the trials of a
        tuner, or reports on logged predictions. Of a single result, the components are ranked,
        such as its subgroups or thresholds.
    component : str or int, default=None
        Which to rank by, if each result has several: its name in `statistic_names_`, or its
        position. For a single result that has several scores in each subgroup or at each
        threshold, it names the score or the curve.
    greater_is_better : bool, default=None
        None takes the direction that is known for scorers and for scikit-learn's metrics. Give
        the opposite one to put the worst first, as when looking for a weak subgroup.
    confidence_level : float, default=0.95
        Of the ties, for all the entries together, and of the intervals in the summary.

    Returns
    -------
    Leaderboard
        It has `best_`, `rank_`, `gap_`, `se_gap_`, `tied_` and `optimism_`, and the findings of
        all its entries.

    See Also
    --------
    compare : The difference of two results.
    JackknifeSearchCV : Fits and ranks the candidates of a grid.
    plot_intervals : Draw a leaderboard.

    References
    ----------
    Hsu (1984), "Constrained simultaneous confidence intervals for multiple comparisons with the
    best", Annals of Statistics 12, 1136-1144.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.dummy import DummyRegressor
    >>> from sklearn.linear_model import LinearRegression, Ridge
    >>> from skjack import cross_val_jackknife, leaderboard
    >>> X, y = load_diabetes(return_X_y=True)
    >>> models = {"mean": DummyRegressor(), "linear": LinearRegression(), "ridge": Ridge(0.1)}
    >>> scores = {name: cross_val_jackknife(model, X, y) for name, model in models.items()}
    >>> board = leaderboard(scores)
    >>> board.best_, board.tied_.tolist()
    ('linear', [False, True, True])
    """
    level = check_confidence_level(confidence_level)
    check_choice("greater_is_better", greater_is_better, (None, False, True))
    if isinstance(component, bool) or not isinstance(component, str | Integral | None):
        raise ValueError(f"component must be one name or one position; got {component!r}.")

    if isinstance(results, Mapping):
        keys = list(results)
        entries = _of_several_results(results, component)
    else:
        result = _checked_result(results, "results")
        entries = _of_one_result(result, component)
        keys = entries.statistic_names_.tolist()
    if np.isnan(entries.estimate_).all():
        raise ValueError("Every entry is NaN, so there is nothing to rank. See the findings.")

    standing = Standing(_direction(entries, greater_is_better), level)
    whole = getattr(results, "result_", results)
    if isinstance(whole, Leaderboard) and len(keys) == len(whole.rank_):
        standing = whole._standing.renewed(standing)
    return ranked(entries, keys, standing)


def _checked_result(given: Any, what: str) -> JackknifeMixin:
    result = getattr(given, "result_", given)
    if not isinstance(result, JackknifeMixin):
        raise ValueError(
            f"{what} must be a jackknife's result, as cross_val_jackknife or metric_report "
            f"returns, and leaderboard takes a dict of those by name; got {type(given).__name__}. "
            "It fits nothing, so score the models first: {name: cross_val_jackknife(model, X, y)}."
        )
    check_has_results(result)
    return result


def _of_several_results(given: Mapping[Any, Any], component: str | int | None) -> JackknifeResult:
    """A result with one component of each of these."""
    names = list(map(str, given))
    if not names or len(set(names)) < len(names):
        raise ValueError("results must have at least one entry, and each a name of its own.")
    results = {key: _checked_result(each, f"The entry {key!r}") for key, each in given.items()}
    _check_same_rows(results)
    if not isinstance(component, str):
        _check_same_shapes(results)

    positions = [_position_in(result, key, component) for key, result in results.items()]
    entries = [picked(each, np.array([at])) for each, at in zip(results.values(), positions)]
    caption = _caption_of(entries, names, says_component=component is not None)
    return side_by_side(entries, names, caption)


def _check_same_rows(results: dict[Hashable, JackknifeMixin]) -> None:
    (first_key, first), *others = results.items()
    for key, result in others:
        both = f"The entries {first_key!r} and {key!r}"
        if_other_rows = "To set results from other rows against each other, use compare(a, b, "
        if_other_rows += "paired=False)."
        if not pairing.have_same_deletions(first, result):
            raise ValueError(
                f"{both} were not made from the same deletions of the same rows. {if_other_rows} "
                f"{pairing.SAME_DELETIONS}"
            )
        if pairing.have_other_truth(first, result):
            raise ValueError(
                f"{both} have another true y, so they are not about the same rows in the same "
                f"order. Score every entry against the same y. {if_other_rows}"
            )
        pairing.check_same_center(first, result)


def _check_same_shapes(results: dict[Hashable, JackknifeMixin]) -> None:
    """Raise unless a position means the same in every result."""
    (first_key, first), *others = results.items()
    first_names = list(first.statistic_names_)
    for key, result in others:
        names = list(result.statistic_names_)
        is_reordered = names != first_names and set(names) & set(first_names)
        if len(names) != len(first_names) or is_reordered:
            raise ValueError(
                f"The entries have other shapes or components: {first_key!r} has "
                f"{format_items(first_names)}, and {key!r} has {format_items(names)}. Give all the "
                "same scores, or choose one that all have by its name, with `component`."
            )


def _position_in(result: JackknifeMixin, key: Hashable, component: str | int | None) -> int:
    names = result.statistic_names_
    if component is not None:
        try:
            return position_of_component(names, component)
        except ValueError as error:
            raise ValueError(f"For the entry {key!r}, {error}") from None
    if len(names) > 1:
        hint = " To rank curves by their areas, pass each one's areas_."
        raise ValueError(
            f"The entry {key!r} has several components, {format_items(names)}, and none was "
            f"chosen. Name the one to rank by, as in component={names[0]!r}."
            + (hint if hasattr(result, "areas_") else "")
        )
    return 0


def _caption_of(entries: list[JackknifeResult], names: list[str], says_component: bool) -> Caption:
    """The heading that the entries share, with the notes of all."""
    captions = [each._record.caption for each in entries]
    directions = np.hstack([each.directions for each in captions])
    if directions.max() > 0 > directions.min():
        raise ValueError(
            f"Greater is better for the entry {names[directions.argmax()]!r}, and worse for "
            f"{names[directions.argmin()]!r}, so they are not the same score. Give all the same "
            "one. Remember that scikit-learn's scorers negate a loss."
        )

    quantities = {each.quantity for each in captions}
    quantity = quantities.pop() if len(quantities) == 1 else "Scores"
    measured = dict.fromkeys(each.statistic_names_[0] for each in entries)
    notes = [note for each in captions for note in each.notes]
    if len(measured) > 1:
        notes.append(
            f"The entries' scores have other names, {format_items(measured)}. A ranking means "
            "something only if they measure the same."
        )
    elif says_component and (name := next(iter(measured))) not in quantity:
        quantity = f"{quantity}: {name}"

    doubted = [name for name, each in zip(names, entries) if each.diagnostics_]
    if 0 < len(doubted) < len(entries):
        notes.append(f"The warnings come from {format_items(doubted)}.")
    known_direction = float(np.sign(directions.sum()))
    return Caption(quantity, shows_pvalues=False, directions=known_direction).with_notes(*notes)


def _of_one_result(result: JackknifeMixin, component: str | int | None) -> JackknifeResult:
    positions = _positions_to_rank(result, component)
    caption = result._record.caption.picked(positions)
    if isinstance(component, str) and component not in caption.quantity:
        caption = replace(caption, quantity=f"{caption.quantity}: {component}")
    return picked(result, positions, replace(caption, shows_pvalues=False))


def _positions_to_rank(result: JackknifeMixin, component: str | int | None) -> Array:
    """The components of a single result that `component` leaves, all of which are one score."""
    names = result.statistic_names_
    labels = [np.array([name.partition(" | ")[0] for name in names], dtype=object)]
    if isinstance(result, JackknifeCurves):
        labels = [result.curves_, np.array([each.partition(" | ")[0] for each in result.curves_])]
    measures = result._record.caption.measures
    if measures is not None:
        labels.append(measures)

    scores = list(dict.fromkeys(labels[-1].tolist()))
    if component is None:
        has_both_directions = np.ptp(result._record.caption.directions) > 1
        are_mixed = 1 < len(scores) < len(names) or has_both_directions
        if are_mixed and not isinstance(result, Leaderboard):
            raise ValueError(
                f"The result has several scores, {format_items(scores)}, and none was chosen. Name "
                f"the one to rank by, as in component={scores[0]!r}."
            )
        return np.arange(len(names))

    for each in labels:
        if isinstance(component, str) and component in each:
            return np.flatnonzero(each == component)
    if isinstance(result, Leaderboard) and isinstance(component, str):
        raise ValueError(
            f"These entries are already ranked by one score, so leave out component={component!r}. "
            "A search keeps the result of only the scorer that its `refit` names."
        )
    chosen = scores[position_of_component(np.array(scores, dtype=object), component)]
    return np.flatnonzero(labels[-1] == chosen)


def _direction(entries: JackknifeResult, greater_is_better: bool | None) -> int:
    if greater_is_better is not None:
        return 1 if greater_is_better else -1
    directions = np.unique(entries._record.caption.directions)
    if len(directions) > 1 or not directions[0]:
        raise ValueError(
            "It is not known whether a greater value is better for these entries. Pass "
            "greater_is_better=True for a score, or greater_is_better=False for a loss or a cost."
        )
    return int(directions[0])

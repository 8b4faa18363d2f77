"""A result whose components are ranked, each with its gap to the best."""

from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._exceptions import format_items
from .._inference.folds import tied_with_best
from .._inference.ranking import optimism_of, ranks_of
from .._tables.digits import estimate_and_interval
from .._typing import Array, Distribution
from .jackknife import JackknifeResult, gaps_behind
from .records import Standing
from .summary import Summary


class Leaderboard(JackknifeResult):
    """A `JackknifeResult` whose components are entries in a ranking.

    `leaderboard` returns one, and a search's `result_` is one. The attributes have the entries in
    the order in which they were given. The summary and the plot run from the best down.

    Attributes
    ----------
    best_ : str or other key
        The name of the top entry.
    rank_ : ndarray of int
        From 1 for the best. Equal scores share a rank, and a score that is NaN comes last.
        Candidates that a race has dropped come after those that finished it.
    gap_ : ndarray
        How much worse each entry is than the best. It is never negative.
    se_gap_ : ndarray
        The standard error of that gap, which allows for the entries moving together.
    tied_ : ndarray of bool
        Whether the gap could be chance. At the level 0.95, the truly best entry is among the tied
        ones in at least 95% of samples.
    optimism_ : float
        By how much the top estimate is expected to flatter, for having been chosen. It is never
        negative. Take it from a score, or add it to a loss.
    estimate_ : ndarray
        Each entry's score.
    bias_ : ndarray
        The estimate's bias: how far it is thought to lie from the truth, on average.
    bias_corrected_ : ndarray
        The estimate less that bias.
    se_ : ndarray
        The estimate's standard error.
    replicates_ : ndarray of shape (n_replicates, n_entries)
        The scores of each replicate.
    pseudovalues_ : ndarray of shape (n_replicates, n_entries)
        What the rows that each replicate deletes contribute to the estimate.
    n_replicates_ : int
        The number of replicates.
    df_ : int, float or ndarray
        The degrees of freedom of t intervals.
    effective_df_ : ndarray
        Those of each entry's default interval, which are fewer where few units inform it.
    statistic_names_ : ndarray of str
        The entries' names.
    replicate_labels_ : ndarray
        The row or group that each replicate deletes, or its number if it deletes several.
    algorithm_ : {"refit", "exact", "approximate"}
        How the replicates were found.
    diagnostics_ : list of JackknifeWarning
        The findings of all the entries, each with a `code` and a `message`.

    See Also
    --------
    leaderboard : Makes one.
    plot_intervals : Draw the entries from the best down.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.linear_model import Ridge
    >>> from skjack import cross_val_jackknife, leaderboard
    >>> X, y = load_diabetes(return_X_y=True)
    >>> board = leaderboard({alpha: cross_val_jackknife(Ridge(alpha), X, y) for alpha in (10, 0.1)})
    >>> board.best_, board.rank_.tolist(), board.gap_.round(2).tolist()
    (0.1, [2, 1], [0.34, 0.0])
    """

    best_: Hashable
    rank_: Array
    gap_: Array
    se_gap_: Array
    tied_: Array
    _standing: Standing

    @cached_property
    def optimism_(self) -> float:
        """By how much the top estimate is expected to flatter, for having been chosen."""
        top = int(self.rank_.argmin())
        n_folds = self._standing.n_folds
        if n_folds is None:
            return optimism_of(top, self.gap_, self.se_gap_, self._moments())

        # The winner of a race is usually that of a full search, and so is as lucky. Each gap
        # therefore gets the smaller error that it would have had on all the folds.
        shrinkage = np.sqrt(n_folds / n_folds.max())
        shifts = self._moments().shifts
        of_top = shifts[:, [top]]
        moments = self._moments(shifts=of_top + shrinkage * (shifts - of_top))
        return optimism_of(top, self.gap_, shrinkage * self.se_gap_, moments)

    def summary(
        self,
        confidence_level: float | None = None,
        *,
        distribution: Distribution = "auto",
        value: ArrayLike | None = None,
        exponentiate: bool = False,
        simultaneous: bool = False,
    ) -> Summary:
        """Tabulate the entries from the best down.

        Parameters
        ----------
        confidence_level : float, default=None
            The level of the intervals. None is the one that the ties were found at.
        distribution : {"auto", "t", "adjusted", "normal"}, default="auto"
            The distribution behind the intervals. "adjusted" allows for tails and skew.
        value : float or array-like, default=None
            If this is given, a column of p-values tests each entry against it.
        exponentiate : bool, default=False
            Show exp of the estimate and of the interval's ends. The errors and the gaps stay on the
            log scale, and so are not displayed.
        simultaneous : bool, default=False
            Show intervals that hold their true values all together, and not only each by itself.

        Returns
        -------
        Summary
            Each entry's score and interval, its gap to the best with that gap's standard error,
            and whether it is tied. If `optimism_` is large enough to show, a note gives the top
            score corrected by it, and its interval with the worse end moved by as much.

        See Also
        --------
        skjack.plot_intervals : Draw the same.

        Examples
        --------
        >>> from sklearn.metrics import mean_absolute_error
        >>> from skjack import leaderboard
        >>> from skjack.metrics import metric_report
        >>> guesses = {"rough": [2, 4, 1, 7], "close": [1, 2, 4, 4]}
        >>> errors = {
        ...     name: metric_report([1, 2, 3, 4], guess, mean_absolute_error)
        ...     for name, guess in guesses.items()
        ... }
        >>> leaderboard(errors).summary()["name"].tolist()
        ['close', 'rough']
        """
        keeps_order = self._standing.keeps_order
        if confidence_level is None:
            confidence_level = 0.95 if keeps_order else self._standing.level
        plain = super().summary(
            confidence_level,
            distribution=distribution,
            value=value,
            exponentiate=exponentiate,
            simultaneous=simultaneous,
        )
        if keeps_order:
            return plain._of_candidates(self._standing.parameters)
        if confidence_level != self._standing.level:
            plain.notes += (f"The ties were found at the {100 * self._standing.level:g}% level.",)
        further_columns = () if value is None else ("pvalue",)
        return self._from_the_best_down(
            plain, self.se_gap_, self.tied_, further_columns, exponentiate
        )

    def _from_the_best_down(
        self,
        plain: Summary,
        se_gap: Array,
        is_tied: Array,
        further_columns: Sequence[str] = (),
        exponentiate: bool = False,
    ) -> Summary:
        """The ranked table, from the summary that has the entries in their given order."""
        columns = {"name": plain["name"], "rank": self.rank_}
        columns |= {name: plain[name] for name in ("estimate", "se", "low", "high")}
        columns |= {"gap": self.gap_, "se_gap": se_gap, "tied": is_tied}
        columns |= {name: plain[name] for name in further_columns}
        if self._standing.n_folds is not None:
            columns["n_folds"] = self._standing.n_folds
        notes = self._notes_on_optimism(plain, exponentiate)
        order = np.argsort(self.rank_, kind="stable")
        return plain._of_candidates(self._standing.parameters)._rearranged(columns, order, notes)

    def _notes_on_optimism(self, plain: Summary, exponentiate: bool) -> list[str]:
        top = self.rank_.argmin()
        numbers = np.array([plain[name][top] for name in ("estimate", "low", "high")])
        if len(self.rank_) < 2:
            return []
        name = format_items([plain["name"][top]])
        if np.isnan(np.ravel(self.se_)[top]):
            return [
                f"The top entry, {name}, has no standard error, so nothing can be told from it, "
                "and every entry counts as tied. Leave it out, or give it more rows."
            ]
        if not np.isfinite(numbers).all():
            return []

        direction = self._standing.direction
        moves = -direction * self.optimism_ * np.array([1, direction > 0, direction < 0])
        corrected = numbers * np.exp(moves) if exponentiate else numbers + moves
        if self._default_interval().is_score[top] and not exponentiate:
            corrected = corrected.clip(0, 1)
        error = (numbers[2] - numbers[1]) / 4
        score = estimate_and_interval(corrected, error)
        if score == estimate_and_interval(numbers, error):  # So clear a lead needed no luck.
            return []
        subject = "the top candidate" if self._standing.parameters else name
        return [
            f"The top score owes its place partly to luck. Allowing for that, {subject} scores "
            f"{score}."
        ]


def ranked(result: JackknifeResult, keys: Sequence[Hashable], standing: Standing) -> Leaderboard:
    """The same result, with its components ranked. Each has a key, by which `best_` names it."""
    scores = standing.direction * np.ravel(result.estimate_)
    board = Leaderboard()
    vars(board).update(vars(result))
    board._standing = standing
    board.rank_ = ranks_of(scores, standing.is_dropped).astype(int)

    top = int(board.rank_.argmin())
    board.best_ = keys[top]
    with np.errstate(invalid="ignore"):  # Two scores may both be infinite.
        board.gap_ = scores[top] - scores
    board.se_gap_, board.tied_ = ties_with(result, top, board.gap_, standing)
    return board


def ties_with(
    result: JackknifeResult, top: int, gaps: Array, standing: Standing
) -> tuple[Array, Array]:
    """The standard errors of these gaps behind the `top` component, and which could be chance."""
    se, of_gaps = gaps_behind(result, top, standing.direction)
    se_below, _ = of_gaps.side_se
    df = of_gaps.df
    if standing.errors_of_gaps is not None:
        is_known = ~np.isnan(standing.errors_of_gaps + se)
        se_below, df = np.where(is_known, standing.errors_of_gaps, [se_below, df])
    return se, tied_with_best(gaps, se_below, standing.level, df)

"""Rank some scores, and find by how much the top one flatters."""

import numpy as np
from scipy.stats import rankdata

from .._batches import BATCH_ELEMENTS, batch_slices
from .._typing import Array
from .moments import Moments
from .simultaneous import correlation_root, subset

_N_DRAWS = 10_000  # Each is used with both signs. The optimism's Monte Carlo error is about 1%.
_MAX_GAP_IN_SE = 6  # An entry that is further behind wins in none of the draws.


def ranks_of(scores: Array, is_dropped: Array | None = None) -> Array:
    """From 1 for the greatest score. Ties share a rank, and a score that is NaN comes last.

    Candidates that a race has dropped come after all those that finished it with a score.
    """
    ranks = rankdata(-np.nan_to_num(scores, nan=-np.inf), method="min")
    if is_dropped is not None:
        is_unplaced = is_dropped | ~(scores > -np.inf)
        ranks = rankdata(ranks + len(ranks) * is_unplaced, method="min")
    return np.asarray(ranks, dtype=np.int32)


def optimism_of(top: int, gaps: Array, se_of_gaps: Array, moments: Moments) -> float:
    """How far the top score is expected to lie above the true score of its entry.

    The scores s stand in for the true ones, and normal errors Z with their covariance are drawn.
    The entry j that has the greatest s + Z is credited with s[j] - Z[j]. That charges it for its
    luck, and for not being the top entry. The result is the top score less the mean credit. An
    entry without a standard error takes no part.

    A wild entry, such as a model that has diverged, wins some draws by its huge error alone, which
    says nothing of the top entry's luck. The greatest of k normal errors is on average under
    sqrt(2 log k) standard errors, so the top entry is charged at most so many of its own.
    """
    contenders = np.flatnonzero((gaps <= _MAX_GAP_IN_SE * se_of_gaps) & np.isfinite(moments.se))
    se = moments.se[contenders]
    if len(contenders) < 2 or not moments.se[top] > 0:
        return 0.0
    gaps = gaps[contenders]
    varying_root = correlation_root(subset(moments, contenders[se > 0]))
    root = np.zeros((len(varying_root), len(contenders)))
    root[:, se > 0] = varying_root * se[se > 0]

    rng = np.random.default_rng(0)
    total = 0.0
    for batch in batch_slices(_N_DRAWS, BATCH_ELEMENTS // len(contenders) + 1):
        draws = rng.normal(size=(batch.stop - batch.start, len(root))) @ root
        for errors in (draws, -draws):
            winners = np.argmax(errors - gaps, axis=1)
            total += np.sum(gaps[winners] + errors[np.arange(len(errors)), winners])
    greatest_luck = moments.se[top] * np.sqrt(2 * np.log(len(contenders)))
    return float(np.clip(total / (2 * _N_DRAWS), 0, greatest_luck))

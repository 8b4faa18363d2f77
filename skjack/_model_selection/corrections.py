"""The result of a candidate that a race has dropped, as a correction to the winner's."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._inference.default_interval import DefaultInterval
from .._inference.moments import Moments
from .._typing import Array


class Correction(NamedTuple):
    """What turns one score of the winner of a race into that of a candidate which was dropped."""

    estimate: float  # This takes the place of the winner's mean.
    shifts: Array  # These, for each tested unit, are added to the winner's.
    # The variance that the gap's default interval has on top of the jackknife's, as in time order.
    further_variance: float
    df: float  # The gap's degrees of freedom.


def corrected_interval(moments: Moments, corrections: dict[int, Correction]) -> DefaultInterval:
    """The t interval, in which a dropped candidate is known no better than its gap."""
    plain = DefaultInterval.plain(moments.se, moments.df)
    se, df = plain.se.copy(), plain.df.copy()
    for position, correction in corrections.items():
        se[position] = np.sqrt(se[position] ** 2 + correction.further_variance)
        df[position] = min(df[position], correction.df)
    return replace(plain, se=se, df=df)

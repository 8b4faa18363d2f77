"""How far a function of some parts reaches, if each part goes to an end of its own interval.

A part that few units inform often has a tiny error by chance, and so no share in the function's
variance. Its margin still shows. Squared margins are added on each side (Zou and Donner, 2008).
"""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from .default_interval import DefaultInterval

# An interval gives way to its parts' own margins where those reach so many times as far, or any
# further for an AUC of a tiny class. docs/coverage.md gives the coverage that this leads to.
_MAX_SHORTFALL = 1.5
MAX_TINY_CLASS = 10


class Reach(NamedTuple):
    """What the parts' own 95% intervals say of each component."""

    margins: Array  # (2, components), below and above. They are 0 if every part has the t interval.
    has_tiny_class: Array  # Whether a part is an AUC of at most `MAX_TINY_CLASS` on one side.


def with_reach(interval: DefaultInterval, reach: Reach | None) -> DefaultInterval:
    """Take the parts' own margins, where the interval so far falls well short of them."""
    if reach is None:
        return interval
    side_se = reach.margins / interval.usual_t
    allowed = np.where(reach.has_tiny_class, 1, _MAX_SHORTFALL)
    falls_short = (side_se > allowed * interval.side_se).any(axis=0)
    # These have a scale or degrees of freedom of their own, which allow for their few units.
    is_settled = (interval.scales != "") | (interval.reasons == "domain")
    return interval.with_errors("inherited", falls_short & ~is_settled, side_se, interval.df)

"""What the solver of each kind of linear model returns."""

from dataclasses import dataclass, field

from ..._arguments import Array
from ..._exceptions import Failure

MOST_PARAMETERS = 2500  # a Hessian of this size takes seconds to factorise


@dataclass
class Solution:
    """The converged full fit and each replicate's shift from it, in the design's coordinates."""

    theta: Array  # (outputs, columns)
    shifts: Array  # (replicates, outputs, columns); NaN asks for a true refit
    link: str = "identity"
    approximate: bool = False
    failures: dict[int, Failure] = field(default_factory=dict)
    rank_lost: list[int] = field(default_factory=list)

"""The jackknife that a bootstrap keeps, because BCa takes its acceleration from one."""

from dataclasses import dataclass, replace

import numpy as np

from .._inference.bootstrap import acceleration
from .._schemes.bootstrap import random_blocks
from .._typing import Array

# Beyond a megabyte of shifts, blocks are kept in place of units. Their acceleration differs by far
# less than the resamples' own noise.
_MAX_VALUES_KEPT = 2**17


@dataclass(frozen=True, eq=False)
class SideJackknife:
    """A statistic's shifts without each of a bootstrap's units, or each of its `random_blocks`."""

    shifts: Array  # (replicates, components), with NaN where a replicate failed.
    strata: list[Array]  # The replicates of each stratum.
    sizes: Array  # The number of units that each replicate deletes.
    deletes_blocks: bool
    n_resamples: int  # These two are the bootstrap's, and decide the blocks.
    seed: int

    @property
    def is_answered(self) -> Array:
        """Which replicates have a value."""
        return np.asarray(~np.isnan(self.shifts).all(axis=1))

    def acceleration(self) -> Array:
        """BCa's acceleration of each component, from the replicates that have a value."""
        is_answered = self.is_answered
        strata = [np.sort(each[is_answered[each]]) for each in self.strata]
        return acceleration(self.shifts, [each for each in strata if len(each)], self.sizes)

    def to_keep(self) -> "SideJackknife":
        """The same, or its blocks if it is too large to be part of a result."""
        is_large = self.shifts.size > _MAX_VALUES_KEPT and len(self.shifts) > self.n_resamples
        return self._in_blocks() if is_large else self

    def less(self, other: "SideJackknife") -> "SideJackknife":
        """That of this statistic less another one, of the same resamples."""
        if self.deletes_blocks != other.deletes_blocks:
            return self._in_blocks().less(other._in_blocks())
        return replace(self, shifts=self.shifts - other.shifts)

    def less_independent(self, other: "SideJackknife") -> "SideJackknife":
        """That of this statistic less one of other rows, whose strata come after these."""
        return replace(
            self,
            shifts=np.vstack((self.shifts, -other.shifts)),
            strata=[*self.strata, *(len(self.shifts) + each for each in other.strata)],
            sizes=np.append(self.sizes, other.sizes),
        )

    def _in_blocks(self) -> "SideJackknife":
        """The shifts of the blocks, to first order in those of their units."""
        if self.deletes_blocks:
            return self
        blocks, strata = random_blocks(self.strata, self.n_resamples, self.seed)
        sizes = np.array([len(block) for block in blocks])
        shifts = np.array([self.shifts[block].sum(axis=0) for block in blocks])

        # Without m of a stratum's n units, its mean moves by their deviations' sum over n - m.
        for replicates in strata:
            n_units = sizes[replicates].sum()
            if n_units > 1:
                shifts[replicates] *= (n_units - 1) / (n_units - sizes[replicates, None])
        return replace(self, shifts=shifts, strata=strata, sizes=sizes, deletes_blocks=True)

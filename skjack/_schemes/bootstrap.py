"""The units that each bootstrap resample draws."""

import copy
from typing import Any

import numpy as np

from .._arguments import check_count, draw_seed, replicate_rng
from .._sample import Sample, Units
from .._sample.labels import Relabelling
from .._typing import Array, Data, Seed
from .scheme import Scheme, hashed

_MAX_IDEAL_RESAMPLES = 1_000_000  # Seven units stay below this, and eight do not.


class BootstrapScheme(Scheme):
    """The resamples of a bootstrap. Each place is filled by a unit of its own stratum.

    A resample is drawn from its own seed whenever it is needed, and never stored.
    """

    remedy = "Use a lower n_resamples"
    failure_remedy = (
        " If a resample lost a rare class or subgroup, keep its size with fit(strata=...)."
    )
    relabelling: Relabelling | None = None

    def __init__(self, units: Units, strata: Data, n_resamples: Any, random_state: Seed) -> None:
        self.units = units
        self.strata = units.by_stratum(strata)
        self.seed = draw_seed(random_state)
        sizes = np.array([len(stratum) for stratum in self.strata])
        if sizes.max() == 1:
            raise ValueError("Every stratum has one unit, so no resample differs. Merge strata.")

        self.is_ideal = isinstance(n_resamples, str) and n_resamples == "all"
        if self.is_ideal:
            if sizes @ np.log(sizes) > np.log(_MAX_IDEAL_RESAMPLES):
                raise ValueError(
                    f"n_resamples='all' makes more than {_MAX_IDEAL_RESAMPLES:,} resamples of "
                    f"{len(units)} {units.noun}s. Give a number, such as 2000."
                )
            self.n_replicates = int(np.prod(sizes**sizes))
        else:
            self.n_replicates = check_count("n_resamples", n_resamples, 2)

        self.description = f"{self.n_replicates:,} resamples of {len(units):,} {units.noun}s"
        if self.is_ideal:
            self.description = f"all {self.description}"
        if strata is not None:
            self.description += f" in {len(sizes):,} strata"

        # The pool lists the units stratum by stratum. Each place in it has the size of its
        # stratum, and the place at which that stratum starts.
        self.pool = np.concatenate(self.strata)
        self.stratum_sizes = np.repeat(sizes, sizes)
        self.stratum_starts = np.repeat(np.cumsum(sizes) - sizes, sizes)

    def with_relabelling(self, relabelling: Relabelling | None) -> "BootstrapScheme":
        """The same resamples, each of which gets fresh labels in this way."""
        relabelled = copy.copy(self)
        relabelled.relabelling = relabelling
        return relabelled

    def draw(self, replicate: int) -> Array:
        """The unit that fills each unit's place in this resample."""
        if self.is_ideal:  # The picks are the digits of the replicate's number.
            picks = (
                replicate
                // (self.n_replicates // np.cumprod(self.stratum_sizes))
                % self.stratum_sizes
            )
        elif len(self.strata) == 1:
            return replicate_rng(self.seed, replicate).integers(len(self.pool), size=len(self.pool))
        else:
            picks = replicate_rng(self.seed, replicate).integers(self.stratum_sizes)
        drawn = np.empty_like(self.pool)
        drawn[self.pool] = self.pool[self.stratum_starts + picks]
        return drawn

    def resample(self, sample: Sample, replicate: int) -> Sample:
        drawn = self.draw(replicate)
        sample = sample.take(self.units.rows(drawn))
        return (
            sample
            if self.relabelling is None
            else self.relabelling(sample, self.units.copy_ids(drawn))
        )

    def counts_of(self, replicate: int) -> Array:
        return self.units.per_row(np.bincount(self.draw(replicate), minlength=len(self.units)))

    @property
    def ddof(self) -> int:
        """The variance of B resamples has the divisor B - 1, or B for the ideal bootstrap."""
        return 0 if self.is_ideal else 1

    def describe(self, replicate: int) -> str:
        return f"Bootstrap resample {replicate}"

    def digest(self) -> str:
        return f"{self.digest_of_draws()} {self.relabelling}"

    def digest_of_draws(self) -> str:
        """A text that is equal for two schemes whose first resamples draw the same rows."""
        layout = hashed(
            self.pool, self.stratum_sizes, self.units.rows(self.pool), self.units.counts
        )
        return f"bootstrap {'all' if self.is_ideal else self.seed} {layout}"


def random_blocks(
    strata: list[Array], n_resamples: int, seed: int
) -> tuple[list[Array], list[Array]]:
    """Split each stratum's units into blocks, about as many in all as there are resamples.

    This returns the units of each block, and the blocks of each stratum.
    """
    rng = replicate_rng(seed, n_resamples)
    n_units = sum(map(len, strata))
    blocks: list[Array] = []
    blocks_by_stratum = []
    for stratum in strata:
        share = n_resamples * len(stratum) // n_units
        n_blocks = min(len(stratum), max(2, share))
        blocks_by_stratum.append(len(blocks) + np.arange(n_blocks))
        blocks += np.array_split(rng.permutation(stratum), n_blocks)
    return blocks, blocks_by_stratum

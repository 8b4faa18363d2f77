"""Shuffled blocks of whole units, which cv="auto" and cv="quick" delete."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from .._batches import set_numbers
from .._inference.moments import Part, Weighting
from .._sample import Units
from .._typing import Array
from .sampling_designs import StratifiedScheme
from .scheme import DeletionScheme

# cv="quick" deletes a fifth of the units at a time. It does not delete half, because a fixed
# penalty weighs double on half the rows.
QUICK_BLOCKS = 5
QUICK_REPEATS = 5
QUICK_REFITS = QUICK_BLOCKS * QUICK_REPEATS

# A larger class or level is left to chance. Blocks with equal shares of a common class would hide
# the variance of that share, and with it most of an intercept's variance.
_MAX_RARE_ROWS = 10
_NOT_RARE = np.iinfo(np.intp).max
_MAX_DEALS = 100


def shuffled_blocks(
    units: Units, n_blocks: int, categories: Sequence[Array] = (), n_repeats: int = 1, seed: int = 0
) -> DeletionScheme:
    """Split the units into `n_blocks` at random, `n_repeats` times over.

    `categories` holds each row's code for some variables, with -1 for a missing value. The units
    that share a rare code go to different blocks, so that no replicate loses them all.
    """
    rng = np.random.default_rng(seed)
    rare_sets = _rare_sets(units, categories)
    blocks = []
    for _ in range(n_repeats):
        order = rng.permutation(len(units))
        order = order[np.argsort(rare_sets[order], kind="stable")]
        blocks += [np.sort(order[block::n_blocks]) for block in range(n_blocks)]

    name = f"{n_blocks} shuffled blocks"
    if n_repeats == 1:
        return DeletionScheme.of_units(units, name, blocks)
    name = f"{n_repeats} repeats of {name}"
    df = n_repeats * (n_blocks - 1)
    return DeletionScheme.of_units(units, name, blocks, df, needs_smoothness=False)


class _BlocksInStrata(StratifiedScheme):
    """Each replicate deletes a block of every stratum, and the weights of the others grow."""

    def __init__(self, units: Units, blocks: list[Array], members: list[Array]) -> None:
        super().__init__(units, blocks, members, weighted=True)
        noun = "strata" if len(members) > 1 else "stratum"
        self.name = (
            f"{QUICK_REPEATS} repeats of {QUICK_BLOCKS} shuffled blocks in {len(members):,} {noun}"
        )
        self.needs_smoothness = False

    @property
    def weighting(self) -> Weighting:
        # Every replicate deletes from all the strata, so the replicates are centred together.
        everything = Part(slice(None), len(self.units))
        return Weighting("subsets", self.sizes, [everything], df=QUICK_REPEATS * (QUICK_BLOCKS - 1))


def blocks_in_strata(
    scheme: StratifiedScheme, categories: Sequence[Array], seed: int
) -> StratifiedScheme:
    """The blocks of cv="quick", dealt so that each has its share of every stratum.

    `categories` are as in `shuffled_blocks`.
    """
    rng = np.random.default_rng(seed)
    rare_sets = _rare_sets(scheme.units, categories)
    blocks = []
    for _ in range(QUICK_REPEATS):
        # A small stratum may have no place left in the block that a rare code needs. The units
        # are then dealt again.
        for _ in range(_MAX_DEALS):
            of_units = _deal(scheme.members, rare_sets, rng)
            if _spreads_every_set(of_units, rare_sets):
                break
        blocks += [np.flatnonzero(of_units == block) for block in range(QUICK_BLOCKS)]
    return _BlocksInStrata(scheme.units, blocks, scheme.members)


def _deal(members: list[Array], rare_sets: Array, rng: np.random.Generator) -> Array:
    """Each unit's block. Every stratum has about as many places in one block as in another."""
    places = []
    n_dealt = 0
    for stratum in members:
        # Counting on from the last stratum keeps the blocks' totals even too.
        places.append(rng.permutation((n_dealt + np.arange(len(stratum))) % QUICK_BLOCKS).tolist())
        n_dealt += len(stratum)

    # The units of a rare code choose first, each the block that has the fewest of that code.
    strata = set_numbers(members)
    blocks = np.full(len(strata), -1)
    taken: Counter[tuple[int, int]] = Counter()
    for unit in rng.permutation(np.flatnonzero(rare_sets < _NOT_RARE)).tolist():
        free = places[strata[unit]]
        counts = [taken[rare_sets[unit], block] for block in range(QUICK_BLOCKS)]
        blocks[unit] = min(dict.fromkeys(free), key=counts.__getitem__)
        free.remove(blocks[unit])
        taken[rare_sets[unit], blocks[unit]] += 1

    for stratum, free in zip(members, places):
        blocks[stratum[blocks[stratum] < 0]] = rng.permutation(free)
    return blocks


def _spreads_every_set(blocks: Array, sets: Array) -> bool:
    """Whether each set of several units lies in several blocks. Both arrays are by unit."""
    _, n_units = np.unique(sets, return_counts=True)
    _, n_blocks = np.unique(np.unique([sets, blocks], axis=1)[0], return_counts=True)
    return bool(np.all((n_blocks > 1) | (n_units == 1)))


def _rare_sets(units: Units, categories: Sequence[Array]) -> Array:
    """A number for each unit that is shared by the units of one rare code, and is greatest for
    the units that have none. A unit with several rare codes goes with the rarest."""
    numbers = np.full(len(units), _NOT_RARE)
    sizes = np.full(len(units), _MAX_RARE_ROWS + 1)
    first_number = 0
    for codes in categories:
        known = np.flatnonzero(codes >= 0)
        counts = np.bincount(codes[known])
        own_sizes = counts[codes[known]]
        is_rarer = own_sizes < sizes[units.of_rows(known)]
        rows = known[is_rarer]
        numbers[units.of_rows(rows)] = first_number + codes[rows]
        sizes[units.of_rows(rows)] = own_sizes[is_rarer]
        first_number += len(counts)
    return numbers

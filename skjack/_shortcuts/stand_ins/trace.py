"""What one call of the statistic on stand-ins has run into."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, NoReturn

import numpy as np

from ..._exceptions import Declined
from ..._schemes.changes import Changes
from ..._schemes.scheme import DeletionScheme
from ..._typing import Array


class Rules(NamedTuple):
    """What stand-ins do when they are used. The rules are written in terms of the stand-ins."""

    elementwise: Callable[..., Any]
    call: Callable[..., Any]
    attribute: Callable[..., Any]


class Trace:
    """What all the stand-ins of one call share.

    `len` must return one number, so a call answers as the replicate `pinned` would, or the full
    sample if that is None. It holds only for the replicates in which every length that was asked
    for is the same, which `has_pinned_lengths` marks. `ShortcutOptions` explains `as_released`.
    """

    def __init__(
        self, scheme: DeletionScheme, pinned: int | None, rules: Rules, as_released: bool
    ) -> None:
        self.as_released = as_released
        self.scheme = scheme
        self.pinned = pinned
        self.rules = rules
        self.has_pinned_lengths: Array | np.bool_ = np.True_
        self.needs_refit = np.zeros(scheme.n_replicates, dtype=bool)
        self.subtracted = False
        self.has_float32_metric = False  # Whether one of scikit-learn's metrics was given float32.
        # Whether some replicate would have the labels of a value in another order.
        self.has_unstable_order = False
        self.refusal: str | None = None

    @cached_property
    def changes(self) -> Changes:
        return Changes(self.scheme.incidence())

    def decline(self, reason: str) -> NoReturn:
        """Give up on the shortcut. The reason is kept, in case the statistic catches the error."""
        self.refusal = self.refusal or reason
        raise Declined(reason)

    def require_refit(self, is_doubtful: Array) -> None:
        """Leave to true refits the replicates, on the last axis, with a doubtful component."""
        if is_doubtful.any():
            self.needs_refit |= is_doubtful.reshape(-1, is_doubtful.shape[-1]).any(axis=0)

    def pin(self, full: int, kept: Array) -> int:
        """Answer `len`, given the length in the full sample and in each replicate."""
        length = full if self.pinned is None else int(kept[min(self.pinned, len(kept) - 1)])
        self.has_pinned_lengths = self.has_pinned_lengths & (kept == length)
        return length

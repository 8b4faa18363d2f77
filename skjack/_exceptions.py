"""What skjack raises and warns with."""

import sys
import warnings
from collections.abc import Iterable
from types import FrameType
from typing import Any, Literal

from ._pickling import reduce_by_name
from ._typing import FindingCode

_INTERNAL_PACKAGES = ("skjack", "contextlib")
ALLOW_UNKNOWN = (
    "give the encoder handle_unknown='ignore' (or 'use_encoded_value', if it is ordinal)"
)


class ReplicateError(ValueError):
    """A replicate raised, was not finite, or changed shape or classes.

    The message names the rows or group concerned, the cause and the remedy.

    See Also
    --------
    JackknifeEstimator : Its `on_error="drop"` leaves such replicates out instead.

    Examples
    --------
    >>> from skjack import JackknifeEstimator, ReplicateError
    >>> try:
    ...     JackknifeEstimator(lambda x: 1 / int(x.sum())).fit([0, 0, 3])
    ... except ReplicateError as error:
    ...     print(str(error)[:34])
    The replicate without row 2 failed
    """

    def __reduce__(self) -> tuple[Any, ...]:
        return reduce_by_name(type(self), self.args, vars(self))


class JackknifeWarning(UserWarning):
    """A finding: a reason to doubt a result, and what to do about it.

    skjack warns it once, and keeps it in the result's `diagnostics_`. Each parameter is also
    an attribute.

    Parameters
    ----------
    message : str, default=""
        What was found, and the remedy.
    code : str, default=""
        A stable name for the kind of finding, such as "not_smooth".
    components : iterable of str, default=()
        The components of the statistic that it concerns, if it singles any out.
    rows : iterable, default=()
        The labels of the rows, groups or replicates that it concerns, if any.

    See Also
    --------
    ReplicateError : What is raised when a replicate has no value at all.

    Examples
    --------
    >>> import warnings
    >>> import numpy as np
    >>> from skjack import JackknifeEstimator, JackknifeWarning
    >>> with warnings.catch_warnings(action="ignore", category=JackknifeWarning):
    ...     maximum = JackknifeEstimator(np.max).fit(np.arange(20.0))
    >>> [finding.code for finding in maximum.diagnostics_]
    ['few_values']
    """

    def __init__(
        self,
        message: str = "",
        code: FindingCode | Literal[""] = "",
        components: Iterable[str] = (),
        rows: Iterable[Any] = (),
    ) -> None:
        super().__init__(message)
        self.message = message
        self.code = code
        self.components = tuple(components)
        self.rows = tuple(rows)

    def __reduce__(self) -> tuple[Any, ...]:
        return reduce_by_name(type(self), self.args, vars(self))


def new_finding(
    message: str, code: FindingCode, components: Iterable[str] = (), rows: Iterable[Any] = ()
) -> JackknifeWarning:
    """A finding whose message ends by pointing to its section of the manual."""
    return JackknifeWarning(f"{message} See docs/findings.md#{code}.", code, components, rows)


class Failure(Exception):
    """Why one replicate has no value. The engine adds which replicate it was."""

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        """Any error as a clause for a message. One from outside skjack keeps its type's name."""
        kind = "" if isinstance(error, Failure | ReplicateError) else f"{type(error).__name__}: "
        return cls(f"{kind}{error}".rstrip(". "))


class DataError(ValueError):
    """An error whose message says already what in the data may have caused it."""


class Declined(Exception):
    """A shortcut does not apply. The message says why, for `verbose=1`."""


def is_unknown_category(error: BaseException | None) -> bool:
    """Whether an encoder has met a new category. scikit-learn gives that no type of its own."""
    return "unknown categor" in str(error)


def warn(warning: Warning) -> None:
    """Warn, pointing at the nearest caller outside skjack."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _INTERNAL_PACKAGES:
        frame = frame.f_back
        level += 1
    warnings.warn(warning, stacklevel=level)


def format_items(items: Iterable[Any], max_shown: int = 5) -> str:
    """The first few items, as they should read in a message."""
    items = list(items)
    shown = [repr(str(item)) if isinstance(item, str) else str(item) for item in items[:max_shown]]
    text = ", ".join(shown)
    if len(items) > max_shown:
        text += f" and {len(items) - max_shown:,} more"
    return text

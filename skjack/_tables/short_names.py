"""Cut long names to fit a table or a plot, and keep them apart."""

from collections import Counter
from collections.abc import Sequence

MAX_LENGTH = 40
_CONTEXT_LENGTH = 6  # This many characters are kept before the place where two names differ.


def shortened(name: str, max_length: int = MAX_LENGTH) -> str:
    """The name, cut in the middle if it is long: generated names tend to differ at their ends."""
    half = max_length // 2
    return name if len(name) <= max_length else f"{name[: half - 3]}...{name[-half:]}"


def distinct_short_names(names: Sequence[str], max_length: int = MAX_LENGTH) -> list[str]:
    """The names shortened, and cut at the start instead where the middle tells them apart."""
    ends = [_from_first_difference(name, names, max_length) for name in names]
    short_names = [shortened(each, max_length) for each in ends]
    if len(set(short_names)) < len(set(names)):
        short_names = [shortened(name, max_length) for name in names]
    # Names that differ in several places, such as in a point and a subgroup, may need to be whole.
    return short_names if len(set(short_names)) == len(set(names)) else list(names)


def _from_first_difference(name: str, names: Sequence[str], max_length: int) -> str:
    """A long name, from shortly before where it first differs from the one most like it.

    It stays whole if that place survives a cut in the middle.
    """
    if len(name) <= max_length:
        return name
    n_shared = max((_n_shared(name, other) for other in names if other != name), default=0)
    half = max_length // 2
    is_kept = n_shared + _CONTEXT_LENGTH <= half - 3 or n_shared >= len(name) - half
    start = n_shared - _CONTEXT_LENGTH
    return name if is_kept or start <= 0 else f"...{name[start:]}"


def _n_shared(first: str, second: str) -> int:
    """The length of the start that two names share."""
    differences = (i for i, (a, b) in enumerate(zip(first, second)) if a != b)
    return next(differences, min(len(first), len(second)))


def numbered_repeats(names: Sequence[str]) -> list[str]:
    """The names, with "(1)", "(2)" and so on after those that occur more than once."""
    counts = Counter(names)
    seen = Counter[str]()
    result = []
    for name in names:
        seen[name] += 1
        result.append(name if counts[name] == 1 else f"{name} ({seen[name]})")
    return result

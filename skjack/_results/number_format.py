"""Print a column of numbers so that their decimal points line up."""

import numpy as np

from .._typing import Array

FIGURE_SPACE = "\u2007"  # It is as wide as a digit, and a browser does not collapse it.

_FIXED_RANGE = (1e-4, 1e10)  # Beyond these sizes, a number is shown with an exponent.
_DIGITS_OF_LARGEST = 5
_DIGITS_OF_SMALLEST = 2


def aligned_numbers(values: Array, se: Array | None = None) -> list[str]:
    """Texts that line up when they are set flush right.

    If `se` is given, each number has enough digits to show a step of its standard error.
    """
    sizes = np.abs(values)
    is_fixed = (_FIXED_RANGE[0] <= sizes) & (sizes < _FIXED_RANGE[1])
    n_decimals = _count_decimals(sizes[is_fixed], None if se is None else se[is_fixed])

    texts = []
    for value, has_no_exponent in zip(values.tolist(), is_fixed):
        if has_no_exponent:
            texts.append(f"{value:.{n_decimals}f}")
        elif value == 0:
            texts.append("0")
        else:
            texts.append(f"{value:.{2 if se is None else _DIGITS_OF_LARGEST - 1}e}")
    return aligned_at_points(texts)


def aligned_at_points(texts: list[str]) -> list[str]:
    """The texts, padded so that their decimal points line up when they are set flush right."""
    tails = [len(text) - text.index(".") if "." in text else 0 for text in texts]
    return [text + FIGURE_SPACE * (max(tails) - tail) for text, tail in zip(texts, tails)]


def beside_their_error(values: Array, se: float) -> list[str]:
    """Numbers for a sentence, each down to the decimal of their standard error's second digit."""
    if not _FIXED_RANGE[0] ** 2 < se < _FIXED_RANGE[1]:
        return [f"{value:.{_DIGITS_OF_LARGEST}g}" for value in values]
    n_decimals = max(_DIGITS_OF_SMALLEST - 1 - int(np.floor(np.log10(se))), 0)
    return [f"{value:.{n_decimals}f}" for value in values]


def _count_decimals(sizes: Array, se: Array | None) -> int:
    """The decimals that a column needs, without those that would be 0 in every row."""
    if len(sizes) == 0:
        return 0
    finest = sizes.min()
    if se is not None:  # A standard error that is mere rounding asks for no digits.
        finest = min(finest, se[se > 1e-12 * sizes].min(initial=np.inf))

    n_decimals = max(
        _DIGITS_OF_LARGEST - 1 - int(np.floor(np.log10(sizes.max()))),
        _DIGITS_OF_SMALLEST - 1 - int(np.floor(np.log10(finest))),
        0,
    )
    return max(len(f"{size:.{n_decimals}f}".partition(".")[2].rstrip("0")) for size in sizes)

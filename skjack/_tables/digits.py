"""Show a number with the digits that its standard error supports, and no more."""

import math
import re
from typing import NamedTuple

import numpy as np

from .._typing import Array

FIGURE_SPACE = "\u2007"  # It is as wide as a digit, and a browser does not collapse it.

_TAIL = re.compile(r"(?<=\d)(\.\d*)?(e[+-]\d+)?$")  # What follows a number's whole part.
_FIXED_RANGE = (1e-4, 1e10)  # Beyond these sizes, a number is shown with an exponent.
_DIGITS_OF_ERROR = 2
_DIGITS_WITHOUT_ERROR = 3
_DIGITS_IF_CERTAIN = 5
_MOST_DIGITS = 15  # A float64 holds no more.
_ROUNDING = 1e-14  # An error that is this share of its estimate is the rounding of float64.
_NOISE_OF_ZERO = 1e-6  # A number that is this share of a last digit is 0 but for rounding.
_SMALLEST_PVALUE = 0.001
# Two entries of a ranking may be nearly the same model. However small the error of their gap is,
# it adds at most so many digits to those of a score's own error.
_MAX_FURTHER_DIGITS = 2
_MAX_SPAN_OF_RATIOS = 100  # If one end is more times the other, no last decimal suits them both.


class Precision(NamedTuple):
    """How the numbers of one row are written."""

    last_place: int  # The power of ten of the last digit, such as -2 for 0.25.
    exponent: int = 0  # If this is not 0, every number of the row is written with it.
    is_shared: bool = True  # If not, each number has two digits, whatever its size.

    @classmethod
    def down_to(cls, last_place: int, size: float) -> "Precision":
        """That of numbers of about this size, which get an exponent if it is extreme."""
        if not 0 < size < math.inf:
            return cls(last_place)
        exponent = math.floor(math.log10(size))
        last_place = max(last_place, exponent - _MOST_DIGITS + 1)
        return cls(last_place, 0 if _FIXED_RANGE[0] <= size < _FIXED_RANGE[1] else exponent)

    @classmethod
    def of(cls, estimate: float, error: float) -> "Precision":
        """Two digits for the error, and the same last decimal for the estimate."""
        return cls.down_to(_last_place_of_row(estimate, error), _size_of_row(estimate, error))

    @classmethod
    def of_ratio(cls, estimate: float, low: float, high: float) -> "Precision":
        """That of a ratio, whose interval is lopsided. Its low end keeps two digits of its own."""
        if high / _MAX_SPAN_OF_RATIOS > low or high == math.inf:
            return cls(0, is_shared=False)
        error = min((estimate - low) / 2, low)
        return cls.of(estimate, error if error > _ROUNDING * estimate else 0)

    def text(self, value: float) -> str:
        if not math.isfinite(value):
            return str(value)
        if not self.is_shared:
            return Precision.of(value, abs(value)).text(value)
        rounded = round(value, -self.last_place) + 0.0  # Adding 0 turns -0.0 into 0.0.
        if abs(value) >= 10.0 ** min(self.last_place + _MOST_DIGITS + 1, 308):
            return f"{value:.2e}"  # This end of an interval lies far beyond the estimate.
        n_decimals = max(self.exponent - self.last_place, 0)
        if self.exponent == 0:
            return f"{rounded:.{n_decimals}f}"
        return f"{rounded / 10.0**self.exponent:.{n_decimals}f}e{self.exponent:+03}"

    def text_of_end(self, value: float) -> str:
        """The same for an interval's end. That keeps its sign, which tells whether 0 is inside."""
        text = self.text(value)
        is_hidden = -value > _NOISE_OF_ZERO * 10.0**self.last_place and not text.startswith("-")
        return f"-{text}" if is_hidden else text

    def text_of_error(self, value: float) -> str:
        """The same for an error or a gap, which reads 0 only if it is 0."""
        if value == 0:
            return "0"
        if math.isfinite(value) and round(value, -self.last_place) == 0:
            return f"{value:.0e}"
        return self.text(value)


def without_rounding(errors: Array, estimates: Array) -> Array:
    """The errors, with 0 for those that are only the rounding of their estimates."""
    is_rounding = (np.abs(errors) < _ROUNDING * np.abs(estimates)) & np.isfinite(estimates)
    return np.where(is_rounding, 0.0, errors)


def precisions_of_ranking(
    estimates: Array, errors: Array, errors_of_gaps: Array
) -> list[Precision]:
    """The precisions of scores, which share a last decimal so that the eye can compare them."""
    is_usable = np.isfinite(errors_of_gaps) & (errors_of_gaps > 0)
    if not is_usable.any():
        return list(map(Precision.of, estimates, errors))
    shared_place = _last_place(errors_of_gaps[is_usable].min(), _DIGITS_OF_ERROR)

    precisions = []
    for estimate, error in zip(estimates, errors):
        # The same limit keeps a hopeless entry, whose error is huge, from filling the line.
        finest_place = _last_place_of_row(estimate, error) - _MAX_FURTHER_DIGITS
        size = _size_of_row(estimate, error)
        precisions.append(Precision.down_to(max(shared_place, finest_place), size))
    return precisions


def pvalue_text(pvalue: float) -> str:
    return f"<{_SMALLEST_PVALUE}" if pvalue < _SMALLEST_PVALUE else f"{pvalue:.3f}"


def plain_text(value: float) -> str:
    """A number that has no error: three digits, and all those before its point."""
    if value % 1 == 0 and abs(value) < _FIXED_RANGE[1]:
        return str(int(value))
    if not math.isfinite(value):
        return str(value)
    last_place = _last_place(value, _DIGITS_WITHOUT_ERROR)
    if abs(value) < _FIXED_RANGE[1]:
        last_place = min(last_place, 0)
    return Precision.down_to(last_place, abs(value)).text(value)


def estimate_and_interval(numbers: Array, error: float) -> str:
    """An estimate and the two ends of its interval, as in "0.735 (0.704 to 0.766)"."""
    estimate, low, high = numbers.tolist()
    precision = Precision.of(estimate, error)
    ends = " to ".join(map(precision.text_of_end, (low, high)))
    return f"{precision.text(estimate)} ({ends})"


def aligned_at_points(texts: list[str]) -> list[str]:
    """The texts, padded so that their decimal points line up when they are set flush right."""
    tails = [len(found[0]) if (found := _TAIL.search(text)) else 0 for text in texts]
    return [text + FIGURE_SPACE * (max(tails) - tail) for text, tail in zip(texts, tails)]


def _last_place(value: float, n_digits: int) -> int:
    """The power of ten of the last of so many digits. Rounding comes first, as 0.0996 is 0.10."""
    exponent = int(f"{value:.{n_digits - 1}e}".partition("e")[2])
    return exponent - n_digits + 1


def _size_of_row(estimate: float, error: float) -> float:
    return max(filter(math.isfinite, (abs(estimate), error)), default=0)


def _last_place_of_row(estimate: float, error: float) -> int:
    if 0 < error < math.inf:
        return _last_place(error, _DIGITS_OF_ERROR)
    if not math.isfinite(estimate):
        return 0
    # Without an error there is nothing to go by, so the estimate is shown but for trailing zeros.
    digits, _, exponent = f"{estimate:.{_DIGITS_IF_CERTAIN - 1}e}".partition("e")
    last_place = int(exponent) - len(digits.partition(".")[2].rstrip("0"))
    return min(last_place, 0) if abs(estimate) < _FIXED_RANGE[1] else last_place

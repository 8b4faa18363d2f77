"""Polynomials whose coefficients are arrays: over the rows, or over the replicates."""

from collections import defaultdict
from typing import Any

Polynomial = dict[tuple[int, ...], Any]  # the sorted ids of a term's factors, and its coefficient


def multiplied(ours: Polynomial, theirs: Polynomial) -> Polynomial:
    product: Polynomial = defaultdict(float)
    for left, a in ours.items():
        for right, b in theirs.items():
            key = tuple(sorted(left + right))
            product[key] = product[key] + a * b
    return product

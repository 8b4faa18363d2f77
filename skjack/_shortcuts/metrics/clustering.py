"""Twins of the metrics that compare two labellings, such as the adjusted Rand index.

Each depends only on the count of every pair of labels. Replicates that delete the same pairs
therefore share a value, and the real metric is called once for all of them.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._sample.alike import Kinds, row_hashes
from ..._typing import Operand
from ..stand_ins.replicated import Replicated
from ..stand_ins.rows import Rows
from .classification import labels_of

_MAX_CALLS = 1000


def by_pairs_of_labels(metric: Callable[..., float]) -> Callable[..., Operand]:
    """The twin of a metric that ignores the order of its rows."""

    def twin(first: Rows, second: Rows, **options: Any) -> Operand:
        trace = first.trace
        if first.index_ is not None or second.index_ is not None:
            trace.decline("compares the labels of some of the rows")
        codes = [np.unique(labels_of(each), return_inverse=True)[1] for each in (first, second)]
        scheme = trace.scheme
        kinds = Kinds.of_hashes(scheme.sums(row_hashes(len(codes[0]), *codes)))
        if len(kinds.examples) > _MAX_CALLS:
            trace.decline("compares labellings that have too many pairs of labels")

        values = np.empty(len(kinds.examples))
        for kind, replicate in enumerate(kinds.examples.tolist()):
            rows = scheme.deleted(replicate)
            values[kind] = metric(*(np.delete(each, rows) for each in codes), **options)

        trace.subtracted = True
        estimate = metric(*codes, **options)
        return Replicated(trace, np.float64(estimate), (values - estimate)[kinds.of_units])

    return twin

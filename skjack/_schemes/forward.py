"""Refits to the past alone, each of which predicts the rows that come next."""

from contextlib import suppress

import numpy as np

from .._sample import Sample, Units
from .._sample.units import row_labels
from .._typing import CV
from .folds import Folds
from .scheme import DeletionScheme


class ForwardScheme(DeletionScheme):
    """Each replicate keeps the training rows of one fold of a splitter that is in time order."""

    remedy = "Use fewer folds"

    def __init__(self, folds: Folds, sample: Sample) -> None:
        all_rows = np.arange(sample.n_rows)
        deleted = [np.delete(all_rows, folds.train(fold)) for fold in range(len(folds.tests))]
        sizes = np.array([len(rows) for rows in deleted])
        bounds = np.append(0, np.cumsum(sizes))
        rows = Units(row_labels(sample))
        super().__init__(rows, folds.name, sizes, np.concatenate(deleted), bounds)
        self.source = folds

    @classmethod
    def of(cls, cv: CV, sample: Sample, units: Units) -> "ForwardScheme | None":
        """The scheme of `cv` if that is a splitter, or a list of splits, in time order."""
        if isinstance(cv, list | tuple) or (hasattr(cv, "split") and not isinstance(cv, str)):
            with suppress(ValueError, TypeError):
                folds = Folds(cv, sample, units, classifier=False)
                return None if folds.times is None else cls(folds, sample)
        return None

    def describe(self, replicate: int) -> str:
        n_rows = self.units.n_rows - self.counts[replicate]
        return f"The fit of fold {replicate} to its {n_rows:,} earlier rows"

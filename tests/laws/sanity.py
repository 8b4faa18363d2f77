"""Sanity: an interval holds its estimate, keeps to its range, and narrows as the evidence grows.

It has no width only with a finding or a note.
"""

from functools import partial

import numpy as np

from .readings import ordinary_answer, read
from .tables import N_ROWS, NO_ERRORS, ORDINARY, SMALL_COUNTS, copies_of

ROUNDING = 1e-12
# Four times the rows should halve a width. Random resamples make that rough.
N_COPIES = 4
MAX_SHARE_OF_WIDTH = 0.8


def cases(entry):
    yield "ordinary", partial(is_sane, entry, ORDINARY)
    yield "small_counts", partial(is_sane, entry, SMALL_COUNTS)
    if entry.reads(["ill"]):
        yield "no_errors", partial(is_sane, entry, NO_ERRORS)
    yield "more_rows", partial(narrows_with_more_rows, entry)
    if "roc_auc" in str(entry.settings):
        yield "nearly_perfect", partial(rises_with_the_auc, entry)


def is_sane(entry, table):
    answer = entry.call(table).run()
    reading = read(answer)
    least, greatest = entry.bounds
    assert np.all(reading.se >= 0)
    assert np.all(least - ROUNDING <= reading.estimate)
    assert np.all(reading.estimate <= greatest + ROUNDING)
    if reading.low is None:
        return

    assert np.all(reading.low <= reading.estimate + ROUNDING)
    assert np.all(reading.estimate <= reading.high + ROUNDING)
    assert np.all(least - ROUNDING <= reading.low)
    assert np.all(reading.high <= greatest + ROUNDING)
    if np.any(reading.width <= ROUNDING):
        assert answer.result.diagnostics_ or answer.result.summary().notes


def narrows_with_more_rows(entry):
    """Without `groups`, copies of the rows count as new evidence for the same numbers."""
    # The copies are shuffled, because blocks of neighbouring copies would act as groups.
    order = np.random.default_rng(0).permutation(N_COPIES * N_ROWS)
    table = copies_of(ORDINARY, N_COPIES).iloc[order].reset_index(drop=True)
    few = read(ordinary_answer(entry))
    many = read(entry.call(table, trained_on=ORDINARY).run())
    assert many.se.mean() < MAX_SHARE_OF_WIDTH * few.se.mean()
    if few.low is not None:
        assert many.width.mean() < MAX_SHARE_OF_WIDTH * few.width.mean()


def _ranked_rightly_but_for(n_misplaced):
    """A large table in which one ill patient ranks behind this many who are well."""
    table = copies_of(ORDINARY, 20)
    row = np.arange(len(table))
    is_ill = row % 2 == 0
    score = np.where(is_ill, 1 + row, -row) / 100
    score[0] = -(2 * n_misplaced) / 100
    return table.assign(ill=is_ill.astype(int), score=score, dose=score, visits=0, treated=0)


def rises_with_the_auc(entry):
    """The lower end never moves away as the score improves."""
    worse, better = (read(entry.call(_ranked_rightly_but_for(n)).run()) for n in (100, 1))
    assert np.all(better.estimate >= worse.estimate)
    assert np.all(better.low >= worse.low - ROUNDING)

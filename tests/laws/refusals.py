"""Refusals: input that cannot be used gets a ValueError that names the cause first."""

import re
import signal
import sys
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from sklearn.model_selection import RepeatedKFold

from .tables import MEASUREMENTS, N_ROWS, ORDINARY, copies_of

TOO_FEW_ROWS = r"\b(no|0|1|one|single|least 2|least two) rows?\b|\bempty\b"
MISSING_Y = r"\by(_true)?\b.*(missing|NaN|None)|needs y\b"
NUMBERS_AS_TEXT = r"as text"
TOO_LARGE = r"memory|more than [\d,^]+ (values|fits|refits|replicates)"

# No machine has the memory for any of these.
OVERSIZED = {
    "cv": RepeatedKFold(n_repeats=10**12),
    "grid_resolution": 10**13,
    "n_bins": 10**13,
    "n_repeats": 10**13,
    "n_resamples": 10**13,
    "param_grid": dict.fromkeys(["n_jobs", "tol", "positive", "copy_X"], range(10**4)),
}
SPARE_BYTES = 2**29
# This only stops a run that was not refused. The speed of refusals is measured in benchmarks/.
MAX_CPU_SECONDS = 60


def cases(entry):
    yield "no_rows", partial(refuses_table, entry, ORDINARY.head(0), TOO_FEW_ROWS)
    yield "one_row", partial(refuses_table, entry, ORDINARY.head(1), TOO_FEW_ROWS)

    for column in entry.reads([*MEASUREMENTS, "risk"]):
        with_commas = ORDINARY[column].map(lambda value: f"{value:.2f}".replace(".", ","))
        table = ORDINARY.assign(**{column: with_commas})
        yield f"text_{column}", partial(refuses_table, entry, table, NUMBERS_AS_TEXT)

    if truth := _argument_of_truth(entry):
        yield "no_y", partial(refuses_no_y, entry, truth)
        yield "gap_in_y", partial(refuses_a_gap_in_y, entry, truth)

    for argument in OVERSIZED:
        if entry.takes(argument) and argument not in entry.columns:
            yield f"huge_{argument}", partial(refuses_a_huge_setting, entry, argument)
    if entry.takes("by") and entry.takes("custom_values"):
        yield "huge_product", partial(refuses_many_points_for_many_rows, entry)


def _argument_of_truth(entry):
    """The argument that skjack knows to be the true y. A function's arguments could be anything."""
    if entry.model is not None:
        return "y"
    return "y_true" if entry.takes("y_true") else None


def assert_refused(call, cause):
    """The first sentence names the cause. It ends at a full stop, a question mark or a new line."""
    with pytest.raises(ValueError) as refusal:
        call.run()
    first_sentence = re.split(r"[.?]\s|\n", str(refusal.value))[0]
    assert re.search(cause, first_sentence), str(refusal.value)
    return str(refusal.value)


def refuses_table(entry, table, cause):
    assert_refused(entry.call(table, trained_on=ORDINARY), cause)


def refuses_no_y(entry, truth):
    assert_refused(entry.call().with_rows(**{truth: None}), MISSING_Y)


def refuses_a_gap_in_y(entry, truth):
    call = entry.call()
    with_gap = call.rows[truth].mask(np.arange(N_ROWS) == 37)
    message = assert_refused(call.with_rows(**{truth: with_gap}), MISSING_Y)
    assert re.search("(row|position) 37", message)


@contextmanager
def within_limits():
    """If a request is not refused, stop it before it fills the memory or runs for hours."""
    if sys.platform != "linux":
        pytest.skip("the limits are set the Linux way")
    import resource

    def give_up(*_):
        pytest.fail("The request was started, and not refused.")

    n_pages = int(Path("/proc/self/statm").read_text().split()[0])
    soft, hard = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (n_pages * resource.getpagesize() + SPARE_BYTES, hard))
    handler = signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, MAX_CPU_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, handler)
        resource.setrlimit(resource.RLIMIT_AS, (soft, hard))


def refuses_a_huge_setting(entry, argument):
    call = entry.call().with_settings(**{argument: OVERSIZED[argument]})
    with within_limits():
        assert_refused(call, TOO_LARGE)


def refuses_many_points_for_many_rows(entry):
    """No one number is extreme, but a shift for each row, subgroup and point takes 48 GB."""
    table = copies_of(ORDINARY, 1000)
    call = entry.call(table).with_rows(by=np.arange(len(table)) % 100)
    call = call.with_settings(features=0, custom_values={0: np.linspace(2, 8, 1000)}, cv=None)
    with within_limits():
        assert_refused(call, TOO_LARGE)

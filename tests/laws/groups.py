"""Groups: copies of each row, in a group of their own, give the errors of the single rows."""

from functools import partial

from .readings import assert_same, read
from .tables import NO_ERRORS, ORDINARY, SMALL_COUNTS, copies_of

# With this many copies, every small count of the single rows would pass for a large one.
N_COPIES = 5


def cases(entry):
    if not entry.takes("groups"):
        return
    yield "ordinary", partial(copies_add_nothing, entry, ORDINARY)
    # The default interval departs from the t interval if counts are small or a score is perfect.
    yield "small_counts", partial(copies_add_nothing, entry, SMALL_COUNTS)
    if entry.reads(["ill"]):
        yield "no_errors", partial(copies_add_nothing, entry, NO_ERRORS)


def copies_add_nothing(entry, table):
    # The default step is a standard deviation, which the copies move a little.
    if entry.takes("step"):
        entry = entry.with_settings(step=1)
    single = entry.call(table)
    # The copies multiply the loss, so the model is the same only if its penalty keeps pace.
    copied = entry.call(copies_of(table, N_COPIES), ["groups"], trained_on=table)
    if entry.refits_a_model:
        copied = copied.with_settings(estimator=entry.with_penalty_times(N_COPIES).model)
    assert_same(read(copied.run()), read(single.run()))

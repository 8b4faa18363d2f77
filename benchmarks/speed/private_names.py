"""Every way into skjack's checks from the rest of the package, for the stopwatch to time.

No other file of the benchmarks uses a private name of skjack.
"""

from skjack._bootstrap.relabelling import choose_relabelling
from skjack._findings import incomplete, inputs, sorted_blocks, training
from skjack._findings.jackknife_checks import JackknifeChecks
from skjack._findings.job_checks import JobChecks
from skjack._findings.shift_checks import ShiftChecks
from skjack._sample.units import index_of

FUNCTIONS = (
    choose_relabelling,
    sorted_blocks.sorted_by_y,
    incomplete.incomplete_replicates,
    incomplete.never_out_of_bag,
    inputs.input_findings,
    inputs.samples_as_rows,
    inputs.strata_unused,
    training.training_score,
    index_of,
)
METHODS = (
    (ShiftChecks, "__init__"),
    (ShiftChecks, "findings"),
    (JobChecks, "__init__"),
    (JackknifeChecks, "findings_of_extremes"),
)

"""Every way into skjack's checks from the rest of the package, for the stopwatch to time.

No other file of the benchmarks uses a private name of skjack.
"""

from skjack._bootstrap.relabelling import choose_relabelling
from skjack._findings import given_model, incomplete, inputs, sorted_blocks, training
from skjack._findings.jackknife_checks import JackknifeChecks
from skjack._findings.job_checks import JobChecks
from skjack._findings.shift_checks import ShiftChecks
from skjack._sample.units import index_of
from skjack.inspection._checks import reads_other_rows, tied_columns
from skjack.inspection._features import features_of
from skjack.inspection._trials import Trial

FUNCTIONS = (
    choose_relabelling,
    sorted_blocks.sorted_by_y,
    incomplete.incomplete_replicates,
    incomplete.never_out_of_bag,
    given_model.refit_differs,
    given_model.settings_left_behind,
    inputs.class_findings,
    inputs.input_findings,
    inputs.samples_as_rows,
    inputs.strata_unused,
    training.training_score,
    index_of,
    features_of,
    reads_other_rows,
    tied_columns,
)
METHODS = (
    (ShiftChecks, "__init__"),
    (ShiftChecks, "findings"),
    (JobChecks, "__init__"),
    (JackknifeChecks, "findings_of_extremes"),
    (Trial, "of"),
)

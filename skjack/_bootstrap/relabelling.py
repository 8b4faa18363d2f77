"""Find by trial which labels a bootstrap may renew in each resample.

With repeated labels, pandas joins each copy of a row with each other, and a groupby merges the
copies of a group.
"""

import numpy as np

from .._exceptions import JackknifeWarning, new_finding
from .._job import Job
from .._quiet import quiet_trial
from .._sample.data_checks import has_float32
from .._sample.labels import INDEX, GroupColumn, Relabelling, group_places
from .._schemes.bootstrap import BootstrapScheme
from .._statistics.function import FunctionStatistic
from .._statistics.statistic import Statistic
from .._typing import Array

_MAX_COLUMNS_TRIED = 20
_MAX_LEVELS_TRIED = 20
_LABELS_KEPT = (
    "The statistic reads the labels of its {}, so they are kept, and repeat in a resample. "
    "Aligning, joining or grouping by them then merges or multiplies the copies. Put what it "
    "needs in a column of its own, or use JackknifeEstimator, which repeats nothing."
)


def choose_relabelling(
    job: Job[Statistic, BootstrapScheme],
) -> tuple[Relabelling | None, list[JackknifeWarning]]:
    """How to give every resample fresh labels, and a finding if the statistic needs the old."""
    if not isinstance(job.statistic, FunctionStatistic):
        return None, []
    group_columns = group_places(job.sample, job.scheme.units)
    indexes = [each.place for each in group_columns if each.place[1] == INDEX]
    columns = [each.place for each in group_columns if each.is_groups and each.place not in indexes]

    candidates = [columns]
    if indexes:
        candidates.append(columns + indexes)
    if columns:
        candidates.append([])  # As a last resort, renew only the row index.
    trials = _Trials(job)
    chosen = next(filter(trials.is_harmless, map(Relabelling, candidates)), None)
    if chosen is None:
        return None, [new_finding(_LABELS_KEPT.format("rows"), "repeated_labels")]

    # Other columns may be another coding of the groups, by which the statistic groups its rows.
    keeps_group_labels = bool(columns and not chosen.places)
    others = [each for each in group_columns if each.place not in columns + indexes]
    for other in others[:_MAX_COLUMNS_TRIED]:
        wider = Relabelling([*chosen.places, other.place])
        if trials.agree(trials.with_copies, chosen, wider):
            continue
        if trials.is_harmless(wider) and trials.agree_on_lone_groups(other, chosen, wider):
            chosen = wider
        elif other.is_name:
            keeps_group_labels = True

    findings = []
    if keeps_group_labels:
        findings.append(new_finding(_LABELS_KEPT.format("groups"), "repeated_labels"))
    return chosen if chosen.matters(job.sample) else None, findings


class _Trials:
    """Measures the statistic on chosen units, with one relabelling or another."""

    def __init__(self, job: Job[Statistic, BootstrapScheme]) -> None:
        self.job = job
        self.all_units = np.arange(len(job.scheme.units))

    @property
    def with_copies(self) -> Array:
        """All units, and so many copies of a few that even a median moves unless they merge."""
        return np.append(self.all_units, np.resize(self.all_units[::4], len(self.all_units)))

    def is_harmless(self, relabelling: Relabelling) -> bool:
        """Whether the new labels change nothing where no unit repeats.

        Among groups of equal size a mean of means is the plain mean, whatever the labels, so
        this is also tried with one unit left out.
        """
        if not relabelling.matters(self.job.sample):
            return True
        relabelled = self._measure(self.all_units, relabelling)
        keeps_estimate = self._are_close(relabelled, self.job.statistic.estimate)
        return keeps_estimate and self.agree(self.all_units[1:], None, relabelling)

    def agree(self, units: Array, first: Relabelling | None, second: Relabelling) -> bool:
        """Whether two relabellings give the same statistic of these units."""
        return self._are_close(self._measure(units, first), self._measure(units, second))

    def agree_on_lone_groups(
        self, group_column: GroupColumn, first: Relabelling, second: Relabelling
    ) -> bool:
        """Among ties, a filter on the column can leave a median as it is. A lone group shows it."""
        examples = group_column.examples
        tried = examples[:: len(examples) // _MAX_LEVELS_TRIED + 1]
        return all(self.agree(np.array([group]), first, second) for group in tried)

    def _are_close(self, first: Array, second: Array) -> bool:
        # Under new labels, the same numbers are summed in a new order.
        rtol = 1e-5 if has_float32(self.job.sample.X) else 1e-9
        return np.allclose(first, second, rtol=rtol, atol=1e-14, equal_nan=True)

    def _measure(self, drawn: Array, relabelling: Relabelling | None) -> Array:
        """The statistic of these units, under labels in reverse order; NaN if it has none."""
        sample = self.job.sample
        units = self.job.scheme.units
        with quiet_trial():
            rows = units.rows(drawn)
            order = np.argsort(rows, kind="stable")
            taken = sample.take(rows[order])
            if relabelling is not None:
                ids = units.copy_ids(drawn[::-1])[::-1]
                # The new index starts far from any label that the statistic might look up.
                taken = relabelling(taken, ids[order], first=7 * sample.n_rows + 10**6)
            return np.ravel(self.job.statistic.measure(taken).values)
        return np.full(len(self.job.statistic.estimate), np.nan)

"""The areas under ROC and precision-recall curves, by the delete-one jackknife."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._capture import capture_warnings
from .._engine import Engine
from .._exceptions import Declined, JackknifeWarning, ReplicateError, format_items, new_finding
from .._findings.ordered_rows import ordered_rows
from .._findings.shift_checks import Findings
from .._inference.compact_shifts import Block, assembled
from .._inference.default_interval import DefaultInterval
from .._jackknife.auto_and_quick import Run
from .._jackknife.default_intervals import IntervalFacts
from .._job import Job
from .._refits import Workers
from .._results.captions import caption_of
from .._results.jackknife import JackknifeResult, jackknife_result
from .._results.of_runs import result_of_run
from .._results.records import Caption, Deletions
from .._sample import Sample
from .._sample.times import time_order
from .._schemes.scheme import delete_one
from .._shifts import Shifts
from .._statistics import FunctionStatistic
from .._statistics.layout import Layout
from .._typing import Array
from ._rows import JudgedRows, OneClass


class Area(NamedTuple):
    """The area under one curve."""

    curve: str
    value: float = np.nan  # This is NaN if the curve's rows lack a class.
    # Its jackknife on those rows alone, unless a class has a single unit.
    result: JackknifeResult | None = None
    members: Array = np.empty(0, dtype=np.intp)


def area_of(
    metric: Callable[..., float],
    title: str,
    curve: str,
    rows: JudgedRows,
    members: Array,
    one: OneClass,
) -> Area:
    """The area of one class's curve among these rows, which have both kinds."""
    weights = None if rows.sample.weights is None else rows.weights[members]
    sample = Sample(one.is_positive[members], one.scores[members], weights, len(members))
    _, units = rows.units.among(members)

    engine = Engine(Workers(), audits=False)
    result = None
    with capture_warnings():
        statistic = FunctionStatistic.of(metric, sample, title=title)
        with suppress(Declined, ReplicateError):
            if len(units) > 1:
                job = Job(statistic, sample, delete_one(units))
                run = Run(job, engine.by_shortcut(job), engine, job.scheme.description)
                result = result_of_run(run, run.moments(), caption_of(statistic), checks=None)
    return Area(curve, float(statistic.estimate[0]), result, members)


def findings_on_areas(areas: list[Area], title: str, rows: JudgedRows) -> Findings:
    """Areas that have no standard error, and dated rows that are not independent."""
    bare = [area for area in areas if area.result is None and not np.isnan(area.value)]
    if bare:
        values = ", ".join(f"{area.value:.3g}" for area in bare[:5])
        message = (
            f"The {title} of {format_items(area.curve for area in bare)} is left out. It is "
            f"{values}, but a class has only one {rows.units.noun}, so it has no standard error. "
            "Use more test rows, or merge small subgroups in `by`."
        )
        yield new_finding(message, "absent_component")

    if rows.units.codes is not None or time_order(rows.sample) is None:
        return
    # The halves of a curve cannot show it, and the area's own shifts can.
    for curve, _, result, members in areas:
        if result is not None:
            order = time_order(rows.sample.take(members))
            for finding in ordered_rows(result._moments().shifts, order, Layout.of_names([curve])):
                yield finding
                return


def result_of_areas(
    areas: list[Area],
    title: str,
    rows: JudgedRows,
    notes: Sequence[str],
    findings: Sequence[JackknifeWarning],
) -> JackknifeResult:
    """All the areas in the same replicates. Each has the interval that its own rows give it."""
    blocks = []
    intervals = []
    for area in areas:
        if area.result is None:
            blocks.append(Block(np.zeros(1, dtype=np.intp), np.full((1, 1), np.nan)))
            intervals.append(DefaultInterval.plain(np.full(1, np.nan), 1))
        else:
            replicates, _ = rows.units.among(area.members)
            blocks.append(Block(replicates, area.result._moments().shifts))
            intervals.append(area.result._default_interval())

    scheme = delete_one(rows.units)
    layout = Layout.of_names([area.curve for area in areas])
    estimate = np.array([area.value for area in areas])
    caption = Caption(f"Value of {title}", shows_pvalues=False, directions=1.0)
    return jackknife_result(
        Shifts.of(layout, estimate, assembled(blocks, scheme.n_replicates), scheme),
        Deletions.of(scheme, rows.sample).of_truth(rows.y_true),
        caption.with_notes(*rows.call.subgroups.notes, *notes),
        IntervalFacts(DefaultInterval.beside(*intervals), is_settled=True),
        checker=None,
        inherited=findings,
    )

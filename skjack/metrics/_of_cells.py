"""Choose one set of deletions for all the cells of a report, and make their result."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._exceptions import Declined, Failure, JackknifeWarning, format_items, new_finding
from .._findings.subgroup_checks import undefined_scores
from .._inference.compact_shifts import Block, assembled
from .._inference.default_interval import DefaultInterval
from .._inference.small_subgroups import SubgroupSizes
from .._jackknife.auto_and_quick import MAX_UNITS_REFITTED, auto_blocks, auto_halves
from .._jackknife.default_intervals import IntervalFacts
from .._job import Roughness
from .._results.jackknife import JackknifeResult, jackknife_result
from .._results.records import Caption, Deletions
from .._sample import Units
from .._sample.data_checks import cause_first, texts_that_are_numbers
from .._schemes.half_samples import HalfSamples
from .._schemes.scheme import DeletionScheme, delete_one
from .._shifts import Shifts
from .._shortcuts.bounded_scores import BoundedScore
from .._statistics.known_metrics import direction_of, limits_of
from .._statistics.layout import Layout
from .._typing import Array
from ._cells import Cell, FunctionCell, Moves
from ._metrics import Metric
from ._rows import JudgedRows

_MORE_ROWS = "Use more rows, or a metric that averages over them."


class Report(NamedTuple):
    """What is to be measured. Every subgroup has cells of the same metrics, in the same order."""

    rows: JudgedRows
    cells: list[Cell]  # Those of one subgroup after another.
    layout: Layout
    classes: Array | None  # Each row's class, as a code, if y_true holds classes.
    are_curves: bool = False

    @property
    def n_subgroups(self) -> int:
        return len(self.rows.subgroup_names)

    def by_metric(self) -> dict[Metric, list[Cell]]:
        cells: dict[Metric, list[Cell]] = {}
        for cell in self.cells:
            cells.setdefault(cell.metric, []).append(cell)
        return cells

    def metric_of_scores(self) -> list[Metric]:
        """The metric of each of one subgroup's components."""
        of_first = self.cells[: len(self.cells) // self.n_subgroups]
        return [cell.metric for cell in of_first for _ in cell.estimate]


def check_defined(cells: list[FunctionCell], rows: JudgedRows) -> None:
    """Raise unless some of one metric's cells have a value. Pass on the warnings of those."""
    defined = [cell for cell in cells if cell.attempt.value is not None]
    for cell in defined:
        rows.call.workers.tally.absorb(cell.attempt.warnings)
    errors = [cell.attempt.error for cell in cells if cell.attempt.error is not None]
    if defined or (len(errors) < len(cells) and rows.has_subgroups):
        return

    largest = max(cells, key=lambda cell: len(cell.slice.rows))
    name = largest.metric.name
    remedy = "Check that y_true has rows of every class, and look for a division by 0."
    if errors:
        remedy = f"To give it an option, pass functools.partial({name}, option=value)."
        if "sample_weight" in largest.metric.keywords:
            remedy = "Give the weights to this call as sample_weight, and not to the metric."
        elif not largest.metric.known_name:
            kinds = "booleans" if largest.is_of_labels else "values"
            remedy = f"It is called with two NumPy arrays of {kinds}, and must return a number."
    failure = f"The metric {name!r} has no value: {Failure(largest.problem)}. {remedy}"
    columns = [("y_true", np.asarray(rows.y_true)), (rows.name, np.asarray(rows.output))]
    in_data = texts_that_are_numbers((label, values.ravel()) for label, values in columns)
    raise ValueError(cause_first(in_data, failure)) from largest.attempt.error


def result_of_cells(
    report: Report, caption: Caption, seed: int, given: DeletionScheme | None = None
) -> JackknifeResult:
    """The jackknife of every cell, in the same replicates, which the user may have `given`."""
    rows = report.rows
    scheme, moves = _moves_of(report, seed, given)
    estimate = np.concatenate([cell.estimate for cell in report.cells])
    sizes = [len(cell.estimate) for cell in report.cells]
    shifts = Shifts.of(
        report.layout,
        estimate,
        assembled([each.block for each in moves], scheme.n_replicates),
        scheme,
        algorithm="refit" if any(each.algorithm == "refit" for each in moves) else "exact",
        roughness=np.repeat([each.roughness for each in moves], sizes),
        may_be_proportion=lambda: not rows.has_subgroups,
        remedy=_MORE_ROWS if given is None else scheme.remedy_if_rough,
    )

    totals = [metric for metric, cells in report.by_metric().items() if _is_total(cells)]
    findings, notes = _on_totals(totals, scheme)
    problem = next((cell.problem for cell in report.cells if cell.problem), "")
    names = report.layout.names
    findings += undefined_scores(names, estimate, shifts.moments.se, rows.units.noun, problem)

    metrics = report.metric_of_scores() * report.n_subgroups
    caption = replace(
        caption.with_notes(*rows.call.subgroups.notes, *notes),
        directions=np.array([direction_of(each.function) for each in metrics]),
        measures=np.array([each.name for each in metrics], dtype=object),
    )
    deletions = Deletions.of(scheme, rows.sample).of_truth(rows.y_true)
    facts = _interval_facts(report, moves, shifts, totals)
    return jackknife_result(shifts, deletions, caption, facts, findings=findings)


def _moves_of(
    report: Report, seed: int, given: DeletionScheme | None
) -> tuple[DeletionScheme, list[Moves]]:
    """Unless a scheme is given, delete one unit if every metric allows, or do as cv="auto" does."""
    units = report.rows.units
    movable = [cell for cell in report.cells if cell.can_move]
    found = {}
    for cell in movable:
        with suppress(Declined):
            found[cell] = cell.without_each_unit()

    rough_metrics = _rough_metrics(report, found)
    scheme = given or (_halves(units, seed) if rough_metrics else _blocks(report, found, seed))
    if scheme is None:
        try:
            found |= {cell: cell.by_few_refits() for cell in movable if cell not in found}
        except Declined:
            scheme = auto_blocks(units, seed)

    def roughness_of(cell: Cell) -> Roughness:
        if cell in found and found[cell].roughness == Roughness.EXTREME:
            return Roughness.EXTREME
        # The deletions that are chosen here suit any other metric. Those that are given may not.
        is_in_doubt = given is not None and cell.metric in rough_metrics
        return Roughness.QUANTILE if is_in_doubt else Roughness.SMOOTH

    moves = found if scheme is None else {cell: cell.in_replicates(scheme) for cell in movable}
    of_all_cells = [
        (moves.get(cell) or _without_error(cell, scheme))._replace(roughness=roughness_of(cell))
        for cell in report.cells
    ]
    return scheme or delete_one(units), of_all_cells


def _rough_metrics(report: Report, found: dict[Cell, Moves]) -> list[Metric]:
    """Those whose spread small deletions misjudge. The cells that were `found` have shortcuts."""
    rough = []
    for metric, cells in report.by_metric().items():
        movable = [cell for cell in cells if cell.can_move]
        roughness = [found[cell].roughness for cell in movable if cell in found]
        if not movable or (roughness and max(roughness) == Roughness.SMOOTH):
            continue
        largest = max(movable, key=lambda cell: len(cell.slice.units))
        if largest.is_rough(found.get(largest)):
            rough.append(metric)
    return rough


def _blocks(report: Report, found: dict[Cell, Moves], seed: int) -> DeletionScheme | None:
    """Blocks, if some metric has no shortcut and would be evaluated too often without them."""
    units = report.rows.units
    # At one threshold, many units are alike, so few evaluations may still serve them all.
    if len(units) <= MAX_UNITS_REFITTED or report.are_curves:
        return None
    needing_shortcut = {cell.metric for cell in report.cells if cell.can_move}
    having_shortcut = {cell.metric for cell in found}
    return auto_blocks(units, seed) if needing_shortcut - having_shortcut else None


def _halves(units: Units, seed: int) -> DeletionScheme:
    """Halves that are too large to be listed would be drawn again for each subgroup."""
    halves = auto_halves(units, seed)
    return halves if halves.is_listed else HalfSamples(units, seed)


def _without_error(cell: Cell, scheme: DeletionScheme | None) -> Moves:
    """The moves of a cell that has no value, or that has only one unit."""
    own = cell.slice
    if scheme is None and len(own.rows):
        return Moves(own.block(np.full((len(own.examples), len(cell.estimate)), np.nan)), {})
    return Moves(Block(np.zeros(1, dtype=np.intp), np.full((1, len(cell.estimate)), np.nan)), {})


def _is_total(cells: list[Cell]) -> bool:
    defined = [cell for cell in cells if not np.isnan(cell.estimate).any()]
    return bool(defined) and max(defined, key=lambda cell: np.abs(cell.estimate).max()).is_total()


def _on_totals(
    totals: list[Metric], scheme: DeletionScheme
) -> tuple[list[JackknifeWarning], list[str]]:
    """The findings and the notes on metrics that grow with the rows."""
    if not totals:
        return [], []
    cause = f"The metric {format_items(each.name for each in totals)} grows with the number of rows"
    if scheme.is_partition:
        note = (
            f"{cause}, as a total does. So its bias means nothing, and only a mean can be compared "
            "between tables or subgroups of other sizes."
        )
        return [], [note]
    message = (
        f"{cause}, as a total does, and each replicate leaves out many of them. So its standard "
        "error is too small and its bias is wrong. Use a mean instead, and a share of the rows in "
        "place of a fixed number of them, or report it apart from the metrics that are not smooth."
    )
    return [new_finding(message, "grows_with_n")], []


def _interval_facts(
    report: Report, moves: list[Moves], shifts: Shifts, totals: list[Metric]
) -> IntervalFacts:
    rows = report.rows
    scores: dict[int, BoundedScore] = {}
    first = 0
    for cell, each in zip(report.cells, moves):
        scores |= {first + position: score for position, score in each.bounded.items()}
        first += len(cell.estimate)

    interval = DefaultInterval.plain(shifts.moments.se, shifts.moments.df)
    if report.are_curves:
        jumps = np.zeros(len(shifts.estimate))
        jumps[list(scores)] = [1 / max(each.denominator.n_rows, 1) for each in scores.values()]
        interval = replace(interval, jumps=jumps)

    metrics = report.metric_of_scores()
    sizes = SubgroupSizes.of(
        rows.call.subgroup_of_counted_rows,
        report.n_subgroups,
        rows.units.per_row(np.arange(len(rows.units))),
        rows.sample.weights,
        report.classes,
        np.transpose([limits_of(each.function) for each in metrics]),
        np.array([each in totals for each in metrics]),
    )
    return IntervalFacts(interval, scores, len(rows.units), subgroups=sizes)

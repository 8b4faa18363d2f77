"""Findings that the changed rows do not show what a column does."""

from functools import cache

from .._exceptions import format_items, new_finding
from .._findings.shift_checks import Findings
from .._sample.named_columns import Columns
from .._statistics.variations import Averages
from ._ties import tied_sets
from ._trials import Trial


def tied_columns(trial: Trial, columns: Columns, averages: Averages) -> Findings:
    """Varied columns that are tied to others which stay behind, if the model reads those."""
    is_used = cache(lambda position: trial.uses(columns.all[position]))
    varied = {each.position for each in averages.variations}
    positions: set[int] = set()
    harmful: list[frozenset[int]] = []
    for tie in tied_sets(columns.all, varied, trial.sample.counted_rows):
        # A made column that the model ignores does no harm by staying behind.
        if all(map(is_used, tie.may_be_made)):
            own = {each for each in tie.members & varied if any(map(is_used, tie.members - {each}))}
            positions |= own
            harmful += [tie.members] if own else []
    if not positions:
        return

    names = [columns.all[position].name for position in sorted(positions)]
    smallest = min(harmful, key=len)
    example = format_items(columns.all[each].name for each in sorted(smallest))
    message = (
        f"The result for {format_items(names)} comes from rows that could not exist, and may even "
        f"have the wrong sign. Of the columns {example}, one is made from the others, as a square, "
        "a product or a total is, and changing one leaves the others behind. Drop the made column "
        "from X. If the model needs it, make it in a pipeline, with FunctionTransformer or "
        "PolynomialFeatures."
    )
    yield new_finding(message, "tied_columns", _components(averages, positions))


def reads_other_rows(trial: Trial, columns: Columns, averages: Averages) -> Findings:
    """Columns whose change in some rows moves the response to the other rows."""
    if averages.is_row_by_row:
        return
    positions = {
        each.position for each in averages.variations if trial.spills(columns.all[each.position])
    }
    if positions:
        names = [columns.all[position].name for position in sorted(positions)]
        message = (
            f"A change to {format_items(names)} in some rows moves the predictions of other rows, "
            "so a step reads the whole column when it predicts. The result is for a change to all "
            "rows at once, which such a step may cancel. Let the step learn in `fit`, as "
            "StandardScaler does, or make the column before you pass X."
        )
        yield new_finding(message, "reads_other_rows", _components(averages, positions))


def _components(averages: Averages, positions: set[int]) -> list[str]:
    """The names of the components that belong to these columns."""
    variations = [each for each in averages.variations if each.position in positions]
    return averages.names([contrast.name for each in variations for contrast in each.contrasts])

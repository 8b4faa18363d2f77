"""What each column that is to be varied means to the fitted model, and the levels of a category."""

from dataclasses import dataclass, field

import numpy as np

from .._exceptions import format_items
from .._models.categories import encoded_positions
from .._sample.data_checks import texts_that_are_numbers
from .._sample.named_columns import Column, Columns
from .._statistics.variations import Variation
from .._typing import Array
from ._codes import Codes, codes_read_by
from ._dummies import DummySet, dummy_sets, is_on
from ._trials import Trial


@dataclass(frozen=True, eq=False)
class Feature:
    """A column as the model reads it."""

    column: Column  # Any code for missing is missing in it.
    is_category: bool
    codes: Codes = field(default_factory=Codes)
    dummies: DummySet | None = None  # The set that it belongs to, if it is a ready-made dummy.

    @property
    def other_dummies(self) -> list[Column]:
        """The rest of its set, if it has one."""
        members = [] if self.dummies is None else self.dummies.columns
        return [each for each in members if each is not self.column]


def features_of(
    trial: Trial, columns: Columns, chosen: list[Column], declared: list[Column]
) -> list[Feature]:
    """The chosen columns as the trial's model reads them. The `declared` ones are categories."""
    numbers = [
        each
        for each in chosen
        if each.kind == "number"
        and each.n_distinct > 2
        and not any(each is other for other in declared)
    ]
    encoded = encoded_positions(trial.model, trial.method, trial.sample.X, numbers)
    numbers = [each for each in numbers if each.position not in encoded]
    codes = {each.position: Codes() for each in numbers} | codes_read_by(trial, numbers)

    sets = dummy_sets(columns.all) if any(is_on(each) is not None for each in chosen) else []
    set_of = {column.position: each for each in sets for column in each.columns}

    features = []
    for column in chosen:
        read = codes.get(column.position, Codes(is_category=True))
        if read.is_category:
            features.append(Feature(column, True, dummies=set_of.get(column.position)))
        elif read.for_missing and (rest := column.without(read.for_missing)).n_distinct > 1:
            features.append(Feature(rest, rest.n_distinct == 2, read))
        else:
            features.append(Feature(column, False, read._replace(for_missing=())))
    return features


def notes_on(features: list[Feature]) -> list[str]:
    """What the user should know of how these columns were read."""
    notes = []
    coded = [
        f"{', '.join(f'{code:g}' for code in each.codes.for_missing)} in {each.column.name}"
        for each in features
        if each.codes.for_missing
    ]
    if coded:
        notes.append(
            f"The model reads {'; '.join(coded)} as a code for a missing value, so it is not taken "
            "for a number here."
        )

    if doubtful := [each.column.name for each in features if each.codes.has_doubtful_zero]:
        notes.append(
            f"The model treats 0 in {format_items(doubtful)} apart from other values. Here it "
            "is taken for a number. If it is a code for missing, put NaN in its place in X."
        )

    for dummies in dict.fromkeys(each.dummies for each in features if each.dummies):
        baseline = (
            "the most frequent other one" if dummies.is_complete else "the level that has no column"
        )
        notes.append(
            f"No row has two of {format_items(each.name for each in dummies.columns)}, so they "
            f"are taken for one category. Each is switched on alone, and set against {baseline}."
        )

    if problem := numbers_read_as_text([each.column for each in features]):
        notes.append(f"{problem} As it is, the model takes each value for a category.")
    return notes


def numbers_read_as_text(columns: list[Column]) -> str:
    """Sentences on those of the columns whose levels are numbers written as text, or nothing."""
    return texts_that_are_numbers(
        (f"Column {each.name!r}", np.fromiter(each.levels, dtype=object))
        for each in columns
        if each.kind == "category"
    )


def level_variation(
    feature: Feature, codes: Array, remedy: str, baseline: Column | None = None
) -> Variation:
    """A variation, as yet without contrasts, that sets a category to each of these levels.

    For a dummy, the rest of its set is switched off. Where the dummy itself is off, any `baseline`
    is switched on.
    """
    column = feature.column
    companions = {
        other.position: other.examples(np.where((codes == 0) & (other is baseline), 1, 0))
        for other in feature.other_dummies
    }
    return Variation(
        column.position,
        column.examples(codes),
        [f"{column.name!r} set to {column.levels[code]!r}" for code in codes],
        f"Merge that level with another, or {remedy}",
        contrasts=[],
        row_levels=column.codes,
        scenario_levels=codes,
        companions=companions,
    )


def most_frequent(dummies: list[Column]) -> Column:
    """The dummy that most rows have."""
    return max(dummies, key=lambda each: np.count_nonzero(each.codes == 1))


def check_can_vary(column: Column) -> None:
    """Refuse a column that the user asked for by name, and that has no effect to measure."""
    if column.kind in ("date", "other"):
        holds = "dates or times" if column.kind == "date" else "lists or other objects"
        raise ValueError(
            f"Column {column.name!r} holds {holds}, which cannot be moved by a step. Give X a "
            "column of numbers or labels made from it, such as the year."
        )
    if column.n_distinct < 2:
        raise ValueError(
            f"Column {column.name!r} is constant, or has no values, so the model can learn "
            "nothing from changing it. Leave it out of `features`."
        )

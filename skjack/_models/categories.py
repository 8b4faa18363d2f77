"""Find the columns of numbers that a fitted model declares to be categories.

Models nest in too many ways to follow a column through them, so the model predicts once while its
encoders record what reaches them. A last step that reads some columns as codes, as LightGBM can,
counts as an encoder of those columns. This finds a category even if the model makes no use of it.
`inspection/_codes.py` finds the undeclared ones, from how the model responds.
"""

import copy
from contextlib import suppress
from typing import Any

import numpy as np
from sklearn.naive_bayes import CategoricalNB

from .._sample import take
from .._sample.frames import as_floats, column, column_labels
from .._sample.named_columns import Column
from .._typing import Array, Data, Estimator
from .boosting import positions_read_as_codes
from .parts import parts_of

_MAX_ROWS_TRIED = 2000


def encoded_positions(model: Estimator, method: str, X: Data, candidates: list[Column]) -> set[int]:
    """The positions of those candidates whose values arrive unchanged at an encoder."""
    if not candidates or not _encoders_in(model):
        return set()

    # A frozen step inside the model is the user's own object, so only a copy is altered.
    model = copy.deepcopy(model)
    received: list[Array] = []
    for encoder in _encoders_in(model):
        _record_input(encoder, "transform" if _is_encoder(encoder) else method, received)

    rows = _trial_rows(candidates, X.shape[0])
    with suppress(Exception):  # The real predictions will report any fault.
        getattr(model, method)(take(X, rows))

    positions = set()
    for candidate in candidates:
        values = candidate.numbers[rows]
        is_known = ~np.isnan(values)  # An imputer may have filled the others.
        for seen in received:
            is_same_length = len(seen) == len(rows)
            if is_same_length and np.allclose(seen[is_known], values[is_known], rtol=1e-7, atol=0):
                positions.add(candidate.position)
    return positions


def _trial_rows(candidates: list[Column], n_rows: int) -> Array:
    """Some rows, with each column's extremes, so that mostly constant columns still differ."""
    spread = np.linspace(0, n_rows - 1, min(n_rows, _MAX_ROWS_TRIED)).astype(int)
    extremes = [find(each.numbers) for each in candidates for find in (np.nanargmin, np.nanargmax)]
    return np.union1d(spread, extremes)


def _encoders_in(model: Estimator) -> list[Estimator]:
    """The fitted encoders at any depth of a model."""
    steps = (part.model for part in parts_of(model) if hasattr(part.model, "fit"))
    return [step for step in steps if _is_encoder(step) or _positions_read_as_codes(step)]


def _is_encoder(step: Estimator) -> bool:
    # These are the marks of scikit-learn's, feature-engine's and category_encoders' encoders.
    marks = {"categories_", "encoder_dict_", "ordinal_encoder"}
    return bool(marks & getattr(step, "__dict__", {}).keys()) and hasattr(step, "transform")


def _positions_read_as_codes(step: Estimator) -> list[int]:
    """The columns that a fitted boosting or naive Bayes model takes for categories."""
    if isinstance(step, CategoricalNB):
        return list(range(len(getattr(step, "n_categories_", ()))))
    return positions_read_as_codes(step)


def _record_input(encoder: Estimator, method: str, received: list[Array]) -> None:
    """Make an encoder's method append each column of numbers that it encodes to `received`."""
    if not hasattr(encoder, method):
        return
    original = getattr(encoder, method)
    # Encoders outside scikit-learn take a whole table, and encode only these columns of it.
    chosen_labels = getattr(encoder, "variables_", getattr(encoder, "cols", None))
    chosen_positions = _positions_read_as_codes(encoder)

    def recording(X: Data, *args: Any, **keywords: Any) -> Any:
        labels = column_labels(X) or list(range(X.shape[1]))
        for position in chosen_positions or range(len(labels)):
            if chosen_labels is None or labels[position] in chosen_labels:
                with suppress(Exception):  # A column of words is of no interest here.
                    received.append(as_floats(column(X, position)))
        return original(X, *args, **keywords)

    setattr(encoder, method, recording)

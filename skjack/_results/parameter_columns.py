"""Show a search's candidates as a table, with a column for each parameter that varies."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._tables.short_names import MAX_LENGTH, distinct_short_names
from .._typing import Array

_FEWEST_DIGITS = 3
_MOST_DIGITS = 17  # So many tell any two floats apart.
_MAX_WITHOUT_EXPONENT = 1e7
_MAX_LENGTH_OF_VALUE = 60
# The table has columns of its own by these names.
_TAKEN = {"name", "rank", "estimate", "bias", "se", "low", "high", "pvalue"}
_TAKEN |= {"gap", "se_gap", "tied", "n_folds"}


def parameter_columns(candidates: Sequence[Mapping[str, Any]]) -> dict[str, Array]:
    """The values of each parameter that varies, by its heading.

    Numbers stay numbers, and anything else becomes a short text. A candidate that lacks the
    parameter has an empty one.
    """
    columns = _varying(candidates)
    headings = list(columns)
    if len(", ".join(headings)) > MAX_LENGTH:
        headings = _without_steps(headings)
    headings = [f"param_{each}" if each in _TAKEN else each for each in headings]
    return dict(zip(headings, columns.values()))


def parameter_texts(columns: Mapping[str, Array]) -> dict[str, list[str]]:
    """Those columns as they are displayed, with the fewest digits that keep the rows apart."""
    n_distinct = len(set(zip(*columns.values())))
    for n_digits in range(_FEWEST_DIGITS, _MOST_DIGITS + 1):
        texts = [[_with_digits(value, n_digits) for value in each] for each in columns.values()]
        if len(set(zip(*texts))) >= n_distinct:
            break
    return {
        heading: distinct_short_names(each, _MAX_LENGTH_OF_VALUE)
        for heading, each in zip(columns, texts)
    }


def _varying(candidates: Sequence[Mapping[str, Any]]) -> dict[str, Array]:
    columns = {}
    for name in dict.fromkeys(name for each in candidates for name in each):
        rows = [row for row, each in enumerate(candidates) if name in each]
        column = np.full(len(candidates), "", dtype=object)
        column[rows] = _described([candidates[row][name] for row in rows])
        if len(set(map(str, column))) > 1:
            columns[name] = column
    return columns


def _without_steps(names: list[str]) -> list[str]:
    """Each parameter's own name, without the path to its step, unless another has it too."""
    own_names = [name.rpartition("__")[2] for name in names]
    return [own if own_names.count(own) == 1 else name for name, own in zip(names, own_names)]


def _described(values: list[Any]) -> list[Any]:
    """The values of one parameter. Models of one kind are followed by what tells them apart."""
    described = list(map(_briefly, values))
    namesakes = defaultdict(list)
    for row, value in enumerate(values):
        if _has_settings(value) or callable(value):
            namesakes[described[row]].append(row)

    for name, rows in namesakes.items():
        # A grid gives the very same object to many candidates, and a model is slow to print.
        objects = {id(values[row]): values[row] for row in rows}
        in_full = {key: repr(each) for key, each in objects.items()}
        distinct = {in_full[key]: each for key, each in objects.items()}
        if len(distinct) > 1:
            details = dict(zip(distinct, _what_differs(list(distinct.values()))))
            for row in rows:
                described[row] = name + details[in_full[id(values[row])]]
    return described


def _what_differs(namesakes: list[Any]) -> list[str]:
    """What follows the name of each of some models or functions: its settings, or a number."""
    if all(map(_has_settings, namesakes)):
        columns = _varying(list(map(_plain_settings, namesakes)))
        names = _without_steps(list(columns))
        rows = zip(*parameter_texts(columns).values())
        details = [f"({assignments(dict(zip(names, row)))})" for row in rows]
        if len(set(details)) == len(namesakes):
            return details
    return [f" ({number})" for number in range(1, len(namesakes) + 1)]


def assignments(texts: Mapping[str, str]) -> str:
    """One candidate on a line, such as "C=10, gamma=0.1"."""
    return ", ".join(f"{name}={text}" for name, text in texts.items() if text)


def _plain_settings(model: Any) -> dict[str, Any]:
    """A model's parameters at any depth. Its parts are only named, as their own follow."""
    return {
        name: _briefly(value)
        for name, value in model.get_params().items()
        if not _is_list_of_parts(value)
    }


def _is_list_of_parts(value: Any) -> bool:
    """Whether this is a list of named parts, as a pipeline's `steps` are."""
    return isinstance(value, list) and all(isinstance(each, tuple) for each in value)


def _has_settings(value: Any) -> bool:
    """Whether this is a model, or a part of one that has parameters too, such as a kernel."""
    return hasattr(value, "get_params") and not isinstance(value, type)


def _briefly(value: Any) -> Any:
    """A number as it is, a model or a function by its name, and anything else as text."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Real) and not isinstance(value, bool):
        return value
    if _has_settings(value) and hasattr(value, "steps"):
        return "+".join(str(_briefly(step)) for _, step in value.steps)
    if _has_settings(value):
        return type(value).__name__
    if callable(value):
        return getattr(getattr(value, "func", value), "__name__", type(value).__name__)
    return " ".join(_nested(value).split()) or repr(value)


def _nested(value: Any) -> str:
    """The text of a value, in which any numbers are short too."""
    if isinstance(value, dict):
        pairs = (f"{_nested(key)}: {_nested(each)}" for key, each in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, tuple):
        return f"({', '.join(map(_nested, value))}{',' if len(value) == 1 else ''})"
    if isinstance(value, list):
        return f"[{', '.join(map(_nested, value))}]"
    return f"{value:.6g}" if isinstance(value, float | np.floating) else str(value)


def _with_digits(value: Any, n_digits: int) -> str:
    """A float with so many significant digits, but for those before its point. Others are whole."""
    if isinstance(value, str | Integral):
        return str(value)
    value = float(value)
    if 10**n_digits <= abs(value) + 0.5 < _MAX_WITHOUT_EXPONENT:
        return f"{value:.0f}"
    # To scikit-learn, max_features=1.0 is not max_features=1.
    return "1.0" if value == 1 else f"{value:.{n_digits}g}"

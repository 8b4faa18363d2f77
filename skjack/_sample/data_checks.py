"""Find what in the data explains a failed or doubtful estimate."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice

import numpy as np
from scipy import sparse

from .._exceptions import DataError, Failure, format_items
from .._typing import Array, Data
from .containers import IndependentSamples
from .frames import column, column_labels, dtypes_of, is_frame, is_missing, is_na, name_of
from .sample import Sample
from .units import row_labels

_NUMBER = re.compile(r"\s*[-+$€£]?\s*[.,]?\d[\d\s.,']*([eE][-+]?\d+)?\s*[%$€£]?\s*")
# These limits keep each look at the data quick, however large the table is.
_MAX_TEXTS_READ = 1000
_MAX_COLUMNS_READ = 20
_MAX_ROWS_COMPARED = 200
_MAX_COLUMNS_NAMED = 5


@contextmanager
def explained_by_data(sample: Sample) -> Iterator[None]:
    """Add to an error whatever in the data is known to break scikit-learn's models."""
    try:
        yield
    except DataError:
        raise
    except (TypeError, ValueError) as error:
        problem = data_problem(sample)
        if not problem:
            raise
        raise DataError(cause_first(problem, f"{Failure.of(error)}.")) from error


def cause_first(problem: str, failure: str) -> str:
    """A message that starts with what is wrong in the data, if anything is known to be."""
    return f"In the data, {problem} That may explain this error. {failure}" if problem else failure


def data_problem(sample: Sample) -> str:
    """Sentences on what in the data may explain an error, or nothing."""
    found = [_missing_y(sample), numbers_as_text(sample), _nullable_text(sample)]
    return " ".join(filter(None, found))


def _missing_y(sample: Sample) -> str:
    if sample.y is None or sparse.issparse(sample.y):
        return ""
    is_lacking = is_missing(sample.y).reshape(sample.n_rows, -1).any(axis=1)
    if not is_lacking.any():
        return ""
    return (
        f"y is missing (NaN or None) in row {format_items(row_labels(sample)[is_lacking])}. Drop "
        "those rows from both X and y."
    )


def _nullable_text(sample: Sample) -> str:
    """In a column of text or booleans, scikit-learn's imputers and encoders choke on pandas' NA."""
    names = [
        name
        for name, values in _columns(replace(sample, y=None))
        if values.dtype == object and any(map(is_na, values))
    ]
    if not names:
        return ""
    return (
        f"{', '.join(names[:_MAX_COLUMNS_NAMED])} has pd.NA for missing values, and scikit-learn "
        "looks for np.nan. Use SimpleImputer(missing_values=pd.NA), or read the table without "
        "dtype_backend and convert_dtypes."
    )


def numbers_as_text(sample: Sample) -> str:
    """A sentence on the columns whose numbers were read as text, or nothing."""
    return texts_that_are_numbers(_columns(sample))


def texts_that_are_numbers(columns: Iterable[tuple[str, Array]]) -> str:
    """A sentence on those of these named columns that hold numbers as text, or nothing."""
    found = []
    remedies = set()
    for name, values in columns:
        if values.dtype.kind not in "OUT":
            continue
        texts = [value for value in values.tolist() if isinstance(value, str)]
        first_texts = texts[:_MAX_TEXTS_READ]
        numbers = [text for text in first_texts if _is_number(text)]
        if 2 * len(numbers) <= len(first_texts):
            continue

        # The best example is a word that stands for a missing value, and next a comma.
        example = texts[0]
        if with_commas := [text for text in numbers if "," in text]:
            remedies.add("pandas.read_csv takes decimal=',' or thousands=','")
            example = with_commas[0]
        word = next((text for text in texts if not _is_number(text)), None)
        if word is not None:
            remedies.add(f"pandas.read_csv takes na_values=[{word!r}]")
            example = word
        found.append(f"{name} holds numbers as text, such as {example!r}")

    if not found:
        return ""
    remedy = "; ".join(sorted(remedies)) or "use astype(float), without units or spaces"
    return f"{'; '.join(found[:_MAX_COLUMNS_NAMED])}. Convert them first: {remedy}."


def _is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def non_finite_values(sample: Sample) -> str:
    """A sentence on where the data are NaN or infinite, or nothing."""
    found = []
    for name, values in _columns(sample):
        is_bad = ~np.isfinite(values) if values.dtype.kind == "f" else is_missing(values)
        if is_bad.any():
            rows = row_labels(sample)[: len(is_bad)][is_bad]
            found.append(f"{name} is NaN or infinite in row {format_items(rows)}")
    if not found:
        return ""
    return (
        f"{'; '.join(found[:_MAX_COLUMNS_NAMED])}. Drop or impute those values, or use a "
        "statistic that skips NaN, such as np.nanmean."
    )


def has_float32(data: Data) -> bool:
    """Whether any column has floats with fewer digits than float64."""
    if isinstance(data, IndependentSamples):
        return any(map(has_float32, data.parts))
    if type(data) is np.ndarray:  # Putting a dtype into words takes a good part of a small job.
        return bool(data.dtype.kind == "f" and data.dtype.itemsize < 8)
    return any(str(dtype).lower() in ("float32", "float16") for dtype in dtypes_of(data))


def has_integers(data: Data) -> bool:
    """Whether the data are a single array or column of integers or booleans."""
    return getattr(getattr(data, "dtype", None), "kind", "") in ("b", "i")


def varies(data: Data) -> bool:
    """Whether the rows differ from each other. Where that cannot be told, they are taken to."""
    if isinstance(data, IndependentSamples):
        return any(map(varies, data.parts))
    if data is None or sparse.issparse(data):
        return data is not None
    values = np.asarray(data)
    try:
        return bool((values != values[:1]).any())
    except (TypeError, ValueError):  # The values cannot be compared.
        return True


def is_sorted(y: Data) -> bool:
    """Whether a single y only rises, or only falls."""
    values = np.asarray(y)
    if values.size != len(values):
        return False
    values = values.ravel()
    try:
        rises = (values[1:] > values[:-1]).any()
        falls = (values[1:] < values[:-1]).any()
    except TypeError:
        return False
    return bool(rises != falls)


def n_distinct(sample: Sample) -> int:
    """The most distinct values that any of the first columns has among some of its rows."""
    counts = [0]
    for _, values in islice(_columns(sample), _MAX_COLUMNS_READ):
        some_values = values[:: len(values) // _MAX_ROWS_COMPARED + 1]
        counts.append(len(set(map(str, some_values))))
    return max(counts)


def numeric_columns(sample: Sample) -> list[Array]:
    """Of the first columns, those that are finite numbers in every row, as floats."""
    found = []
    for _, values in islice(_columns(sample), _MAX_COLUMNS_READ):
        is_numeric = len(values) == sample.n_rows and values.dtype.kind in "biuf"
        if is_numeric and np.isfinite(values).all():
            found.append(1.0 * values)
    return found


def _columns(sample: Sample) -> Iterator[tuple[str, Array]]:
    """Each column of X and y, with its name in a message. A sparse matrix gives its row sums."""
    named = [("X", sample.X), ("y", sample.y)]
    if isinstance(sample.X, IndependentSamples):
        named = [(f"sample {i}", part) for i, part in enumerate(sample.X.parts)]
    for name, data in named:
        if data is None:
            continue
        if sparse.issparse(data):
            yield name, np.asarray(data.sum(axis=1)).ravel()
        elif is_frame(data):
            for j, label in enumerate(column_labels(data)):
                yield f"column {label!r} of {name}", np.asarray(column(data, j))
        elif len(data.shape) == 1:
            label = name_of(data)
            yield (f"column {label!r} of {name}" if label else name), np.asarray(data)
        else:
            for j, values in enumerate(np.asarray(data).reshape(data.shape[0], -1).T):
                yield f"column {j} of {name}", values

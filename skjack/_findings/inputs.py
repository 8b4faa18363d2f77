"""Findings about the arguments themselves."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse

from .._exceptions import format_items, new_finding
from .._job import Job
from .._sample import IndependentSamples, Sample
from .._sample.containers import as_container
from .._sample.frames import column, misplaced_labels, row_index
from .._schemes.splitters import is_auto
from .._typing import CV, Array, Data
from .shift_checks import Findings

_LABEL_ARGUMENTS = ("groups", "strata", "by")
_WHOLE_NUMBER = re.compile(r"0*(\d+)(\.0)?")
_MAX_LABELS_KEPT = 100
_MAX_SAMPLES = 9  # A longer sequence of arrays is taken to be meant as rows.


def input_findings(given: list[tuple[str, Any]]) -> Findings:
    """The findings about the arguments of any public function, each given with its name."""
    yield from _misaligned(given)
    for name, labels in given:
        holds_labels = name.split("__")[-1] in _LABEL_ARGUMENTS
        if holds_labels and labels is not None and np.iterable(labels) and not np.isscalar(labels):
            table = as_container(labels, name)
            n_columns = table.shape[1] if len(table.shape) == 2 else 0
            for each in [column(table, j) for j in range(n_columns)] or [table]:
                yield from _similar_labels(name, np.asarray(each))


def _similar_labels(name: str, labels: Array) -> Findings:
    """Labels that are probably one group under two spellings."""
    if labels.dtype.kind not in "OUSTf":
        return
    if repeated := _sets_of_spellings(labels.ravel().tolist()):
        first, second, *_ = repeated[0]
        message = (
            f"{name} has labels that differ only in spaces, case or how a number is written, such "
            f"as {first!r} and {second!r} ({len(repeated):,} such sets). They count as different, "
            "so if they are the same, the standard error is wrong. Give each one spelling, as "
            f"{name}.str.strip().str.lower() does; if they do differ, number them."
        )
        yield new_finding(message, "similar_labels", rows=chain(*repeated))


def class_findings(given: dict[str, Data]) -> Findings:
    """Classes that go by two spellings, in the true labels or between those and the predicted."""
    labels = {name: own for name, data in given.items() if (own := _distinct_texts(data))}
    if not labels:
        return
    where = " and ".join(labels)
    if repeated := _sets_of_spellings(chain(*labels.values())):
        first, second, *_ = repeated[0]
        message = (
            f"The classes of {where} include labels that differ only in spaces, case or how a "
            f"number is written, such as {first!r} and {second!r}. They count as different, so "
            "if they are the same, every score is wrong. Give each one spelling, as "
            ".str.strip().str.lower() does."
        )
        yield new_finding(message, "similar_labels", rows=chain(*repeated))
    elif len(labels) == 2 and not set.intersection(*map(set, labels.values())):
        true, predicted = map(format_items, labels.values())
        message = (
            f"No class is in both {where}, which have {true} against {predicted}. So every "
            "prediction counts as wrong. Code both in the same way."
        )
        yield new_finding(message, "similar_labels", rows=chain(*labels.values()))


def _distinct_texts(data: Data) -> list[str]:
    """The distinct labels that are text."""
    if data is None or sparse.issparse(data):
        return []
    values = np.asarray(data)
    if values.dtype.kind not in "OUT":
        return []
    return list(dict.fromkeys(each for each in values.ravel().tolist() if isinstance(each, str)))


def _sets_of_spellings(labels: Iterable[Any]) -> list[list[Any]]:
    """For each label that has several spellings, those spellings."""
    spellings: dict[Any, list[Any]] = {}
    for label in dict.fromkeys(labels):
        spellings.setdefault(_plain_spelling(label), []).append(label)
    return [each for each in spellings.values() if len(each) > 1]


def _plain_spelling(label: Any) -> Any:
    """What is left of a label without the differences that files and typing bring in."""
    if isinstance(label, float) and label % 1:
        return float(f"{label:.14g}")
    if not isinstance(label, str):
        return label
    text = " ".join(unicodedata.normalize("NFKC", label).split()).strip("\ufeff\"'")
    if number := _WHOLE_NUMBER.fullmatch(text):
        return number[1]
    return text.casefold() if len(text) > 1 else text  # Single letters are codes, in either case.


def _misaligned(given: list[tuple[str, Any]]) -> Findings:
    """pandas arguments that have the same labels in another order."""
    indexed = [(name, index) for name, data in given if (index := row_index(data)) is not None]
    for name, index in indexed[1:]:
        first_name, first_index = indexed[0]
        misplaced = misplaced_labels(first_index, index)
        if len(misplaced):
            message = (
                f"{name} has the labels of {first_name} in another order, and rows go by position, "
                f"not by label. To match them by label, pass {name}.loc[{first_name}.index]; if "
                f"they are in order already, pass {name}.to_numpy()."
            )
            yield new_finding(message, "misaligned", rows=misplaced[:_MAX_LABELS_KEPT])


def samples_as_rows(X: Data, job: Job[Any, Any]) -> Findings:
    """A few long arrays in a tuple, for a function that takes them as one argument."""
    if not isinstance(X, tuple | list) or isinstance(job.sample.X, IndependentSamples):
        return
    if (
        job.statistic.model is not None
        or job.sample.y is not None
        or not 1 < len(X) <= _MAX_SAMPLES
    ):
        return

    # A list of lists is the usual way to write a table, so a list must hold arrays to be suspect.
    mark = "shape" if isinstance(X, list) else "__len__"
    if all(hasattr(each, mark) and np.ndim(each) and len(each) > len(X) for each in X):
        message = (
            f"X was read as {len(X)} rows, each of which is deleted whole. If they are "
            "independent samples, give the function one argument for each: "
            "JackknifeEstimator(lambda a, b: a.mean() - b.mean()).fit((a, b)). If they are "
            "rows, pass np.array(X)."
        )
        yield new_finding(message, "samples_as_rows")


def strata_unused(sample: Sample, cv: CV, error: ValueError) -> Findings:
    """Strata that went to the statistic's own parameter, and that make no sampling design.

    If they are a column's name, or a `cv` is set, then no sampling design was meant.
    """
    if "strata" in sample.row_params and (cv is None or is_auto(cv)):
        message = (
            "strata were only passed on to the statistic or model, and the standard error is not "
            f"stratified. {error} If they are no survey's strata, give the parameter another name."
        )
        yield new_finding(message, "strata_unused")

"""Findings about the arguments themselves."""

from typing import Any

import numpy as np

from .._exceptions import JackknifeWarning
from .._job import Job
from .._sample import Sample, Several, is_pandas
from .._schemes.splitters import is_auto
from .checks import Findings


def misaligned(given: dict[str, Any]) -> Findings:
    """pandas arguments that have the same labels in another order."""
    indexed = [(name, data.index) for name, data in given.items() if is_pandas(data)]
    for name, other in indexed[1:]:
        first, index = indexed[0]
        if len(other) == len(index) and not other.equals(index) and other.isin(index).all():
            message = (
                f"{name} has the labels of {first} in another order, and rows go by position, not "
                f"by label. To match them by label, pass {name}.loc[{first}.index]; if they are in "
                f"order already, pass {name}.to_numpy()."
            )
            yield JackknifeWarning(message, "misaligned", rows=index[other != index][:100])


def samples_as_rows(X: Any, job: Job[Any, Any]) -> Findings:
    """A few long arrays in a tuple, for a function that takes them as one argument."""
    if not isinstance(X, tuple | list) or isinstance(job.sample.X, Several):
        return
    if job.target.model is None and job.sample.y is None and 1 < len(X) <= 9:
        arrays = all(hasattr(each, "shape" if isinstance(X, list) else "__len__") for each in X)
        if arrays and all(np.ndim(each) and len(each) > len(X) for each in X):
            message = (
                f"X was read as {len(X)} rows, each of which is deleted whole. If they are "
                "independent samples, give the function one argument for each: "
                "JackknifeEstimator(lambda a, b: a.mean() - b.mean()).fit((a, b)). If they are "
                "rows, pass np.array(X)."
            )
            yield JackknifeWarning(message, "samples_as_rows")


def strata_unused(sample: Sample, cv: Any, error: ValueError) -> Findings:
    """A target takes `strata`, and they make no design. A name, or a cv, shows that none is
    meant."""
    if "strata" in sample.row_params and (cv is None or is_auto(cv)):
        message = (
            "strata were only passed on to the statistic or model, and the standard error is not "
            f"stratified. {error} If they are no survey's strata, give the parameter another name."
        )
        yield JackknifeWarning(message, "strata_unused")

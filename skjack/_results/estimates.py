"""What the results of a jackknife and of a bootstrap have in common."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import NotFittedError

from .._exceptions import JackknifeWarning
from .._findings.shift_checks import Checker
from .._inference.intervals import ConfidenceInterval
from .._shifts import Shifts
from .._typing import AlgorithmUsed, Array, FloatOrArray
from .captions import name_of_ratios
from .presentation import Presentation
from .records import Caption
from .summary import Summary
from .visible_bias import is_worth_showing, with_spoilt_components

_LEAST_TO_MOST_DOUBTFUL = ("exact", "refit", "approximate")


class Estimates(Protocol):
    """The attributes that any resampling of a statistic gives."""

    estimate_: FloatOrArray
    bias_: FloatOrArray
    bias_corrected_: FloatOrArray
    se_: FloatOrArray
    statistic_names_: Array
    algorithm_: AlgorithmUsed
    diagnostics_: list[JackknifeWarning]


def shaped(flat: Array, shape: tuple[int, ...]) -> FloatOrArray:
    """Flat values in the statistic's shape, or as a float if the statistic is one number."""
    return flat.reshape(shape) if shape else float(flat[0])


def flat_tested_values(value: ArrayLike, shape: tuple[int, ...]) -> Array:
    """The user's `value` for each component of a statistic of this shape."""
    if value is not None:  # NumPy would read None as NaN.
        with suppress(TypeError, ValueError):
            return np.broadcast_to(np.asarray(value, dtype=float), shape).ravel()
    raise ValueError(
        f"value must be a number, or have the statistic's shape {shape}; got {value!r}."
    )


def estimate_attributes(shifts: Shifts, bias: Array) -> dict[str, Any]:
    """The attributes that any result has, with their own copies in the statistic's shape."""
    shape = shifts.layout.shape
    return {
        "statistic_names_": np.array(shifts.layout.names, dtype=object),
        "estimate_": shaped(shifts.estimate.copy(), shape),
        "bias_": shaped(bias.copy(), shape),
        "bias_corrected_": shaped(shifts.estimate - bias, shape),
        "se_": shaped(shifts.moments.se.copy(), shape),
        "n_replicates_": len(shifts.moments.shifts),
        "algorithm_": shifts.algorithm,
    }


def examined(
    shifts: Shifts, checker: Checker, inherited: Sequence[JackknifeWarning]
) -> tuple[list[JackknifeWarning], list[str]]:
    """The findings on some shifts, but for the kinds that are inherited, and the notes on them."""
    if checker is None:
        return [], []
    checks = checker(shifts)
    known_codes = {finding.code for finding in inherited}
    return [each for each in checks.findings() if each.code not in known_codes], checks.notes


def findings_of_all(results: Sequence[Estimates]) -> list[JackknifeWarning]:
    """The findings of several results. One that an earlier result has too is not repeated."""
    findings: list[JackknifeWarning] = []
    for result in results:
        known = {finding.message for finding in findings}
        findings += [each for each in result.diagnostics_ if each.message not in known]
    return findings


def most_doubtful_algorithm(results: Sequence[Estimates]) -> AlgorithmUsed:
    return max((each.algorithm_ for each in results), key=_LEAST_TO_MOST_DOUBTFUL.index)


def check_has_results(result: Estimates) -> None:
    """Raise a NotFittedError if nothing has been measured."""
    if "_record" not in vars(result):
        needs = "with `statistic` set" if hasattr(result, "estimator_") else "first"
        raise NotFittedError(f"This {type(result).__name__} has no results. Call fit {needs}.")


def summary_table(
    result: Estimates,
    interval: ConfidenceInterval,
    pvalue: FloatOrArray,
    method: str,
    caption: Caption,
    noise_of_bias: float,
    marks: Array | None = None,
    exponentiate: bool = False,
) -> Summary:
    """The table that `summary` returns, with a row for each component, under `method`.

    `noise_of_bias` is in standard errors.
    """
    columns = {
        "name": result.statistic_names_,
        "estimate": np.ravel(result.estimate_),
        "bias": np.ravel(result.bias_),
        "se": np.ravel(result.se_),
        "low": np.ravel(interval.low),
        "high": np.ravel(interval.high),
        "pvalue": np.ravel(pvalue),
    }
    if exponentiate:
        with np.errstate(over="ignore"):
            columns |= {name: np.exp(columns[name]) for name in ("estimate", "low", "high")}
    if caption.support is not None:
        columns["support"] = caption.support
    if caption.shows_pvalues:
        nulls = np.ravel(caption.null_value)
        shown = [f"{each:g}" for each in (nulls if np.ptp(nulls) else nulls[:1])]
        method += f"; p-values against {', '.join(shown[:5])}{', ...' if shown[5:] else ''}"

    title = ". ".join(filter(None, [caption.quantity, method]))
    hidden = [] if caption.displays_pvalues else ["pvalue"]
    noise = with_spoilt_components(noise_of_bias, result.statistic_names_, result.diagnostics_)
    if not is_worth_showing(columns["bias"], columns["se"], noise):
        hidden.append("bias")
    subject = name_of_ratios(result, caption.quantity) if exponentiate else caption.subject
    measures = caption.measures if caption.is_ranking else None
    presentation = Presentation(tuple(hidden), subject, caption.is_ranking, exponentiate, measures)
    findings = result.diagnostics_
    return Summary._annotated(columns, title, findings, caption.notes, presentation, marks)


def formatted(result: Estimates, spec: str, interval: Callable[[], ConfidenceInterval]) -> str:
    """What `format` gives for a single number, such as "0.735 (0.704 to 0.766)" for ".3f"."""
    if not spec:
        return str(result)
    check_has_results(result)
    if np.size(result.estimate_) != 1:
        raise TypeError(
            f"A format such as {spec!r} is for a single number, and this result has "
            f"{np.size(result.estimate_):,}. Pick one, as in "
            f"derive(lambda values: values[{result.statistic_names_[0]!r}]), or print summary()."
        )
    numbers = (np.ravel(each)[0] for each in (result.estimate_, *interval()))
    estimate, low, high = (format(float(each), spec) for each in numbers)
    return f"{estimate} ({low} to {high})"

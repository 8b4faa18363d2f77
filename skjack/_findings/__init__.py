"""Reasons to doubt a result: the one place that asks the engine for more replicates."""

import copy
from collections.abc import Iterable

from .._exceptions import JackknifeWarning, warn


def announce(findings: Iterable[JackknifeWarning]) -> None:
    for finding in findings:
        warn(copy.copy(finding))  # raised as an error, it would hold on to the data

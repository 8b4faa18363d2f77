"""The private part of a result, from which its methods compute."""

from dataclasses import dataclass

from .._arguments import Array
from .._inference.moments import Moments


@dataclass
class Deletions:
    """Which replicates a jackknife was made from."""

    description: str
    noun: str  # what `replicate_labels_` names
    digest: str  # equal for two results that can be paired
    index: Array | None = None  # hashes of the rows' pandas labels


@dataclass
class JackknifeRecord:
    moments: Moments
    measured_at: Array | slice  # the replicates whose values are known, and not only their shifts
    measured: Array
    deletions: Deletions


@dataclass
class BootstrapRecord:
    dropped: Array
    ddof: int  # 0 for the ideal bootstrap
    acceleration: Array
    description: str

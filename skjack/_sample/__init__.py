"""The rows, and the independent units that they form."""

from .containers import IndependentSamples, take
from .sample import Sample
from .units import Units, encode

__all__ = ["IndependentSamples", "Sample", "Units", "encode", "take"]

"""The rows, and the independent units that they form."""

from .sample import Sample, Several, is_pandas, take
from .units import Units, encode

__all__ = ["Sample", "Several", "Units", "encode", "is_pandas", "take"]

"""The plain loop, with its workers, checkpoints, captured warnings and progress."""

from .capture import captured
from .loop import Refitter

__all__ = ["Refitter", "captured"]

"""The parallel map, with its checkpoints, captured warnings and progress, and the plain loop."""

from .capture import capture_warnings
from .loop import refit, start_job
from .parallel_map import Work, Workers

__all__ = ["Work", "Workers", "capture_warnings", "refit", "start_job"]

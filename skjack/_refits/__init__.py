"""The parallel map, with its checkpoints and progress, and the plain loop."""

from .loop import refit, start_job
from .parallel_map import Work, Workers

__all__ = ["Work", "Workers", "refit", "start_job"]

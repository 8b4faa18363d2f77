"""A process that runs the rows of release.py with one version of skjack.

Each version needs a process of its own. skjack tells its own code by the name of the module, so a
copy that was imported under another name would not behave as the release did.
"""

import sys
import tracemalloc
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from time import process_time

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
SECONDS_FOR_A_TURN = 0.03  # A quick row is repeated for so long before the other version's turn.

# Only a worker's process fills this, once it knows which skjack to import.
_ROWS: dict[str, Callable] = {}


class RowError(Exception):
    """A version cannot run a row."""


class Worker(ProcessPoolExecutor):
    def __init__(self, folder: Path) -> None:
        """Use the `skjack` that is in this folder."""
        super().__init__(1, get_context("spawn"), initializer=_load, initargs=(folder,))

    def rows(self) -> list[str]:
        return self.submit(_rows).result()

    def numbers(self, row: str) -> dict[str, np.ndarray]:
        return self.submit(_numbers, row).result()

    def seconds(self, row: str) -> float:
        return self.submit(_seconds, row).result()

    def peak_bytes(self, row: str) -> int:
        return self.submit(_peak_bytes, row).result()


def _load(folder: Path) -> None:
    sys.path[:0] = [str(folder), str(ROOT)]
    import skjack
    from benchmarks.release_rows import ROWS

    if not Path(skjack.__file__).is_relative_to(folder):
        raise ImportError(f"skjack was imported from {skjack.__file__}, and not from {folder}.")
    warnings.simplefilter("ignore")
    _ROWS.update(ROWS)


def _rows() -> list[str]:
    return list(_ROWS)


def _numbers(row: str) -> dict[str, np.ndarray]:
    try:
        numbers = _ROWS[row]()
    except Exception as error:
        # The error itself may be of one of skjack's classes, which the parent must not import.
        first_line = str(error).partition("\n")[0]
        raise RowError(f"{type(error).__name__}: {first_line}") from None
    return {name: np.asarray(values, dtype=float) for name, values in numbers.items()}


def _seconds(row: str) -> float:
    """The best processor time of a turn, which leaves out the waits for other programs."""
    times = []
    while sum(times) < SECONDS_FOR_A_TURN:
        start = process_time()
        _ROWS[row]()
        times.append(process_time() - start)
    return min(times)


def _peak_bytes(row: str) -> int:
    tracemalloc.start()
    _ROWS[row]()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak

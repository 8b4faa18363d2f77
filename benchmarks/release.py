"""Compare the time, memory and numbers of the working tree with those of an earlier commit.

Run it as `python benchmarks/release.py COMMIT [names ...]`. It exits with 1 if a row has become
slower, or fails in the working tree.
"""

import os
import subprocess
import sys
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np
from release_worker import ROOT, RowError, Worker

MAX_TIME_RATIO = 1.1
MIN_ROUNDS = 5
SECONDS_FOR_A_ROW = 2.0
SECONDS_FOR_A_SECOND_LOOK = 10.0  # A row that seems to have changed gets these too.
ROUNDING = 1e-9  # A relative difference below this is put down to the order of the arithmetic.

HEADER = (
    "| Row | Now, ms | Then, ms | Time ratio | Memory ratio | Numbers | Flag |\n"
    "|---|--:|--:|--:|--:|---|---|"
)


@contextmanager
def package_at(commit: str) -> Iterator[Path]:
    """A temporary folder that holds `skjack` as it was at the commit."""
    archive = subprocess.run(["git", "archive", commit, "skjack"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        sys.exit(f"Cannot read skjack at {commit!r}. {archive.stderr.decode().strip()}")
    with TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        yield Path(folder)


def chosen_rows(names: list[str], rows: list[str]) -> list[str]:
    """A name picks its row, or every row of its group: `metrics` picks `metrics.roc`."""
    chosen = []
    for name in names:
        matches = [row for row in rows if name in (row, row.partition(".")[0])]
        if not matches:
            sys.exit(f"There is no row or group {name!r}. Choose from: {', '.join(rows)}.")
        chosen += [row for row in matches if row not in chosen]
    return chosen or rows


def timed_rounds(row: str, workers: tuple[Worker, Worker], seconds: float) -> np.ndarray:
    """Each version's time in each round. They take turns, so a slow spell reaches them alike."""
    rounds = []
    start = perf_counter()
    while len(rounds) < MIN_ROUNDS or perf_counter() - start < seconds:
        rounds.append([worker.seconds(row) for worker in workers])
    return np.array(rounds)


def time_ratio(rounds: np.ndarray) -> float:
    """The median of the rounds' ratios. One lucky round would decide a ratio of best times."""
    return float(np.median(rounds[:, 0] / rounds[:, 1]))


def relative_difference(now: np.ndarray, then: np.ndarray) -> float:
    """The largest difference, over the largest finite value. It is infinite if gaps differ."""
    if now.shape != then.shape:
        return np.inf
    is_finite = np.isfinite(now) & np.isfinite(then)
    if not np.array_equal(now[~is_finite], then[~is_finite], equal_nan=True):
        return np.inf
    difference = np.abs(now[is_finite] - then[is_finite]).max(initial=0)
    if difference == 0:
        return 0.0
    return difference / np.abs([now[is_finite], then[is_finite]]).max()


def describe_numbers(now: dict[str, np.ndarray], then: dict[str, np.ndarray]) -> str:
    changes = []
    for name in now:
        difference = relative_difference(now[name], then[name])
        if np.isinf(difference):
            changes.append(f"{name} differs in shape, NaN or infinity")
        elif difference > ROUNDING:
            changes.append(f"{name} differs by {difference:.0e}")
    return ", ".join(changes) or "same"


def print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def compare_row(row: str, now: Worker, then: Worker) -> bool:
    """Print the row, and return whether it is flagged."""
    # These first calls also make the data and warm the caches, so that neither is timed.
    try:
        numbers_now = now.numbers(row)
    except RowError as error:
        print_row(row, "", "", "", "", f"fails now: {error}", "**fails**")
        return True
    try:
        numbers_then = then.numbers(row)
    except RowError as error:
        milliseconds = f"{1000 * now.seconds(row):.2f}"
        print_row(row, milliseconds, "", "", "", f"the release cannot run it: {error}", "")
        return False

    rounds = timed_rounds(row, (now, then), SECONDS_FOR_A_ROW)
    if abs(time_ratio(rounds) - 1) > (MAX_TIME_RATIO - 1) / 2:
        rounds = np.vstack((rounds, timed_rounds(row, (now, then), SECONDS_FOR_A_SECOND_LOOK)))
    times = np.median(rounds, axis=0)
    is_slower = time_ratio(rounds) > MAX_TIME_RATIO

    print_row(
        row,
        f"{1000 * times[0]:.2f}",
        f"{1000 * times[1]:.2f}",
        f"{time_ratio(rounds):.2f}",
        f"{now.peak_bytes(row) / then.peak_bytes(row):.2f}",
        describe_numbers(numbers_now, numbers_then),
        "**slower**" if is_slower else "",
    )
    return is_slower


def main() -> None:
    parser = ArgumentParser(prog="python benchmarks/release.py", description=__doc__)
    parser.add_argument("commit", nargs="?", help="the commit to compare with")
    parser.add_argument("names", nargs="*", help="the rows or groups to run; all by default")
    parser.add_argument("--list", action="store_true", help="list the rows and stop")
    arguments = parser.parse_args()
    if not (arguments.commit or arguments.list):
        parser.error("Name the commit to compare with.")

    # The workers inherit these. Threads that wait for work would count as processor time.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    os.environ["PYTHONHASHSEED"] = "0"

    with Worker(ROOT) as now:
        if arguments.list:
            print(*now.rows(), sep="\n")
            return
        rows = chosen_rows(arguments.names, now.rows())
        with package_at(arguments.commit) as folder, Worker(folder) as then:
            print(HEADER)
            flagged = [row for row in rows if compare_row(row, now, then)]

    if flagged:
        sys.exit(f"\nThese rows fail, or have a ratio over {MAX_TIME_RATIO}: {' '.join(flagged)}")
    print(f"\nNo row has a time ratio over {MAX_TIME_RATIO}.")


if __name__ == "__main__":
    main()

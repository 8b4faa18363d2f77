"""Measure time and memory, and print the tables of benchmarks/speed/README.md."""

import warnings
from functools import partial
from types import ModuleType

from benchmarks.command_line import make_parser, parse_arguments, run_studies
from benchmarks.speed.figure import HEADER, median_of
from benchmarks.speed.findings_stopwatch import STOPWATCH


def print_table(study: ModuleType, n_runs: int) -> None:
    runs = [list(study.figures()) for _ in range(n_runs)]
    print(HEADER)
    for figures in zip(*runs):
        print(median_of(figures))


def main() -> None:
    parser = make_parser("speed", __doc__)
    parser.add_argument("--runs", type=int, default=1, help="print the median of so many runs")
    arguments = parse_arguments("speed", parser)
    if arguments.runs < 1:
        parser.error("--runs must be at least 1.")

    warnings.simplefilter("ignore")
    STOPWATCH.attach()
    run_studies("speed", arguments.names, partial(print_table, n_runs=arguments.runs))


if __name__ == "__main__":
    main()

"""Simulate how often intervals cover, tests reject and findings fire, and print the tables."""

import warnings

from benchmarks.command_line import make_parser, parse_arguments, run_studies
from benchmarks.coverage.trials import N_QUICK_SAMPLES, SETTINGS


def main() -> None:
    parser = make_parser("coverage", __doc__)
    parser.add_argument(
        "--quick",
        action="store_true",
        help=f"draw only {N_QUICK_SAMPLES} samples a case, in one process, as a smoke test",
    )
    arguments = parse_arguments("coverage", parser)

    SETTINGS.is_quick = arguments.quick
    if arguments.quick:
        print(f"Each case has only {N_QUICK_SAMPLES} samples, so these figures mean nothing.\n")
        # So few samples often have no spread, and NumPy would warn of each division by it.
        warnings.simplefilter("ignore", RuntimeWarning)
    run_studies("coverage", arguments.names, lambda study: study.print_table())


if __name__ == "__main__":
    main()

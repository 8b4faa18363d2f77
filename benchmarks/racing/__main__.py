"""Run searches with and without a race, and print the tables of benchmarks/racing/README.md."""

from benchmarks.command_line import make_parser, parse_arguments, run_studies


def main() -> None:
    arguments = parse_arguments("racing", make_parser("racing", __doc__))
    run_studies("racing", arguments.names, lambda study: study.print_table())


if __name__ == "__main__":
    main()

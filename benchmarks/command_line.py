"""The command line that the suites share. Each file in a suite's `studies` is one study."""

import ast
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from time import perf_counter
from types import ModuleType


def summaries_of(suite: str) -> dict[str, str]:
    """Each study's name, and the first line of its docstring.

    The files are read and not imported, because some of them need the `bench` extra.
    """
    summaries = {}
    for path in sorted(Path(__file__).parent.glob(f"{suite}/studies/[!_]*.py")):
        docstring = ast.get_docstring(ast.parse(path.read_text("utf-8"))) or ""
        summaries[path.stem] = docstring.partition("\n")[0]
    return summaries


def make_parser(suite: str, description: str) -> ArgumentParser:
    parser = ArgumentParser(prog=f"python -m benchmarks.{suite}", description=description)
    parser.add_argument("names", nargs="*", help="the studies to run; all of them by default")
    parser.add_argument("--list", action="store_true", help="list the studies and stop")
    return parser


def parse_arguments(suite: str, parser: ArgumentParser) -> Namespace:
    """Answer `--list`, refuse an unknown name, and put in every name if none was given."""
    arguments = parser.parse_intermixed_args()
    summaries = summaries_of(suite)
    if arguments.list:
        width = max(map(len, summaries))
        for name, summary in summaries.items():
            print(f"{name:{width}}  {summary}")
        parser.exit()

    for name in arguments.names:
        if name not in summaries:
            parser.error(f"There is no study {name!r}. Choose from: {', '.join(summaries)}.")
    arguments.names = arguments.names or list(summaries)
    return arguments


def run_studies(suite: str, names: list[str], run: Callable[[ModuleType], None]) -> None:
    # Every study is imported first, so that a missing package does not stop a long run halfway.
    studies = {name: import_module(f"benchmarks.{suite}.studies.{name}") for name in names}
    for name, study in studies.items():
        print(f"### {name}\n", flush=True)
        start = perf_counter()
        run(study)
        print(flush=True)
        print(f"{name} took {perf_counter() - start:,.0f} s.\n", file=sys.stderr)

"""Print the lower bounds in pyproject.toml as exact pins, or check that they are installed.

Usage: python .ci/lower_bounds.py [--check]
"""

import argparse
import re
import sys
import tomllib
from importlib import metadata
from pathlib import Path

PYPROJECT = Path(__file__).parents[1] / "pyproject.toml"
# These releases were withdrawn, so no user gets them. The next one stands in for each.
YANKED = {("scipy", "1.11.0"): "1.11.1"}


def lower_bounds() -> dict[str, str]:
    """The oldest allowed release of each package that skjack needs, and of the test tools."""
    project = tomllib.loads(PYPROJECT.read_text())["project"]
    extras = project["optional-dependencies"]
    # A test tool needs no bound, but a package that users install must have one.
    test_tools = [requirement for requirement in extras["test"] if ">" in requirement]

    bounds = {}
    for requirement in project["dependencies"] + extras["plot"] + test_tools:
        match = re.fullmatch(r"([\w-]+)>=([\d.]+)", requirement)
        if match is None:
            sys.exit(f"Write {requirement!r} as name>=version, so that its bound can be tested.")
        name = match[1]
        version = in_full(match[2])
        bounds[name] = YANKED.get((name, version), version)
    return bounds


def in_full(version: str) -> str:
    """The version with at least three parts, so that 1.4 and 1.4.0 are equal."""
    return version + ".0" * (2 - version.count("."))


def check_installed(bounds: dict[str, str]) -> None:
    """Show the installed versions, and stop at one that is not its package's bound."""
    for name, bound in bounds.items():
        installed = metadata.version(name)
        if in_full(installed) != bound:
            sys.exit(f"{name} {installed} is installed, but its lower bound is {bound}.")
        print(name, installed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="check the installed versions")
    if parser.parse_args().check:
        check_installed(lower_bounds())
    else:
        for name, bound in lower_bounds().items():
            print(f"{name}=={bound}")

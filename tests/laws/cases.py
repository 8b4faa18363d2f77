"""Every case of every law, and the look-up of cases in the tables of exceptions."""

from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatchcase

from . import (
    containers,
    findings,
    groups,
    refusals,
    results,
    sanity,
    two_routes,
    units,
    wrappers,
    zero_weights,
)
from .registry import ENTRIES

LAWS = {
    "containers": containers,
    "zero_weights": zero_weights,
    "groups": groups,
    "units": units,
    "wrappers": wrappers,
    "two_routes": two_routes,
    "sanity": sanity,
    "findings": findings,
    "refusals": refusals,
    "results": results,
}


@dataclass(frozen=True)
class Case:
    law: str
    variant: str
    subject: str  # This is the name of an entry, or of a pair of routes.
    check: Callable[[], None]

    @property
    def name(self):
        return f"{self.law}/{self.variant}/{self.subject}"

    def matches(self, pattern):
        """Whether the name fits a pattern, in which * stands for any text."""
        return fnmatchcase(self.name, pattern)

    def reason_in(self, table):
        """The reason under which a table of reasons and patterns lists this case, or None."""
        for reason, patterns in table.items():
            if any(map(self.matches, patterns)):
                return reason
        return None


def cases_of(entry):
    return [
        Case(law, variant, entry.name, check)
        for law, module in LAWS.items()
        for variant, check in module.cases(entry)
    ]


CASES = [case for entry in ENTRIES for case in cases_of(entry)]
CASES += [Case("two_routes", *case) for case in two_routes.cases_between_entry_points()]

"""Count the warnings of many fits, in any thread or process, and repeat each kind once."""

import re
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeAlias

_DIGITS = re.compile(r"[-+]?\d[\d.]*(e[-+]?\d+)?")

# A kind of warning is its category, and its message without the numbers.
Kind: TypeAlias = tuple[type[Warning], str]


@dataclass
class WarningTally:
    """The first warning of each kind, and the replicates that gave one; -1 is the full fit."""

    # The message, file and line.
    first: dict[Kind, tuple[str, str, int]] = field(default_factory=dict)
    replicates: dict[Kind, set[int]] = field(default_factory=dict)
    n_refits: int = 0  # How many replicates the absorbed tallies were for.
    current: int = -1  # The replicate that is being measured.

    def add(self, message: str, category: type[Warning], filename: str, lineno: int) -> None:
        """Count a warning against the current replicate."""
        kind = category, _DIGITS.sub("#", message)  # A solver's message holds its own numbers.
        self.first.setdefault(kind, (message, filename, lineno))
        self.replicates.setdefault(kind, set()).add(self.current)

    def absorb(self, other: "WarningTally", n_refits: int = 0) -> None:
        """Add the warnings of another tally, such as a worker's of so many refits."""
        self.n_refits += n_refits
        for kind, first in other.first.items():
            self.first.setdefault(kind, first)
            self.replicates.setdefault(kind, set()).update(other.replicates[kind])

    def repeat(self) -> None:
        """Warn from where each warning first came, so that the user's filters match it."""
        for kind, (message, filename, lineno) in self.first.items():
            in_full_fit = -1 in self.replicates[kind]
            if count := len(self.replicates[kind] - {-1}):
                also = "the full fit and " if in_full_fit else ""
                message += f" [in {also}{count} of {self.n_refits} refits]"

            category = kind[0]
            try:
                warning = category(message)
            except TypeError:  # The category has a constructor of its own.
                warning = UserWarning(f"{category.__name__}: {message}")
            warnings.warn_explicit(warning, type(warning), filename, lineno, _module(filename))


def _module(filename: str) -> str:
    """The name of the module that was loaded from this file, or else the file's own name."""
    for name, module in list(sys.modules.items()):
        if getattr(module, "__dict__", {}).get("__file__") == filename:
            return name
    return filename


class _Hook:
    """Sends each thread's warnings to its own tally.

    `catch_warnings` is global, so all threads share one, and the last to finish closes it.
    """

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.local = threading.local()
        self.stack = ExitStack()
        self.users = 0
        self.outer = warnings.showwarning

    def open(self) -> None:
        with self.lock:
            if not self.users:
                self.stack.enter_context(warnings.catch_warnings(action="always"))
                self.outer = warnings.showwarning
                warnings.showwarning = self.show
            self.users += 1

    def close(self) -> None:
        with self.lock:
            self.users -= 1
            if not self.users:
                self.stack.close()

    def show(
        self,
        message: Warning | str,
        category: type[Warning],
        filename: str,
        lineno: int,
        file: Any = None,
        line: str | None = None,
    ) -> None:
        """Take the place of `warnings.showwarning`."""
        tally = getattr(self.local, "tally", None)
        if tally is None:
            self.outer(message, category, filename, lineno, file, line)
        else:
            tally.add(str(message), category, filename, lineno)


_HOOK = _Hook()


@contextmanager
def capture_warnings() -> Iterator[WarningTally]:
    """Collect this thread's warnings instead of showing them."""
    tally = WarningTally()
    outer = getattr(_HOOK.local, "tally", None)
    _HOOK.open()
    _HOOK.local.tally = tally
    try:
        yield tally
    finally:
        _HOOK.local.tally = outer
        _HOOK.close()

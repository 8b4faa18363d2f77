"""Reword a summary's title as a heading that says what, and a footer that says how.

A title is one long line, whose wording may never change because programs read it. It is also all
that a stored summary knows of its method. So every table, new or stored, is worded from its title.
"""

import re
from typing import NamedTuple

_TITLE = re.compile(
    r"(?:(?P<quantity>.*)\. )?(?P<method>Jackknife|Bootstrap|Permutation test): "
    r"(?P<description>[^;]*)"
    r"(?:; algorithm: (?P<algorithm>\w+))?"
    r"(?:; (?P<level>[\d.e+-]+%) (?P<joint>simultaneous )?(?P<kind>\w+ )?intervals)?"
    r"(?:; (?P<tails>[^;]*) p-values)?"
    r"(?:; p-values against (?P<nulls>.*))?",
    re.DOTALL,
)
_CHOICE = re.compile(r"(cv='\w+') chose (.*)")
_UNITS = r"(?P<units>[\d,]+ (?:tested |test )?\w+)"
# The first pattern that fits a jackknife's description gives its words.
_SCHEMES = {
    rf"delete-one(?:-group)?(?P<design> in .*)?, [\d,]+ replicates of {_UNITS}": (
        r"delete-one jackknife of \g<units>\g<design>"
    ),
    rf"(?P<blocks>.*\bblocks\b.*), [\d,]+ replicates of {_UNITS}": (
        r"jackknife of \g<units>, in \g<blocks>"
    ),
    rf"(?P<name>.*), (?P<count>[\d,]+ replicates) of {_UNITS}": (
        r"jackknife of \g<units>, with \g<count> (\g<name>)"
    ),
    rf"(?P<shuffles>.* shuffles.*), each of {_UNITS} deleted in turn": (
        r"delete-one jackknife of \g<units>, with \g<shuffles>"
    ),
    rf"(?P<folds>.*), each of {_UNITS} deleted in turn": (
        r"delete-one jackknife of \g<units>, in \g<folds>"
    ),
}
# A quantity is pieced together by rule, and these make it read as English.
_REWORDINGS = {
    r"(value of a function, derived from (the )?)+": "value derived from the ",
    r"^Value of a function, derived from (the )?(value derived from the )?": "Derived from the ",
    r"derived from (?!the )": "derived from the ",
    r"(?<=Difference in )(?=value|coefficient|effect|fall)|(?<=, less )": "the ",
}
_PLURALS = {"oefficient of ": "oefficients of ", "ffect on ": "ffects on "}
_COEFFICIENTS = r"Value of [\w.]*(coef_|intercept_) for "
_MADE_FROM_CONTRASTS = r", less |, derived from (coefficient|effect|difference|fall) "


class Title(NamedTuple):
    """The parts of a title that skjack wrote. Those that it lacks are empty."""

    quantity: str
    method: str
    description: str
    algorithm: str
    level: str
    joint: str
    kind: str
    tails: str
    nulls: str

    @classmethod
    def read(cls, title: str) -> "Title | None":
        """Its parts, or None for any other title, such as a user's own."""
        match = _TITLE.fullmatch(title)
        return cls(**match.groupdict(default="")) if match else None

    def heading(self, subject: str, n_rows: int) -> str:
        """What the numbers are. A `subject` takes the place of the quantity."""
        subject = subject or self.quantity or ("Estimates" if self.level else "Observed values")
        for pattern, words in _REWORDINGS.items():
            subject = re.sub(pattern, words, subject)
        if n_rows > 1 or "erived from" in subject:
            for singular, plural in _PLURALS.items():
                subject = subject.replace(singular, plural)
        if not self.level:
            return f"{subject}, with a permutation test"
        return f"{subject}, with {self.joint}{self.level} intervals"

    def footer(self, nulls: str) -> list[str]:
        """How it was made, in sentences. `nulls` is what any displayed p-values test."""
        if self.method == "Permutation test":
            return [f"The p-values are {self.tails}, from {self.description}."]

        sides = self.description.removesuffix(", or the like").split(", against ")
        words = [method_in_words(self.method, each) for each in dict.fromkeys(sides)]
        method = ", against an independent ".join(words)
        if len(words) < len(sides):
            method += ", for each of the independent samples"
        elif self.description.endswith(", or the like"):
            method += ", or the like"

        sentences = [f"{method[0].upper()}{method[1:]}."]
        if self.algorithm == "approximate":
            sentences.append("The replicates are approximate.")
        if self.kind not in ("", "t "):
            sentences.append(f"These are {self.kind}intervals.")
        if nulls:
            sentences.append(f"The p-values test against {nulls}".removesuffix(".") + ".")
        return sentences


def asks_about_zero(quantity: str) -> bool:
    """Whether 0 is a real question for this quantity, as it is not for a mean wage."""
    if not quantity.startswith("Value of "):
        return True
    return bool(re.match(_COEFFICIENTS, quantity) or re.search(_MADE_FROM_CONTRASTS, quantity))


def method_in_words(method: str, description: str) -> str:
    """Such as "delete-one jackknife of 534 rows", from a scheme's own description."""
    if choice := _CHOICE.fullmatch(description):
        cv, chosen = choice.groups()
        return f"{method_in_words(method, chosen)}, as {cv} chose"
    for pattern, words in _SCHEMES.items():
        if match := re.fullmatch(pattern, description):
            return match.expand(words)
    return f"{method.lower()} with {description}"

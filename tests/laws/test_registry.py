"""No public name escapes the laws, and the tables of exceptions list nothing that is not there."""

import re
from pathlib import Path

import pytest

import skjack

from .cases import CASES, LAWS, cases_of
from .exemptions import EXEMPT_CASES, EXEMPT_NAMES
from .expected_failures import EXPECTED_FAILURES
from .registry import ENTRIES
from .results import PLOTS

PUBLIC = {
    name: getattr(module, name)
    for module in (skjack, skjack.inspection, skjack.metrics)
    for name in module.__all__
}
CONTRIBUTING = Path(__file__).resolve().parents[2] / "CONTRIBUTING.md"


def objects_under_the_laws():
    """What an entry calls or is given, what the laws draw with, and the classes that come back."""
    found = {skjack.Summary, skjack.JackknifeWarning}  # The laws on results check for these.
    for entry in ENTRIES:
        found |= {entry.target, *entry.covers, *entry.wraps.values()}
        found |= {type(setting) for setting in entry.settings.values()}
    for kind, plots in PLOTS.items():
        found |= {kind, *plots}
    return found


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_under_the_laws_or_exempt(name):
    is_under_the_laws = PUBLIC[name] in objects_under_the_laws()
    assert is_under_the_laws != (name in EXEMPT_NAMES), "Add an Entry to registry.py."


def test_every_exempt_name_is_public():
    assert set(EXEMPT_NAMES) <= set(PUBLIC)


def test_every_pattern_names_a_case():
    for table in (EXEMPT_CASES, EXPECTED_FAILURES):
        for patterns in table.values():
            for pattern in patterns:
                assert any(case.matches(pattern) for case in CASES), pattern


def test_no_two_cases_share_a_name():
    assert len({case.name for case in CASES}) == len(CASES)


@pytest.mark.parametrize(
    ("entry", "argument"),
    [(entry, argument) for entry in ENTRIES for argument in entry.refuses],
    ids=lambda value: getattr(value, "name", value),
)
def test_an_argument_that_the_laws_leave_out_is_really_refused(entry, argument):
    with pytest.raises(ValueError, match="do not go together|Weights are needed"):
        entry.call(optional=[argument]).run()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_feature_in_the_guide_for_contributors_obeys_every_law():
    names = {}
    for code in re.findall(r"^```python\n(.*?)^```$", CONTRIBUTING.read_text("utf-8"), re.M | re.S):
        exec(code, names)
    entry = names["entry"]

    cases = cases_of(entry)
    # The feature takes no model, so there is nothing to wrap.
    assert {case.law for case in cases} == set(LAWS) - {"wrappers"}
    for case in cases:
        case.check()

"""Every entry point obeys every law that applies to it."""

import pytest

from .cases import CASES
from .exemptions import EXEMPT_CASES
from .expected_failures import EXPECTED_FAILURES


def as_parameter(case):
    # The cases of an entry share cached answers, so one worker runs them all.
    group = "processes" if case.variant == "n_jobs" else f"laws_{case.subject}"
    marks = [pytest.mark.xdist_group(group)]
    if cause := case.reason_in(EXPECTED_FAILURES):
        marks.append(pytest.mark.xfail(reason=cause, strict=True))
    return pytest.param(case, id=case.name, marks=marks)


@pytest.mark.parametrize(
    "case", [as_parameter(case) for case in CASES if not case.reason_in(EXEMPT_CASES)]
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_law(case):
    case.check()

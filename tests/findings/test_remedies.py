"""Every finding, with each remedy that its message names: after the remedy, it is gone."""

import warnings
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
from oracles import YS, V, found
from remedy_cases import CASES as CASES_OF_RESULTS
from remedy_cases import run
from remedy_cases_of_inputs import CASES_OF_INPUTS

from skjack import (
    BootstrapEstimator,
    JackknifeEstimator,
)
from skjack._typing import FindingCode

CASES = CASES_OF_RESULTS + CASES_OF_INPUTS


@pytest.mark.parametrize(("code", "work", "remedies"), CASES, ids=[case[0] for case in CASES])
def test_each_remedy_ends_its_finding(monkeypatch, tmp_path, code, work, remedies):
    monkeypatch.chdir(tmp_path)
    message = found(work, code)[1]
    assert message.endswith(f"See docs/findings.md#{code}.")
    for words, remedy in remedies.items():
        assert words in message
        with warnings.catch_warnings(record=True, action="always") as caught:
            remedy()
        assert code not in [getattr(each.message, "code", None) for each in caught], words


def test_every_code_has_a_case_and_is_in_the_manual():
    codes = set(get_args(FindingCode))
    manual = (Path(__file__).parents[2] / "docs" / "findings.md").read_text()
    assert codes == {case[0] for case in CASES} | {"slow"}
    assert [code for code in codes if f"\n### {code}\n" not in manual] == []


def test_the_remedies_of_a_slow_run(monkeypatch):
    calls = []
    monkeypatch.setattr("skjack._refits.progress.perf_counter", calls.__len__)

    def statistic(x):  # it takes a second on that clock
        calls.append(None)
        return np.mean(list(x))

    message = found(run(JackknifeEstimator, statistic, V), "slow")[1]
    assert "cv='quick'" in message
    assert not JackknifeEstimator(statistic, cv="quick").fit(V).diagnostics_
    assert "lower n_resamples" in found(run(BootstrapEstimator, statistic, YS), "slow")[1]
    assert not BootstrapEstimator(statistic, n_resamples=50, random_state=0).fit(YS).diagnostics_

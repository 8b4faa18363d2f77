"""Oversized requests work, or are refused before the work starts, under a cap of 4 GiB."""

import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).with_name("oversized_requests.py")


def refused():
    """A line for each refusal: the seconds that it took, for the benchmarks, and its message."""
    return subprocess.check_output([sys.executable, SCRIPT], text=True).splitlines()


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is set the Linux way")
def test_each_is_refused_with_its_size():
    assert ["GiB of memory" in line for line in refused()] == [True] * 16


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is set the Linux way")
def test_large_requests_work():
    script = SCRIPT.with_name("large_requests.py")
    assert subprocess.check_output([sys.executable, script], text=True).split() == ["exact"] * 4

"""Each job that every feature shares is done in one place, and the benchmarks list their parts."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "skjack"


def files_with(pattern):
    """The files of the package in which a line of code, and not of an example, has this text."""
    in_code = re.compile(rf"^(?!\s*(>>>|def |class |from |import \w+$)).*({pattern})", re.M)
    return {
        path.relative_to(PACKAGE).as_posix()
        for path in PACKAGE.rglob("*.py")
        if in_code.search(path.read_text("utf-8"))
    }


@pytest.mark.parametrize(
    ("pattern", "owner"),
    [
        (r"\binput_findings\(", "_call.py"),
        (r"\bJackknifeRecord\(", "_results/jackknife.py"),
        (r"\bdefault_interval\(", "_results/jackknife.py"),
        (r"\bin_order\(", "_refits/parallel_map.py"),
    ],
)
def test_one_place_does_it(pattern, owner):
    assert files_with(pattern) == {owner}


def test_only_frames_and_the_stand_ins_know_pandas_from_polars():
    files = files_with(r"is_pandas|is_polars|import pandas|import polars|\.iloc\b")
    assert {each for each in files if not each.startswith("_shortcuts/")} == {"_sample/frames.py"}


@pytest.mark.parametrize("suite", ["speed", "coverage"])
def test_the_index_of_a_suite_lists_its_studies(suite):
    folder = ROOT / "benchmarks" / suite
    listed = re.findall(r"^\| `(\w+)` \|", (folder / "README.md").read_text("utf-8"), re.M)
    assert listed == sorted(path.stem for path in folder.glob("studies/[!_]*.py"))

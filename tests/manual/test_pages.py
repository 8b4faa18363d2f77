"""Every code block and example runs. The README's two shell commands are run by .ci/run."""

import doctest
import re
import runpy
import sys
from pathlib import Path

import pytest
from matplotlib import pyplot

import skjack

ROOT = Path(__file__).resolve().parents[2]
PAGES = [
    path
    for folder in (".", "docs", "benchmarks", "benchmarks/*")
    for path in sorted(ROOT.glob(f"{folder}/*.md"))
]
MODULES = [path for path in sorted(ROOT.glob("skjack/**/*.py")) if ">>>" in path.read_text("utf-8")]


def each(paths):
    return pytest.mark.parametrize(
        "path", paths, ids=lambda path: path.relative_to(ROOT).as_posix()
    )


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


def check_session(text, names, path):
    test = doctest.DocTestParser().get_doctest(text, names, path.name, str(path), 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(
        test, clear_globs=False
    )
    names.update(test.globs)  # A page's later blocks may use what this one made.
    assert attempted
    assert not failed


@each(PAGES)
@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
@pytest.mark.usefixtures("quick_dask_workers")
@pytest.mark.xdist_group("processes")
def test_pages(path):
    names = {"__name__": "__main__"}
    text = path.read_text("utf-8")
    for language, code in re.findall(r"^```(\S*)\n(.*?)^```$", text, re.M | re.S):
        if language == "python":
            exec(compile(code, str(path), "exec"), names)
        elif language == "pycon":
            check_session(code, names, path)
        else:
            assert (path.name, language) in {("README.md", "sh"), ("index.md", "{toctree}")}


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each(PAGES)
def test_links(path):
    for text, link in re.findall(r"\[([^]]*)\]\(([^)]+)\)", path.read_text("utf-8")):
        file, _, anchor = link.partition("#")
        linked = path.parent / file
        assert linked.exists()
        assert not anchor or anchor in anchors(linked)
        if linked.suffix == ".py" and linked.parent.name != "examples":
            name = text.strip("`")
            assert re.search(rf"^(class|def) {name}\b", linked.read_text("utf-8"), re.M)


def test_every_picture_is_shown():
    manual = "".join(path.read_text("utf-8") for path in PAGES)
    assert [path for path in ROOT.glob("docs/pictures/*") if f"/{path.name})" not in manual] == []


def test_the_gallery_shows_every_example_that_draws():
    gallery = (ROOT / "docs/gallery.md").read_text("utf-8")
    for script in ROOT.glob("examples/*.py"):
        if "savefig" in script.read_text("utf-8"):
            assert f"(pictures/{script.stem}.png)" in gallery
            assert f"(../examples/{script.name})" in gallery


@each(PAGES)
def test_what_a_page_prints_fits_and_needs_no_tidying(path):
    for code in re.findall(r"^```pycon\n(.*?)^```$", path.read_text("utf-8"), re.M | re.S):
        for example in doctest.DocTestParser().get_examples(code):
            assert max(map(len, example.want.splitlines()), default=0) <= 88
            assert "to_pandas" not in example.source


def test_the_release_has_its_changelog_citation_and_pickles():
    version = skjack.__version__
    assert f"\n## {version}\n" in (ROOT / "docs/changelog.md").read_text("utf-8")
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert (ROOT / f"tests/stored/release_{version}.pickle").exists()


@each(MODULES)
def test_docstrings(path):
    for docstring in re.findall(r'"""(.*?)"""', path.read_text("utf-8"), re.S):
        if ">>>" in docstring:
            check_session(docstring, {}, path)


@each(sorted(ROOT.glob("examples/*.py")))
def test_examples_run_without_a_finding(path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [path.name, "0"])  # the coverage study's least share
    runpy.run_path(str(path), run_name="__main__")
    printed = capsys.readouterr().out
    assert printed
    assert "nan" not in printed

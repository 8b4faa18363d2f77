"""Draw the manual's pictures again: `python docs/make_pictures.py`.

Each page's code is run in order. A picture on a page is the last figure that was drawn above it.
The gallery's pictures are those that the scripts in `examples` save.
"""

import doctest
import re
import runpy
from contextlib import chdir
from pathlib import Path

from matplotlib import pyplot

DOCS = Path(__file__).resolve().parent
CODE_OR_PICTURE = re.compile(r"^```pycon\n(.*?)^```$|^!\[[^]]*\]\((.*?)\)", re.M | re.S)


def draw_pictures(page: Path) -> None:
    text = page.read_text("utf-8")
    if "![" not in text or page.name == "gallery.md":
        return

    names = {"__name__": "__main__"}
    for code, picture in CODE_OR_PICTURE.findall(text):
        if picture:
            pyplot.gcf().savefig(page.parent / picture, dpi=110)
            pyplot.close("all")
        else:
            exec(doctest.script_from_examples(code), names)


def draw_gallery() -> None:
    scripts = re.findall(r"\]\((\.\./examples/\w+\.py)\)", (DOCS / "gallery.md").read_text("utf-8"))
    with chdir(DOCS / "pictures"):
        for script in scripts:
            runpy.run_path(str(DOCS / script), run_name="__main__")
            pyplot.close("all")


if __name__ == "__main__":
    pyplot.switch_backend("Agg")
    for each in [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]:
        draw_pictures(each)
    draw_gallery()

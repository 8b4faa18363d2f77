"""Build with `sphinx-build -W docs docs/_build`."""

import re
from itertools import takewhile

import skjack

project = html_title = "skjack"
release = skjack.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
default_role = "literal"
myst_heading_anchors = 3

html_theme = "furo"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]

autodoc_typehints = "none"
autodoc_default_options = {"members": True, "inherited-members": "BaseException,object"}
numpydoc_show_class_members = False
numpydoc_attributes_as_param_list = True

FULL_NAMES = {
    name: f"{module.__name__}.{name}"
    for module in (skjack, skjack.inspection, skjack.metrics)
    for name in module.__all__
}


def link_to_the_reference(app, page, source):
    """In the repository a public name links to its source, and on the site to its own page."""
    link_to_source = r"\[`(\w+)`\]\(\.\./skjack/[^)]+\)"
    source[0] = re.sub(
        link_to_source, lambda link: f"[`{link[1]}`](#{FULL_NAMES[link[1]]})", source[0]
    )


def show_the_scripts(app, page, source):
    """In the repository the gallery links to each script, and on the site it unfolds it."""
    link_to_script = r"^\[([^]]+)\]\((\.\./examples/\w+\.py)\)$"
    unfolded = r"<details><summary>\1</summary>\n\n```{literalinclude} \2\n```\n\n</details>"
    source[0] = re.sub(link_to_script, unfolded, source[0], flags=re.M)


def shorten_what_is_inherited(app, what, name, member, options, lines):
    """Keep the first paragraph of scikit-learn's docstrings, whose links point into its site."""
    if what == "method" and not str(getattr(member, "__module__", "")).startswith("skjack"):
        lines[:] = takewhile(str.strip, lines)


def show_properties_as_attributes(app, what, name, member, options, lines):
    """numpydoc links a property to a page that it lacks, and its text to scikit-learn's terms."""
    for number, line in enumerate(lines):
        lines[number] = re.sub(r":obj:`(\w+_) <[\w.]+>`", r"**\1**", line).replace(":term:", "")


def skip_attributes(app, what, name, member, skip, options):
    """A class's own docstring lists its attributes, and that includes its properties."""
    return True if what in ("class", "exception") and name.endswith("_") else None


def setup(app):
    app.connect("source-read", link_to_the_reference)
    app.connect("source-read", show_the_scripts)
    app.connect("autodoc-process-docstring", shorten_what_is_inherited, priority=400)
    app.connect("autodoc-process-docstring", show_properties_as_attributes, priority=600)
    app.connect("autodoc-skip-member", skip_attributes)

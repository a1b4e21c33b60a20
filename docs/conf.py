"""Sphinx's settings for the manual. `./run docs` builds it."""

import sys
from pathlib import Path

from docutils import nodes

DOCS = Path(__file__).resolve().parent
sys.path[:0] = [str(DOCS), str(DOCS.parent)]

import harness  # noqa: E402

project = "mortality-harness"
release = harness.__version__
language = "en_GB"

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinxcontrib.bibtex",
    "_tools.docstrings",
    "_tools.links",
    "_tools.mathml",
    "_tools.reference",
]
exclude_patterns = ["_tools", "_static"]

myst_enable_extensions = ["deflist", "dollarmath"]
myst_heading_anchors = 3
# It would turn an option's two hyphens into a dash, and curl the quotes around a value.
smartquotes = False

bibtex_bibfiles = [path.name for path in DOCS.glob("*.bib")]
bibtex_default_style = "plain"
bibtex_reference_style = "author_year"

# A name between backticks in a docstring becomes a link, if the reference has an entry for it.
default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"
napoleon_use_param = False
napoleon_custom_sections = [("Attributes", "params_style"), ("Raises", "params_style")]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"
html_copy_source = False
html_show_copyright = False


def _open_the_list_of_sources(app, tree, page):
    """docutils 0.19 closes the list without opening it, if a citation comes first."""
    if (first := tree.next_node(nodes.citation)) is not None:
        first.parent.insert(0, nodes.comment())


def setup(app):
    app.connect("doctree-resolved", _open_the_list_of_sources)

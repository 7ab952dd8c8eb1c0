"""Sphinx's settings for the book."""

from importlib import metadata
from typing import Any

from pygments.lexers.special import TextLexer

from book import docstrings, search, wrapping

project = html_title = "trigreg"
release = metadata.version("trigreg")
extensions = ["myst_nb", "sphinx.ext.autodoc"]
exclude_patterns = ["_build"]
smartquotes = False  # it would turn --flag into a dash, and curl the quotes of "auto"

nb_execution_mode = "off"  # the stored outputs are shown, and nbval vouches for them
myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 4

default_role = "code"  # the docstrings put `names` in single backticks
autodoc_member_order = "bysource"
autodoc_typehints = "none"
toc_object_entries_show_parents = "hide"

mathjax_path = "mathjax.js"
mathjax3_config = {"options": {"enableMenu": False}}  # the menu would load further files

html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["book.css", "narrow.css"]
scripts = ["settings", "sliders", "touch", "menu", "tables", "printouts", "from-disk"]
html_js_files = [(f"{name}.js", {"defer": "defer"}) for name in scripts]
html_copy_source = html_domain_indices = html_use_index = False
html_show_copyright = False


def setup(app: Any) -> None:
    for language in ("output", "stderr"):  # the manual's blocks of printed text
        app.add_lexer(language, TextLexer)
    app.connect("doctree-resolved", wrapping.let_equations_wrap)
    app.connect("autodoc-process-docstring", docstrings.rewrite)
    app.connect("html-page-context", search.prepare_page, priority=400)  # before MathJax's
    app.add_search_language(search.Words)

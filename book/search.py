"""The build's side of the search. static/search.js ranks the results and writes the excerpts."""

import re
from typing import Any

from sphinx.search.en import SearchEnglish


class Words(SearchEnglish):
    """English in which "L-curve" and "p-value" are words, so that "curve" alone does not match."""

    js_splitter_code = r"""
var splitQuery = (query) => query.match(/\p{L}-\p{L}+|[\p{L}\p{N}_]+/gu) ?? [];
"""

    def split(self, input: str) -> list[str]:
        return super().split(input) + re.findall(r"\b[^\W\d]-[^\W\d]+", input)


def prepare_page(app: Any, name: str, template: str, context: dict[str, Any], tree: Any) -> None:
    if name == "search":
        context["has_maths_elements"] = True  # loads MathJax, for the excerpts
        app.add_js_file("search.js", defer="defer")

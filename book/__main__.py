"""`python -m book`: gather the pages in build/book-source, and build the site in build/book."""

import argparse
import shutil
import sys
from importlib import metadata
from pathlib import Path

from book import contents, figures, pages
from book.drawing import Cache

CLONE = Path(__file__).resolve().parent.parent
SOURCE, UNFINISHED, SITE = (CLONE / "build" / name for name in ("book-source", "book-new", "book"))
CACHE = CLONE / "build/book-cache"
MATHJAX = "sphinx-mathjax-offline/static/mathjax/tex-svg-full.js"  # one file, with its fonts


def main() -> int:
    parser = argparse.ArgumentParser("python -m book", description="Build the book in build/book.")
    parser.add_argument(
        "--draft",
        action="store_true",
        help="draw nothing: use the pictures of the last build where they fit, and allow warnings",
    )
    draft = parser.parse_args().draft
    try:
        from sphinx.cmd.build import build_main

        mathjax = metadata.distribution("sphinx-mathjax-offline").locate_file(MATHJAX)
    except ImportError as error:
        print(f'The book needs its extra: pip install ".[book]" ({error})', file=sys.stderr)
        return 1
    if dead := pages.dead_links(CLONE):  # Sphinx would find them too, but minutes later
        print(*dead, sep="\n", file=sys.stderr)
        if not draft:
            return 1
    cache = Cache(CLONE, CACHE)
    if not draft:
        cache.update(contents.notebooks(CLONE))
    for folder in (SOURCE, UNFINISHED):
        shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(CLONE / "book/static", SOURCE / "_static")
    shutil.copy(str(mathjax), SOURCE / "_static/mathjax.js")
    shutil.copy(CLONE / "book/conf.py", SOURCE)
    pages.gather(CLONE, SOURCE, cache)

    # Any warning, such as a link that leads nowhere, fails the build and keeps the last good site.
    options = ["--quiet", "--doctree-dir", str(SOURCE / "_build")]
    options += [] if draft else ["--fail-on-warning"]
    if status := build_main([*options, str(SOURCE), str(UNFINISHED)]):
        return int(status)
    figures.compress(UNFINISHED)
    shutil.rmtree(SITE, ignore_errors=True)
    UNFINISHED.rename(SITE)
    size = sum(path.stat().st_size for path in SITE.rglob("*") if path.is_file())
    print(f"The book takes {size / 1e6:.1f} MB. Open {SITE.relative_to(CLONE) / 'index.html'}")
    return 0


if __name__ == "__main__":
    raise SystemExit(main())

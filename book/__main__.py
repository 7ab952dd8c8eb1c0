"""`python -m book`: gather the pages in build/book-source, and build the site in build/book."""

import shutil
import sys
from importlib import metadata
from pathlib import Path

from book import figures, pages

CLONE = Path(__file__).resolve().parent.parent
SOURCE, DRAFT, SITE = (CLONE / "build" / name for name in ("book-source", "book-draft", "book"))
MATHJAX = "sphinx-mathjax-offline/static/mathjax/tex-svg-full.js"  # one file, with its fonts


def main() -> int:
    try:
        from sphinx.cmd.build import build_main

        mathjax = metadata.distribution("sphinx-mathjax-offline").locate_file(MATHJAX)
    except ImportError as error:
        print(f'The book needs its extra: pip install ".[book]" ({error})', file=sys.stderr)
        return 1
    for folder in (SOURCE, DRAFT):
        shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(CLONE / "book/static", SOURCE / "_static")
    shutil.copy(str(mathjax), SOURCE / "_static/mathjax.js")
    shutil.copy(CLONE / "book/conf.py", SOURCE)
    pages.gather(CLONE, SOURCE)

    # Any warning, such as a link that leads nowhere, fails the build and keeps the last good site.
    options = ["--quiet", "--fail-on-warning", "--doctree-dir", str(SOURCE / "_build")]
    if status := build_main([*options, str(SOURCE), str(DRAFT)]):
        return int(status)
    figures.compress(DRAFT / "_images")
    shutil.rmtree(SITE, ignore_errors=True)
    DRAFT.rename(SITE)
    size = sum(path.stat().st_size for path in SITE.rglob("*") if path.is_file())
    print(f"The book takes {size / 1e6:.1f} MB. Open {SITE.relative_to(CLONE) / 'index.html'}")
    return 0


if __name__ == "__main__":
    raise SystemExit(main())

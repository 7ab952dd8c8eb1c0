"""`python -m trigreg` is the `trigreg` command."""

from trigreg.cli import main

raise SystemExit(main())

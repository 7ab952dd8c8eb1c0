"""The study in docs/studies.md. Its plot needs its command, so test_docs.py runs neither."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

from trigreg import grids, signals
from trigreg.cli import main
from trigreg.experiment import Draw


def test_the_study_and_its_plot(root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Only the six runs' numbers matter here, and drawing would take most of their time.
    startup = tmp_path / "ipython/profile_default/startup"
    startup.mkdir(parents=True)
    (startup / "no_drawing.py").write_text(
        "import trigreg.plots; trigreg.plots.show = lambda *panels, **options: None"
    )
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    page = (root / "docs/studies.md").read_text()
    command, plot = (re.search(rf"(?s)```{kind}\n(.*?)```", page)[1] for kind in ("sh", "py"))
    assert main(shlex.split(command)[1:]) == 0
    names = {}
    exec(plot, names)
    pyplot.close(names["figure"])
    assert Path("study.png").exists() and Path("study/s=2,snr_db=40/run.json").exists()

    errors = names["errors"]
    assert len(errors) == 6
    for (snr_db, s), row in errors.iterrows():
        draw = Draw(signals.f2, 501, snr_db, 0, s)
        chosen = draw.choices(grids.paper_grid(501, s))["gcv"]
        assert row["f2 L2 error, GCV"] == pytest.approx(draw.l2_error(chosen))
    for f in ("f1", "f2"):  # as the page concludes
        assert (np.diff(errors[f"{f} L2 error, GCV"].unstack("snr_db"), axis=0) < 0).all()

import errno
import json
import os
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from jupyter_client.manager import KernelManager
from toy_notebooks import all_end, notebook

from trigreg.cli import main
from trigreg.study import plan

THOUSAND = ",".join(map(str, range(1000)))


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_names(root):
    for name in ("8", "08", "fig1", "08_fig1_error_curves.ipynb"):
        assert [path.stem for path in plan.find_notebooks([name])] == ["08_fig1_error_curves"]
    assert plan.find_notebooks([]) == sorted(root.glob("notebooks/*.ipynb"))


@pytest.mark.parametrize(
    "arguments, message",
    [
        (
            ["09", "-p", "snr", "3"],
            "no chosen notebook has a parameter 'snr'; there are: beta, degree, functions, n,",
        ),
        (["09", "-p", "s", "two"], "s must be a number"),
        (["fig"], "names 3 notebooks"),
        (["99"], "names no notebooks"),
        (["09", "-p", "s", "1", "-p", "s", "3"], "parameter s is set twice, by -p;"),
        (["09", "-p", "s", "1", "--sweep", "s", "2,3"], "set twice, by -p and --sweep"),
        (["09", "-p", "s", "1,3"], "to run several values, use --sweep"),
        (["09", "--sweep", "s", "1,,3"], "s must be a number, got ''"),
        (["09", "--sweep", "s", "1,1.0"], "has the value 1.0 twice"),
        (["09", "--sweep", "s", ""], "has no values"),
        (["09", "--sweep", "output_dir", "a,b"], "cannot be swept"),
        (["15", "--sweep", "file", "logs/*.csv"], "no file matches 'logs/*.csv'"),
        (
            ["09", *(word for name in ("s", "n", "seed") for word in ("--sweep", name, THOUSAND))],
            "make 1,000,000,000 runs, and the limit is 50,000",
        ),
        (["09", "--jobs", "0"], "--jobs must be at least 1"),
        (["09", "-f", "absent.yaml"], "absent.yaml: No such file"),
    ],
)
def test_mistakes_are_refused_before_anything_runs(arguments, message, capsys, tmp_path):
    assert main(["reproduce", *arguments]) == 1
    assert message in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_parameters_are_typed_and_the_kernel_is_this_interpreter(tmp_path, monkeypatch):
    decoy = tmp_path / "jupyter/kernels/python3/kernel.json"
    decoy.parent.mkdir(parents=True)
    decoy.write_text(json.dumps({"argv": ["false"], "display_name": "other", "language": "python"}))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    body = "import sys\nopen(f'{output_dir}/a.txt', 'w').write(repr((flag, lam, sys.executable)))"
    assert (
        main(["reproduce", notebook("a.ipynb", body), "-p", "flag", "false", "-p", "lam", "1e-3"])
        == 0
    )
    assert (tmp_path / "output/a.txt").read_text() == repr((False, 0.001, sys.executable))


def test_any_literal_reaches_the_notebook_as_itself():
    text = "((3,), [(1e999, 'a\"é')], {1: {2, 3}, (0, 1): ()}, b'x', 2j, None)"
    path = notebook("a.ipynb", f"assert shape == {text}, shape", "shape = (1, 2)")
    assert main(["reproduce", path, "-p", "shape", text]) == 0
    assert "(3,)" in Path("output/a.ipynb").read_text("utf-8")


@pytest.mark.parametrize(
    "ending, message, detached",
    [
        ("1 / 0", "ZeroDivisionError: division by zero", True),
        ("import time; time.sleep(60)", "timed out after 3 s", True),
        ("import os; os._exit(1)", "died", False),
    ],
)
def test_a_failure_is_shown_and_leaves_no_figure_or_process(ending, message, detached, capfd):
    body = f"""import pathlib, subprocess, sys
pathlib.Path(output_dir, "half.png").write_text("half")
sleeper = [sys.executable, "-c", "import time; time.sleep(60)"]
pathlib.Path("child").write_text(str(subprocess.Popen(sleeper, start_new_session={detached}).pid))
{ending}"""
    paths = notebook("bad.ipynb", body), notebook("good.ipynb", "1")
    assert main(["reproduce", *paths, "--timeout", "3"]) == 1
    (error,) = capfd.readouterr().err.splitlines()
    assert "bad failed" in error and message in error
    left = {path.name for path in Path("output").iterdir()}
    assert left == {"bad.failed.ipynb", "good.ipynb", "results.csv", "run.json"}
    failed = nbformat.read("output/bad.failed.ipynb", 4)
    nbformat.validate(failed)
    shown = failed.cells[-1].outputs[-1]
    assert message in f"{shown.ename}: {shown.evalue}"
    if detached or sys.platform != "win32":  # there, nothing ties an orphan to its dead kernel
        assert all_end(Path("child").read_text())


@pytest.mark.skipif(sys.platform == "win32", reason="the manual's example is for a POSIX shell")
def test_plain_papermill_changes_the_result(tmp_path, root):
    source = root / "notebooks/09_fig2_lcurves.ipynb"
    typed = re.search(r"(?s)```sh\n(notebooks=.*?)```", (root / "docs/studies.md").read_text())[1]
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    subprocess.run(["bash", "-ec", typed], env=environment, check=True, capture_output=True)
    printed = [
        re.findall(r"curvature \d[\d.]*", Path(p).read_text()) for p in (source, "out.ipynb")
    ]
    assert [] != printed[1] != printed[0] and (tmp_path / "output/figure2_lcurves.pdf").exists()


def test_the_readme_of_the_figures_lists_them_all(root):
    listed = re.findall(r"\]\(([^.].*?)\)", (root / "figures/README.md").read_text())
    present = [path.relative_to(root / "figures") for path in root.glob("figures/**/[!.]*.*")]
    assert sorted([*listed, "README.md"]) == sorted(path.as_posix() for path in present)


def test_your_data_in_batch(tmp_path):
    (tmp_path / "my log.csv").write_text("t;v\n" + "".join(f"{t};{t % 6},5\n" for t in range(30)))
    assert main(["reproduce", "15", "--sweep", "file", "*.csv", "-p", "period", "6"]) == 0
    table = pd.read_csv(next(tmp_path.glob("output/file=my_log.csv~*/my log_smoothed.csv")))
    assert len(table) == 30 and (table.fit - table.y).abs().max() < 1e-6


@pytest.mark.parametrize("channel", ["shell", "iopub", "stdin", "hb", "control"])
def test_a_run_succeeds_although_a_port_of_its_kernel_is_taken(channel, monkeypatch):
    write = KernelManager.write_connection_file
    with socket.create_server(("127.0.0.1", 0)) as ours:
        taken = [ours.getsockname()[1]]

        def with_our_port_once(manager, **options):
            if taken:
                setattr(manager, f"{channel}_port", taken.pop())
            return write(manager, **options)

        monkeypatch.setattr(KernelManager, "write_connection_file", with_our_port_once)
        assert main(["reproduce", notebook("toy.ipynb")]) == 0
    assert not taken and Path("output/toy.ipynb").exists()


def test_the_code_that_runs_is_the_code_that_is_recorded(root, tmp_path):
    """As after `pip install .`, with the command given inside the clone, which is then edited."""
    installed, clone = tmp_path / "site-packages", tmp_path / "clone"
    for folder in (installed, clone):
        shutil.copytree(root / "trigreg", folder / "trigreg", ignore=lambda *_: ["__pycache__"])
        for name in ("notebooks", "data"):
            (folder / name).mkdir()
        (folder / "trigreg_core.py").write_text(f"HOME = {folder.name!r}")
    body = """import pkgutil, trigreg, trigreg_core
found = trigreg.__path__[0], trigreg_core.HOME, str(pkgutil.resolve_name(rule)())
open(f"{output_dir}/found.txt", "w").write("\\n".join(found))"""
    notebook(clone / "a.ipynb", body, 'rule = ""\noutput_dir = ""')

    def reproduce(*start):
        command = [sys.executable, *start, "reproduce", "a.ipynb", "--sweep", "rule", "mine:rule"]
        environment = os.environ | {"PYTHONPATH": str(installed)}
        printed = subprocess.check_output(command, cwd=clone, env=environment, text=True)
        (found,) = clone.glob("output/*/found.txt")
        return "already finished" in printed, *found.read_text().splitlines()

    as_installed = "-P", "-m", "trigreg"  # like the script, this does not look in the clone
    (clone / "mine.py").write_text("def rule(): return 1")
    assert reproduce(*as_installed) == (False, str(installed / "trigreg"), "site-packages", "1")
    (clone / "trigreg_core.py").write_text("HOME = 'edited'")
    assert reproduce(*as_installed) == (True, str(installed / "trigreg"), "site-packages", "1")
    assert reproduce("-m", "trigreg") == (False, str(clone / "trigreg"), "edited", "1")
    (clone / "mine.py").write_text("def rule(): return 20")
    assert reproduce("-m", "trigreg") == (False, str(clone / "trigreg"), "edited", "20")


def test_a_full_disk_is_named_and_stops_no_other_run():
    """A limit on the size of files cuts a write short, as a full disk does."""
    resource = pytest.importorskip("resource")
    paths = notebook("long.ipynb", "print('x' * 400_000)"), notebook("short.ipynb")
    result = subprocess.run(
        [sys.executable, "-B", "-m", "trigreg", "reproduce", *paths],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000)),
    )
    (error,) = result.stderr.splitlines()
    assert result.returncode == 1 and "long failed: File too large: make room in" in error
    assert list(pd.read_csv("output/results.csv").status) == ["failed", "ok"]


def test_a_run_whose_files_do_not_all_fit_leaves_none_and_names_the_file(monkeypatch, capsys):
    copy = shutil.copyfile

    def copy_until_full(source, target):
        if Path(source).name == "b.txt":
            raise OSError(errno.ENOSPC, "No space left on device", source, None, target)
        copy(source, target)

    monkeypatch.setattr(shutil, "copyfile", copy_until_full)
    body = "for name in 'ab': open(f'{output_dir}/{name}.txt', 'w').close()"
    assert main(["reproduce", notebook("toy.ipynb", body)]) == 1
    said = f"trigreg: toy failed: {Path('output/b.txt')}: No space left on device\n"
    assert capsys.readouterr().err == said and os.listdir("output") == ["results.csv"]

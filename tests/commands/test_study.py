"""Studies from end to end: their results, their records, failures and Ctrl-C."""

import csv
import hashlib
import json
import platform
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import numpy as np
import papermill
import pytest
from toy_notebooks import all_end, notebook

from trigreg import report
from trigreg.cli import main


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rows(path="output/results.csv"):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def sha256(path):
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def test_a_study_with_a_failure_and_braces_in_its_paths(capsys):
    Path("in {x}.txt").write_text("12")
    body = """from trigreg import report
share = int(open(file).read()) / k
open(f"{output_dir}/share.txt", "w").write(str(share))
report.record("share", share)
report.verdict("It is positive", share > 0, "=see above")"""
    path = notebook("{k}.ipynb", body, 'k = 1\nfile = ""\nseed = 7\noutput_dir = "x"')
    command = ["reproduce", path, "--sweep", "k", "-4,0,3", "-p", "file", "in {x}.txt"]
    assert main([*command, "--jobs", "2", "--out", "{out}"]) == 1
    printed = capsys.readouterr()
    assert "[3/3]" in printed.out and "2 of 3 runs succeeded" in printed.out
    assert printed.err == "trigreg: {k} k=0 failed: ZeroDivisionError: division by zero\n"

    table = rows("{out}/results.csv")
    columns = ["k", "status", "result", "value", "text"]
    assert [[row[name] for name in columns] for row in table] == [
        ["-4", "ok", "share", "-3.0", ""],
        ["-4", "ok", "It is positive", "0", "does not hold in this run"],
        ["0", "failed", "", "", ""],
        ["3", "ok", "share", "4.0", ""],
        ["3", "ok", "It is positive", "1", "holds"],
    ]
    assert table[1]["note"] == "'=see above" and "ZeroDivisionError" in table[2]["note"]
    assert {row["seed"] for row in table} == {"7"}

    folder = Path("{out}", table[3]["folder"])
    document = json.loads((folder / "run.json").read_text())
    entry = document["notebooks"]["{k}"]
    assert document["format_version"] == 1 and (folder / "share.txt").read_text() == "4.0"
    assert entry["parameters"] == {"k": 3, "file": "in {x}.txt", "seed": 7, "output_dir": "."}
    assert entry["versions"]["numpy"] == np.__version__
    assert entry["versions"]["python"] == platform.python_version()
    assert entry["inputs"] == {"in {x}.txt": sha256("in {x}.txt")}
    assert entry["outputs"] == {name: sha256(folder / name) for name in ("share.txt", path)}
    assert f"output_dir = {str(folder)!r}" in nbformat.read(folder / path, 4).cells[1].source


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_keeps_what_is_finished_and_the_same_command_goes_on(stop):
    log = "open('log', 'a').write('{} ')\n"
    stall = """import os, pathlib, subprocess, time
if not os.path.exists("kernel"):
    child = subprocess.Popen(["sleep", "100"], start_new_session=True)
    pathlib.Path("draft").write_text(f"{os.getpid()} {child.pid}")
    os.rename("draft", "kernel")
    time.sleep(100)"""
    bodies = {"a": "", "b": stall, "c": ""}
    paths = [notebook(f"{name}.ipynb", log.format(name) + body) for name, body in bodies.items()]
    process = subprocess.Popen(
        [sys.executable, "-m", "trigreg", "reproduce", *paths],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        # A shell's background job starts with SIGINT ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        deadline = time.monotonic() + 90
        while not Path("kernel").exists():
            assert process.poll() is None and time.monotonic() < deadline
            time.sleep(0.05)
        process.send_signal(stop)
        printed = process.communicate(timeout=60)[0]
    finally:
        process.kill()
    assert process.returncode == 128 + stop and "Stopped with 1 of 3" in printed
    assert "Traceback" not in printed and [row["notebook"] for row in rows()] == ["a"]
    assert all_end(Path("kernel").read_text())
    if stop == signal.SIGTERM:
        return  # the rest is the same for both

    assert main(["reproduce", *paths]) == 0
    assert Path("log").read_text() == "a b b c "
    assert [row["notebook"] for row in rows()] == ["a", "b", "c"]
    assert main(["reproduce", "a.ipynb"]) == 0  # with nothing unfinished, it runs afresh
    assert Path("log").read_text() == "a b b c a "


@pytest.fixture
def executed(monkeypatch):
    """Has papermill run a notebook in this process, which is quick, and lists each that it ran."""
    paths = []

    def execute(path, *_, **__):
        paths.append(path)
        exec("\n".join(cell.source for cell in nbformat.read(path, 4).cells), {})

    monkeypatch.setattr(papermill, "execute_notebook", execute)
    return paths


SWEEP = ["--sweep", "k", "2"]


@pytest.fixture
def runs(executed):
    """Tells whether a command with these flags executes a.ipynb. SWEEP has been run already."""
    Path("data.txt").write_text("1")
    body = "open(f'{output_dir}/made.txt', 'w').write(str(k / int(open(file).read())))"
    notebook("a.ipynb", body, 'file = "data.txt"\nk = 1\nvalue = None\noutput_dir = ""')

    def command(*flags, status=0):
        executed.clear()
        assert main(["reproduce", "a.ipynb", *flags]) == status
        return bool(executed)

    assert command(*SWEEP)
    return command


def entry(name="run.json"):
    return json.loads(Path("output/k=2", name).read_text())["notebooks"]["a"]


def test_a_sweep_passes_over_a_finished_run_unless_told_to_rerun(runs):
    assert not runs(*SWEEP) and len(rows()) == 1
    assert runs(*SWEEP, "--rerun")


@pytest.mark.parametrize("first, second", [([*SWEEP, "--rerun"], SWEEP), ([], [])])
def test_what_a_stopped_command_was_to_repeat_is_not_finished(first, second, runs, monkeypatch):
    """A command with no sweep repeats its runs without being told to."""
    assert runs()
    tables = []

    def stop_at_once(*_, **__):
        tables.append(rows())  # as a power cut would leave it
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(papermill, "execute_notebook", stop_at_once)
        runs(*first, status=130)
        runs(*second, status=130)
    assert tables == [[], []]
    assert not runs(*([] if first else SWEEP))  # the other run was no part of the command


@pytest.mark.parametrize(
    "value",
    [["x", "in/a.csv"], ("in/a.csv",), {"k": [{"in/a.csv"}]}, {"in/a.csv": 1}, "in", ["in/*.csv"]],
)
def test_a_file_is_an_input_however_a_parameter_names_it(runs, value):
    Path("in").mkdir()
    Path("in/a.csv").write_text("1")
    flags = *SWEEP, "-p", "value", repr(value)
    assert runs(*flags) and not runs(*flags)
    assert set(map(Path, entry()["inputs"])) == {Path("data.txt"), Path("in/a.csv")}
    Path("in/a.csv").write_text("2")
    assert runs(*flags)


@pytest.mark.parametrize("text", [".", "*", "/", "output", "", "a\0b"])
def test_a_mark_or_the_name_of_out_is_no_input(runs, text):
    Path("output/notes.txt").touch()
    assert runs(*SWEEP, "-p", "value", repr(text)) and list(entry()["inputs"]) == ["data.txt"]


def test_a_table_that_a_run_reads_is_not_replaced(runs):
    read = {}
    for new in ("trigreg-results.csv", "trigreg-2-results.csv"):
        read |= {f"output/../{path}": path.read_bytes() for path in Path("output").glob("*.csv")}
        assert runs(*SWEEP, "-p", "value", repr([*read])) and len(rows(f"output/{new}")) == 1
        assert {name: Path(name).read_bytes() for name in read} == read


def test_a_notebook_replaces_what_it_saved_but_not_what_it_reads(executed, capsys):
    body = "open(f'{output_dir}/{name}', 'w').write(file)"
    command = ["reproduce", notebook("a.ipynb", body, 'file = ""\nname = ""\noutput_dir = ""')]
    command += ["--out", "out", "-p", "output_dir", ".", "-p", "name", "made.txt"]
    assert main(command) == main(command) == 0
    assert main([*command, "-p", "file", "./made.txt"]) == 1
    assert "would replace its own input" in capsys.readouterr().err
    assert Path("made.txt").read_text() == ""


@pytest.mark.parametrize("changed", ["data.txt", "a.ipynb", "output/k=2/made.txt"])
def test_a_changed_file_makes_a_run_unfinished(runs, changed):
    Path(changed).write_text(Path(changed).read_text() + "\n")
    assert runs(*SWEEP)


def test_another_parameter_or_version_makes_a_run_unfinished(runs):
    path = Path("output/k=2/run.json")
    path.write_text(path.read_text().replace(f'"{np.__version__}"', '"1.0"'))
    assert runs(*SWEEP) and not runs(*SWEEP)
    assert runs(*SWEEP, "-p", "value", "other")


def test_a_failure_keeps_the_record_of_the_figures_that_it_left_in_place(runs):
    success = entry()
    Path("data.txt").write_text("0")
    assert runs(*SWEEP, status=1) and runs(*SWEEP, status=1)
    assert entry()["last_success"] == success | {"outdated": True}
    assert Path("output/k=2/made.txt").read_text() == "2.0"


def test_the_users_own_files_are_not_replaced(runs):
    theirs = [Path("output/k=2/run.json"), Path("output/results.csv")]
    for path in theirs:
        path.write_text("[1]")
    assert runs(*SWEEP) and not runs(*SWEEP)
    assert [path.read_text() for path in theirs] == ["[1]", "[1]"]
    assert entry("trigreg-run.json")["status"] == "ok"
    assert rows("output/trigreg-results.csv")[0]["k"] == "2"


# Each text, and how the table holds it.
TEXTS = {text: f"'{text}" for text in ("=1+1", "+A1", "-A1", "@x", " =1", "\tx")}
TEXTS |= {text: text for text in ("-999", 'a,"b"\nc', "a\rb", "λ")}


def test_a_parameter_stays_text_in_the_table(runs):
    for text, stored in TEXTS.items():
        assert runs("-p", "value", repr(text)) and rows()[0]["parameter value"] == stored


def test_what_a_notebook_can_record():
    columns_by_value = {
        "-1.5": ("-1.5", ""),
        "np.float32(0.5)": ("0.5", ""),
        "np.array(3)": ("3", ""),
        "np.True_": ("1", ""),
        "np.nan": ("", ""),
        "None": ("", ""),
        "np.inf": ("inf", ""),
        "np.timedelta64(3, 'D')": ("", "3 days"),
        **{repr(text): ("", stored) for text, stored in TEXTS.items()},
    }
    body = f"""import numpy as np
from trigreg import report
for value in [{", ".join(columns_by_value)}]:
    report.record("x", value)
for text in {[*TEXTS]}:
    report.record(text, 0, note=text)"""
    assert main(["reproduce", notebook("a.ipynb", body)]) == 0
    values, names = rows()[: -len(TEXTS)], rows()[-len(TEXTS) :]
    assert [(row["value"], row["text"]) for row in values] == [*columns_by_value.values()]
    assert [row["result"] for row in names] == [*TEXTS.values()]
    assert [row["note"] for row in names] == [
        {" =1": "'=1", "\tx": "x"}.get(text, stored)  # a note is stripped
        for text, stored in TEXTS.items()
    ]
    assert nbformat.read("output/a.ipynb", 4).cells[-1].outputs == []


def test_an_array_is_not_one_result():
    with pytest.raises(ValueError, match="'x' holds several values"):
        report.record("x", np.ones(3))

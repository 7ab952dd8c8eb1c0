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

import numpy as np
import pytest
from toy_notebooks import all_end, notebook

from trigreg import ledger, report
from trigreg.cli import main
from trigreg.study import plan, records, scheduler
from trigreg.study.execution import Execution
from trigreg.study.parameters import defaults


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rows(path="output/results.csv"):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def finished_entry(run):
    record = records.RunRecord(run)
    return record.entry if record.is_finished() else None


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
    assert defaults(folder / path, "injected-parameters")["output_dir"] == str(folder)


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
def finished():
    """A run of a sweep, recorded as if it had succeeded."""
    Path("data.txt").write_text("1")
    path = Path(notebook("a.ipynb", defaults='file = "data.txt"\nk = 1\nvalue = ""'))
    run = plan.Run(path, defaults(path), {"k": 2}, Path("output"), "k=2")
    run.folder.mkdir(parents=True)
    (run.folder / "made.txt").write_text("made")
    records.save(run, records.conditions(run), Execution("", [run.folder / "made.txt"], []))
    return run


def test_a_sweep_passes_over_a_finished_run_unless_told_to_rerun(finished):
    command = ["reproduce", "a.ipynb", "--sweep", "k", "2"]
    assert main(command) == 0 and not (finished.folder / "a.ipynb").exists() and len(rows()) == 1
    assert main([*command, "--rerun"]) == 0 and (finished.folder / "a.ipynb").exists()


@pytest.mark.parametrize("first, second", [("--rerun --sweep k 2", "--sweep k 2"), ("", "")])
def test_what_a_stopped_command_was_to_repeat_is_not_finished(first, second, finished, monkeypatch):
    """A command with no sweep repeats its runs without being told to."""
    plain = plan.Run(finished.notebook, finished.defaults, {}, finished.out, "")
    records.save(plain, records.conditions(plain), Execution("", [], []))
    records.write_table(finished.out / "results.csv", [(finished, finished_entry(finished))])
    seen = []

    def stopped_at_once(runs, ended, jobs, timeout):
        seen.append((len(ended), len(rows())))  # as a power cut would leave the table
        raise KeyboardInterrupt

    monkeypatch.setattr(scheduler, "_run_the_rest", stopped_at_once)
    for flags in (first, second):
        assert main(["reproduce", "a.ipynb", *flags.split()]) == 130
    assert seen == [(0, 0), (0, 0)]
    assert finished_entry(plain if first else finished)  # it was no part of the command


@pytest.mark.parametrize(
    "value",
    [["x", "in/a.csv"], ("in/a.csv",), {"k": [{"in/a.csv"}]}, {"in/a.csv": 1}, "in", ["in/*.csv"]],
)
def test_a_file_is_an_input_however_a_parameter_names_it(finished, value):
    Path("in").mkdir()
    Path("in/a.csv").write_text("1")
    finished.given["value"] = value
    entry = records.save(finished, records.conditions(finished), Execution("", [], []))
    assert {Path(name) for name in entry["inputs"]} == {Path("data.txt"), Path("in/a.csv")}
    assert finished_entry(finished)
    Path("in/a.csv").write_text("2")
    assert finished_entry(finished) is None


@pytest.mark.parametrize("text", [".", "*", "/", "output", "", "a\0b"])
def test_a_mark_or_the_name_of_out_is_no_input(finished, text):
    (finished.out / "notes.txt").touch()
    finished.given["value"] = text
    assert finished.inputs() == ["data.txt"]


def test_a_table_that_a_run_reads_is_not_replaced(finished):
    names = ["results.csv", "trigreg-results.csv", "trigreg-2-results.csv"]
    for count, name in enumerate(names):
        finished.given["value"] = [f"output/../output/{read}" for read in names[:count]]
        records.write_table(finished.out / name, [])
        assert records.table_path(finished.out, [finished]) == finished.out / name


def test_a_notebook_replaces_what_it_saved_but_not_what_it_reads(capsys):
    body = "open(f'{output_dir}/{name}', 'w').write(file)"
    command = ["reproduce", notebook("a.ipynb", body, 'file = ""\nname = ""\noutput_dir = ""')]
    command += ["--out", "out", "-p", "output_dir", ".", "-p", "name", "made.txt"]
    assert main(command) == main(command) == 0
    assert main([*command, "-p", "file", "./made.txt"]) == 1
    assert "would replace its own input" in capsys.readouterr().err
    assert Path("made.txt").read_text() == ""


@pytest.mark.parametrize("changed", ["data.txt", "a.ipynb", "output/k=2/made.txt"])
def test_a_changed_file_makes_a_run_unfinished(finished, changed):
    assert finished_entry(finished)
    Path(changed).write_text("other")
    assert finished_entry(finished) is None


def test_another_parameter_or_version_makes_a_run_unfinished(finished):
    finished.given["value"] = "other"
    assert finished_entry(finished) is None
    del finished.given["value"]
    path = finished.folder / "run.json"
    path.write_text(path.read_text().replace(f'"{np.__version__}"', '"1.0"'))
    assert finished_entry(finished) is None


def test_a_failure_keeps_the_record_of_the_figures_that_it_left_in_place(finished):
    success = finished_entry(finished)
    for _ in range(2):
        records.save(finished, records.conditions(finished), Execution("It broke", [], []))
    assert records.RunRecord(finished).entry["last_success"] == success
    assert finished_entry(finished) is None


def test_the_users_own_files_are_not_replaced(finished):
    theirs = [finished.folder / "run.json", finished.out / "results.csv"]
    for path in theirs:
        path.write_text("[1]")
    entry = records.save(finished, records.conditions(finished), Execution("", [], []))
    table = records.table_path(finished.out, [finished])
    records.write_table(table, [(finished, entry)])
    assert [path.read_text() for path in theirs] == ["[1]", "[1]"]
    assert finished_entry(finished) == entry and rows(table)[0]["k"] == "2"


@pytest.mark.parametrize(
    "text, stored",
    [(text, f"'{text}") for text in ("=1+1", "+A1", "-A1", "@x", " =1", "\tx")]
    + [(text, text) for text in ("-999", 'a,"b"\nc', "a\rb", "λ")],
)
def test_text_stays_text_in_the_table(finished, text, stored):
    finished.given["value"] = text
    execution = Execution("", [], [{"result": text, "value": -1.5, "text": text, "note": text}])
    entry = records.save(finished, records.conditions(finished), execution)
    records.write_table(finished.out / "results.csv", [(finished, entry)])
    (row,) = rows()
    assert {row[name] for name in ("parameter value", "result", "text", "note")} == {stored}
    assert row["value"] == "-1.5"


@pytest.mark.parametrize(
    "value, number, text",
    [
        (np.float32(0.5), 0.5, ""),
        (np.array(3), 3, ""),
        (np.True_, 1, ""),
        (np.nan, None, ""),
        (None, None, ""),
        (np.inf, "inf", ""),
        (np.timedelta64(3, "D"), None, "3 days"),
        ("30 July", None, "30 July"),
    ],
)
def test_what_a_notebook_can_record(value, number, text, monkeypatch, capsys):
    monkeypatch.setenv(ledger.PATH_VARIABLE, "ledger")
    report.record("x", value)
    assert ledger.read(Path("ledger")) == [
        {"result": "x", "value": number, "text": text, "note": ""}
    ]
    assert capsys.readouterr().out == ""


def test_an_array_is_not_one_result():
    with pytest.raises(ValueError, match="'x' holds several values"):
        report.record("x", np.ones(3))

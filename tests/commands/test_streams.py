"""No command is stopped by what becomes of its standard output or error."""

import io
import os
import sys
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest
from toy_notebooks import notebook

from trigreg import resources
from trigreg.cli import main

SUNSPOTS = str(resources.data("sunspots.csv"))
COMMANDS = [["smooth", SUNSPOTS, "--period", "11"], ["period", SUNSPOTS, "--between", "9", "13"]]


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@contextmanager
def sent_to(stream, *names):
    """Closing the stream would raise any error that Python would meet as it exits."""
    with stream, pytest.MonkeyPatch.context() as patch:
        for name in names:
            patch.setattr(sys, name, stream)
        yield


def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    return open(writer, "w", buffering=1)


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[0])
def test_the_picture_is_saved_though_the_reader_has_left(command):
    with sent_to(closed_pipe(), "stdout", "stderr"):
        assert main([*command, "--plot", "a.svg"]) == 0
    assert Path("a.svg").exists()


def test_a_study_goes_on_without_its_reader_and_still_reports_failure():
    path = notebook("a.ipynb", "import os\nos.write(1, b'from C')\n1 / k", "k = 1")
    with sent_to(closed_pipe(), "stdout", "stderr"):
        assert main(["reproduce", path, "--sweep", "k", "1,0"]) == 1
    assert list(pd.read_csv("output/results.csv").status) == ["ok", "failed"]
    assert not Path("output/.unfinished").exists()


def test_errors_and_help_keep_their_status_without_a_reader():
    with sent_to(closed_pipe(), "stdout", "stderr"):
        assert main(["smooth", "absent.csv"]) == 1
    with sent_to(closed_pipe(), "stdout"), pytest.raises(SystemExit, match="0"):
        main(["--help"])


def test_streams_that_were_never_open(monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    assert main([*COMMANDS[0], "-o", "a.csv"]) == 0 and len(pd.read_csv("a.csv")) == 309


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_is_an_error_for_a_table_alone(capsys):
    with sent_to(open("/dev/full", "w"), "stdout"):
        assert main(COMMANDS[1]) == 1
    assert "No space left" in capsys.readouterr().err
    with sent_to(open("/dev/full", "w"), "stderr"):
        assert main([*COMMANDS[0], "-o", "a.csv"]) == 0


def test_a_code_page_escapes_a_message_and_leaves_a_table_whole(monkeypatch):
    rows = "".join(f"{k},{k % 3}\n" for k in range(9))
    Path("a.csv").write_text(f"t,Łód\n{rows}", "utf-8")
    out, err = (io.TextIOWrapper(io.BytesIO(), "cp1252") for _ in range(2))
    monkeypatch.setattr(sys, "stdout", out)
    monkeypatch.setattr(sys, "stderr", err)
    assert main(["smooth", "a.csv", "--each-column"]) == 0
    assert "Łód".encode() in out.buffer.getvalue() and b"\\u0141\xf3d" in err.buffer.getvalue()
    assert sys.stdout is out and (out.encoding, out.errors) == ("cp1252", "strict")


def test_a_study_names_its_runs_in_any_code_page():
    path = notebook("a.ipynb", "", 'town = ""')
    with sent_to(open("log", "w", encoding="cp1252"), "stdout"):
        assert main(["reproduce", path, "--sweep", "town", "Łódź"]) == 0
    assert "town=\\u0141ód\\u017a ... ok" in Path("log").read_text("cp1252")

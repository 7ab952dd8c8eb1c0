"""Carrying out the runs: several at once, with progress, and resuming after Ctrl-C."""

import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from trigreg import files
from trigreg.study import execution, records
from trigreg.study.execution import Kernels
from trigreg.study.plan import Run
from trigreg.study.records import Entry, RunRecord

_UNFINISHED_MARKER = ".unfinished"  # lies in --out from a command's start until its last run ends
_WAKE_SECONDS = 0.5  # on Windows, Ctrl-C cannot break an endless wait


def carry_out(runs: Sequence[Run], out: Path, jobs: int, timeout: int, rerun: bool) -> bool:
    """Do the runs, or those that are left, and gather their results. True if all succeeded."""
    out.mkdir(parents=True, exist_ok=True)
    marker, table, total = out / _UNFINISHED_MARKER, records.table_path(out, runs), len(runs)
    is_sweep = any(run.subfolder for run in runs)
    resumes = not rerun and (is_sweep or marker.exists())

    # Before any run starts, withdraw what is to be repeated. Then however this command ends, even
    # in a power cut, no earlier result passes for one of its own.
    ended: dict[int, tuple[Run, Entry]] = {}  # by position in `runs`
    for position, run in enumerate(runs):
        with suppress(OSError):  # a folder that cannot be written fails its own run, later
            record = RunRecord(run)
            if resumes and record.is_finished():
                ended[position] = run, record.entry
            else:
                record.outdate()
    if ended:
        print(f"{len(ended)} of {total} runs are already finished; --rerun would repeat them")
    records.write_table(table, [*ended.values()])
    marker.touch()
    try:
        with _exiting_on_signals():
            _run_the_rest(runs, ended, jobs, timeout)
        marker.unlink(missing_ok=True)
    finally:
        in_order = [pair for _, pair in sorted(ended.items())]
        records.write_table(table, in_order)
        failures = [f"{run.label} failed: {end['error']}" for run, end in in_order if end["error"]]
        done = f"{len(ended) - len(failures)} of {total}"
        if len(ended) < total:
            again = "the same command without --rerun" if rerun else "the same command"
            outcome = f"\nStopped with {done} runs finished; {again} goes on from there"
        else:
            outcome = f"{done} runs succeeded; results are in {table}"
        print(outcome, flush=True)
        for failure in failures:
            print(f"trigreg: {failure}", file=sys.stderr)
    return not failures


@contextmanager
def _exiting_on_signals() -> Iterator[None]:
    """Let a scheduler's SIGTERM, or a closed terminal, stop the study as Ctrl-C does."""
    with ExitStack() as restore:
        for number in (signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
            if signal.getsignal(number) == signal.SIG_DFL:
                with suppress(ValueError):  # only the main thread may handle signals
                    signal.signal(number, lambda received, _: sys.exit(128 + received))
                    restore.callback(signal.signal, number, signal.SIG_DFL)
        yield


def _run_the_rest(
    runs: Sequence[Run], ended: dict[int, tuple[Run, Entry]], jobs: int, timeout: int
) -> None:
    """Fill `ended`. Files are written by the pool's threads, which Ctrl-C does not interrupt."""
    kernels, printing = Kernels(side_by_side=jobs > 1), threading.Lock()

    def work(position: int, run: Run) -> None:
        start = time.perf_counter()
        if entry := _attempt(run, kernels, timeout):
            ending = f"{'FAILED' if entry['error'] else 'ok'} ({time.perf_counter() - start:.0f} s)"
            with printing:
                ended[position] = run, entry
                print(f"[{len(ended)}/{len(runs)}] {run.label} ... {ending}", flush=True)

    pool = ThreadPoolExecutor(jobs)
    try:
        waiting = {pool.submit(work, i, run) for i, run in enumerate(runs) if i not in ended}
        while waiting:
            done, waiting = wait(waiting, _WAKE_SECONDS, FIRST_COMPLETED)
            for future in done:
                future.result()  # raises what the thread raised
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        kernels.stop()
        pool.shutdown()


def _attempt(run: Run, kernels: Kernels, timeout: int) -> Entry | None:
    """Do one run, and return its entry in run.json; None if it was stopped."""
    try:
        before, own_outputs = records.conditions(run), RunRecord(run).own_outputs()
        keep = [name for name in before["inputs"] if name not in own_outputs]
        executed = execution.execute(run, kernels, timeout, keep)
        return records.save(run, before, executed) if executed else None
    except OSError as error:  # such as a file in the way of the run's folder
        return {
            "status": "failed",
            "error": files.describe_error(error),
            "parameters": run.parameters,
            "results": [],
        }

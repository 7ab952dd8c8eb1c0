"""Running one measurement in a fresh process, which can be stopped if it is too slow."""

import multiprocessing
import os
import signal
import sys
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any


def run(seconds: float, function: Callable[..., Any], *arguments: Any) -> Any:
    """The function's result, or text that says why there is none."""
    context = multiprocessing.get_context("spawn")
    here, there = context.Pipe()
    process = context.Process(target=_child, args=(there, function, arguments))
    process.start()
    there.close()
    try:
        return here.recv() if here.poll(seconds) else f"too slow (over {seconds:g} s)"
    except EOFError:
        return "failed (the process died)"
    finally:
        if process.is_alive() and process.pid:
            os.killpg(process.pid, signal.SIGKILL)  # with any R that it started
        process.join()


def _child(pipe: Connection, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
    os.setpgrp()
    warnings.simplefilter("ignore")
    sys.stdout = sys.stderr
    try:
        pipe.send(function(*arguments))
    except Exception as error:
        pipe.send(f"failed ({type(error).__name__}: {str(error)[:60]})")

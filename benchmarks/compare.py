"""Accuracy beside time, for trigreg and its peers on the same samples."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import trigreg_core as core
from benchmarks import isolated
from benchmarks.peers import PEERS
from trigreg import gallery, signals
from trigreg.plots import Board, Panel

SIZES = (501, 2001, 10_001, 100_001)


def report(draws: int, patience: float, picture: Path) -> Iterator[str]:
    cases = list(gallery.cases(501, draws).values())
    rows = np.array([draw.y for batch in cases for draw in batch])
    clean = np.array([batch[0].clean for batch in cases])[:, None]
    oracle = np.array([gallery.oracle_error(batch) for batch in cases])
    trade = Panel("Accuracy against time, N = 501", "seconds", "error over the oracle's", log="x")
    growth = Panel("Time against size", "N", "seconds", log="xy", legend=None)

    yield "| Smoother | Error ratio | " + " | ".join(f"N = {n:,}" for n in SIZES) + " |"
    yield "|---" * (2 + len(SIZES)) + "|"
    for peer in PEERS:
        result = "not installed"
        if peer.installed():
            result = isolated.run(patience * len(rows) / 2, peer.run, rows)
        if isinstance(result, str):
            yield f"| {peer.name} | {result} |"
            continue
        values, seconds = result
        errors = np.sqrt(((values.reshape(len(cases), draws, -1) - clean) ** 2).mean(axis=(1, 2)))
        ratio, times, excuse = np.exp(np.log(errors / oracle).mean()), [np.median(seconds)], []
        for n in SIZES[1:]:
            truth = signals.f2(core.nodes(n))
            repeats = 5 if peer.needs == "trigreg" else 1
            y = np.array([truth + signals.noise(truth, 20, seed) for seed in range(repeats)])
            result = isolated.run(patience, peer.run, y)
            if isinstance(result, str):
                excuse = [result]
                break
            times.append(np.median(result[1]))
        yield (
            f"| {peer.name} | {ratio:.2f} | " + " | ".join([*map(duration, times), *excuse]) + " |"
        )
        label = {"trigreg, auto": "auto", "trigreg, gcv": "gcv"}.get(peer.name, peer.name)
        trade.line(times[:1], [ratio], label, "o")
        growth.line(SIZES[: len(times)], times, label, "o-")
    Board([trade, growth], height=3.8).save(picture)


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"

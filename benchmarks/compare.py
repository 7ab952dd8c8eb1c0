"""Accuracy beside time, for trigreg and its peers on the same samples."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

import trigreg_core as core
from benchmarks import isolated, peers
from benchmarks.peers import PEERS
from trigreg import experiment, gallery, signals, smooth
from trigreg.plots import Board, Panel

SIZES = (501, 2001, 10_001, 100_001)


def report(draws: int, patience: float, picture: Path) -> Iterator[str]:
    cases = list(gallery.cases(501, draws).values())
    rows = np.array([draw.y for batch in cases for draw in batch])
    clean = np.array([batch[0].clean for batch in cases])[:, None]
    oracle = np.array([gallery.oracle_error(batch) for batch in cases])
    results: dict[str, tuple[float, list[float]]] = {}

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
        results[peer.name] = ratio, times
    draw(results, picture)


def draw(results: dict[str, tuple[float, list[float]]], picture: Path) -> None:
    """From each smoother's error ratio, and its times at the first few SIZES."""
    trade = Panel("Accuracy against time, N = 501", "seconds", "error over the oracle's", log="x")
    growth = Panel("Time against size", "N", "seconds", log="xy", legend=None)
    trade.legend, trade.xlim = "lower right", (2e-4, 1e3)  # which leaves it an empty corner
    for name, (ratio, times) in results.items():
        label = {"trigreg, auto": "auto", "trigreg, gcv": "gcv"}.get(name, name)
        trade.line(times[:1], [ratio], label, "o")
        growth.line(SIZES[: len(times)], times, label, "o-")
    Board([trade, growth], height=3.8).save(picture)


def short_cycles(draws: int = 100) -> Iterator[str]:
    """trigreg's RMS error over mgcv's, with 10 knots: the geometric mean over four plain cycles."""
    if not peers.has_mgcv():
        yield "mgcv is not installed"
        return
    shapes: list[signals.Signal] = [signals.f1, np.sin, lambda x: np.exp(2 * np.cos(x - 2))]
    shapes.append(lambda x: np.sin(x) + 0.4 * np.cos(2 * x + 1))
    yield "| Samples | 5 dB | 15 dB |\n|---|---|---|"
    for n in (12, 24):
        ratios = []
        for snr_db in (5, 15):
            batches = [experiment.draws(f, draws, n, snr_db, k, 2.0) for k, f in enumerate(shapes)]
            y, clean = np.array([(d.y, d.clean) for batch in batches for d in batch]).swapaxes(0, 1)
            ours, theirs = (
                np.sqrt(((curves - clean) ** 2).reshape(len(shapes), -1).mean(axis=1))
                for curves in (smooth(y, period=n).values, peers.mgcv(y, knots=10)[0])
            )
            ratios.append(np.exp(np.log(ours / theirs).mean()))
        yield f"| {n} | {_cells(ratios)} |"


def _cells(ratios: Iterable[float]) -> str:
    return " | ".join(f"{ratio:.2f}" for ratio in ratios)


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"

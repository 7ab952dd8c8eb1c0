"""Records of several periods: trends beside STL and mgcv, bands and p-values."""

import importlib.util
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks import peers
from trigreg import signals, smooth
from trigreg_core import Array

LAYOUTS = ("even", "gappy", "uneven")
NOISE = 0.2
DRIFTS: dict[str, Callable[[Array], Array]] = {  # of the share of the record that has passed
    "none": lambda v: 0 * v,
    "a line, 15": lambda v: 15 * v,
    "a parabola, 10⁴": lambda v: 1e4 * v**2,
    "a wave, 3": lambda v: 3 * np.sin(7 * v),
}


def cycle(t: Array) -> Array:
    return np.sin(2 * np.pi * t) + 0.4 * np.cos(4 * np.pi * t + 1)


def times(layout: str, periods: int, each: int, rng: np.random.Generator) -> Array:
    """Equispaced ("even"); with 15 % lost at random and a tenth in one piece; or at random."""
    t = np.arange(periods * each) / each
    if layout == "gappy":
        lost = (rng.random(t.size) < 0.15) & (t > 0) & (t < t[-1])
        return t[~lost & (np.abs(t / periods - 0.4) > 0.05)]
    return np.sort(rng.uniform(0, periods, t.size)) if layout == "uneven" else t


def red(t: Array, each: int, rho: float, draws: int, rng: np.random.Generator) -> Array:
    """Rows of AR(1) noise of variance 1, with correlation rho at 1 / each of a period."""
    noise = rng.standard_normal((draws, t.size))
    for i, link in enumerate(rho ** (each * np.diff(t))):
        noise[:, i + 1] = link * noise[:, i] + np.sqrt(1 - link**2) * noise[:, i + 1]
    return noise


def trends(draws: int = 40) -> Iterator[str]:
    """The cycle's RMS error about its own mean, for monthly samples."""
    yield "| Years | Drift, and its size | trigreg | STL | mgcv |\n|---|---|---|---|---|"
    for years in (10, 3, 2):
        t, rng = np.arange(12 * years) / 12, np.random.default_rng(0)
        plain = cycle(t) + rng.normal(0, NOISE, (draws, t.size))
        drifts = {name: shape(t / years) for name, shape in DRIFTS.items()}
        drifts["a random walk, 0.2 a month"] = rng.normal(0, 0.2, plain.shape).cumsum(axis=1)
        for name, drift in drifts.items():
            y = plain + drift
            curves = [smooth(y, t, period=1).values, _stl(y), peers.mgcv_with_trend(y, 12)]
            errors = [
                "not installed"
                if curve is None
                else f"{signals.rms(curve - curve.mean(axis=1, keepdims=True) - cycle(t)):.2g}"
                for curve in curves
            ]
            yield f"| {years} | {name} | {' | '.join(errors)} |"


def _stl(rows: Array) -> Array | None:
    """At its best for a fixed cycle: the longest seasonal window, averaged over the years."""
    if not importlib.util.find_spec("statsmodels"):
        return None
    from statsmodels.tsa.seasonal import STL

    seasonal = np.array([STL(y, 12, seasonal=999, seasonal_deg=0).fit().seasonal for y in rows])
    return np.tile(seasonal.reshape(len(rows), -1, 12).mean(axis=1), rows.shape[1] // 12)


def bands(draws: int = 200) -> Iterator[str]:
    """Coverage of the curve at the record's mean level; 20 periods of 24, or 8 repeats of 100."""
    yield "| Besides the cycle | Equispaced | Gappy | Irregular |\n|---|---|---|---|"
    shares: dict[str, list[str]] = {}
    for layout in LAYOUTS:
        rng = np.random.default_rng(0)
        t = times(layout, 20, 24, rng)
        white = rng.normal(0, NOISE, (draws, t.size))
        walk = (np.sqrt(np.diff(t, prepend=0)) * rng.normal(0, 0.5, white.shape)).cumsum(axis=1)
        second = np.sin(2 * np.pi * (3.37 * t + rng.random((draws, 1))))
        for name, (noise, drift) in {
            "White noise": (white, 0 * white),
            "White noise and a trend": (white, 0 * white + 1.5 * t),
            "White noise and a random walk": (white, walk),
            "AR(1) noise, ρ = 0.7": (NOISE * red(t, 24, 0.7, draws, rng), 0 * white),
            "AR(1) noise, ρ = 0.95, and as much white": (
                white + NOISE * red(t, 24, 0.95, draws, rng),
                0 * white,
            ),
            "White noise and a second cycle": (white + second, 0 * white),
        }.items():
            band = smooth(cycle(t) + drift + noise, t, period=1).band()
            truth = cycle(t) + drift.mean(axis=1, keepdims=True)
            shares.setdefault(name, []).append(_inside(band, truth))
        u = times(layout, 1, 100, rng)
        waves = [f(2 * np.pi * k * u) / max(k, 1) for k in range(4) for f in (np.cos, np.sin)]
        y = cycle(u) + rng.normal(0, NOISE, (draws, 8, 8)) @ np.array(waves)
        y += rng.normal(0, 0.05, y.shape)
        band = smooth(y.reshape(draws, -1), np.tile(u, 8), period=1).band(u)
        shares.setdefault("Repeats with departures of their own", []).append(
            _inside(band, cycle(u))
        )
    for name, cells in shares.items():
        yield f"| {name} | {' | '.join(cells)} |"


def null_p_values(draws: int = 2000, schedules: int = 20) -> Iterator[str]:
    """How often p < 0.05, and p < 0.01, for noise alone: ten periods of 24, at fresh times."""
    yield "| ρ | Equispaced | Gappy | Irregular |\n|---|---|---|---|"
    for rho in (0.0, 0.5, 0.9):
        cells, rng = [], np.random.default_rng(5)
        for layout in LAYOUTS:
            each = [times(layout, 10, 24, rng) for _ in range(schedules)]
            fits = (smooth(red(t, 24, rho, draws // schedules, rng), t, period=1) for t in each)
            p = np.concatenate([fit.p_value for fit in fits])
            cells.append(f"{_share(p < 0.05)}, {_share(p < 0.01)}")
        yield f"| {rho:g} | {' | '.join(cells)} |"


def varying_noise(draws: int = 600) -> Iterator[str]:
    """Thirty days of hourly counts, from 0.8 at midnight to 40.5 at noon, overdispersed."""
    t, rng = np.arange(720) / 24, np.random.default_rng(5)
    rate = 0.5 + 40 * np.exp(-2.5 * (1 + np.cos(2 * np.pi * t)))
    y, fresh = rng.poisson(rate * rng.gamma(3, 1 / 3, (2, draws, t.size)))
    fit = smooth(y, t, period=1)
    yield (
        "| Limits | Worst hour | Best hour | Width at midnight | At noon |"
        + "\n|---|---|---|---|---|"
    )
    for name, (lower, upper), truth in [
        ("band", fit.band(), rate),
        ("predict", fit.predict()[1:], fresh),
    ]:
        inside = ((lower <= truth) & (truth <= upper)).reshape(-1, 24).mean(axis=0)
        width = (upper - lower).mean(axis=0)
        cells = [_share(inside.min()), _share(inside.max()), f"{width[0]:.1f}", f"{width[12]:.1f}"]
        yield f"| {name} | {' | '.join(cells)} |"


def _inside(limits: tuple[Array, ...], truth: Array | float) -> str:
    return _share((limits[0] <= truth) & (truth <= limits[1]))


def _share(flags: Array) -> str:
    return f"{100 * flags.mean():.1f} %"

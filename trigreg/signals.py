"""Test signals on the circle, and the noise that an experiment adds to them."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.linalg import solve_banded

import trigreg_core as core
from trigreg import expressions
from trigreg_core import Array

Signal = Callable[[Array], Array]
TEX_NAMES = {"f1": "$f_1$", "f2": "$f_2$"}


def f1(x: ArrayLike) -> Array:
    """exp(cos x), the paper's smooth example.

    Parameters
    ----------
    x : array_like

    Returns
    -------
    ndarray, shaped like x

    Examples
    --------
    >>> f1([0, np.pi]).round(3)
    array([2.718, 0.368])
    """
    return np.exp(np.cos(x))


def f2(x: ArrayLike) -> Array:
    """exp(cos x) + sin 30x, the paper's oscillating example.

    Parameters
    ----------
    x : array_like

    Returns
    -------
    ndarray, shaped like x

    Examples
    --------
    >>> f2([0, np.pi / 60]).round(3)
    array([2.718, 3.715])
    """
    return f1(x) + np.sin(30 * np.asarray(x))


def tsunami(x: ArrayLike) -> Array:
    """The periodic solution of u'' + u' + 600 (1 + sin x) u = 1, from Chebfun's gallery.

    Parameters
    ----------
    x : array_like

    Returns
    -------
    ndarray, shaped like x

    Examples
    --------
    >>> tsunami([-np.pi / 2, 0]).round(4)
    array([0.0801, 0.0423])
    """
    return core.fourier_sum(_tsunami_spectrum(), np.asarray(x, dtype=float))


@cache
def _tsunami_spectrum(degree: int = 64) -> Array:
    # Multiplying by sin x couples only neighbouring frequencies, so the system is tridiagonal.
    k = np.arange(-degree, degree + 1)
    bands = np.broadcast_arrays(300j, 600 + 1j * k - k**2, -300j)
    c = solve_banded((1, 1), bands, (k == 0).astype(complex))
    return np.where(k > 0, 2 * c, c)[degree:]


def _wrap(x: Array) -> Array:
    return (x + np.pi) % (2 * np.pi) - np.pi


GALLERY: dict[str, Signal] = {
    "f1": f1,
    "f2": f2,
    "tsunami": tsunami,
    "am": lambda x: np.cos(50 * x) * (1 + 0.2 * np.cos(5 * x)),
    "fm": lambda x: np.cos(50 * x + 4 * np.sin(5 * x)),
    "packet": lambda x: np.exp(-5 * _wrap(x) ** 2) * np.cos(50 * x),
    "bump": lambda x: 1 / (1.05 - np.cos(x)),
    "triangle": lambda x: 1 - 2 * np.abs(_wrap(x)) / np.pi,
    "square": lambda x: np.where(_wrap(x) < 0, -1.0, 1.0),
    "sawtooth": lambda x: _wrap(x) / np.pi,
}


# Donoho and Johnstone, Biometrika 81 (1994), Table 1. Their [0, 1) is our [-pi, pi).
_POSITIONS = np.array([0.1, 0.13, 0.15, 0.23, 0.25, 0.4, 0.44, 0.65, 0.76, 0.78, 0.81])
_JUMPS = np.array([4, -5, 3, -4, 5, -4.2, 2.1, 4.3, -3.1, 2.1, -4.2])
_HEIGHTS = np.array([4, 5, 3, 4, 5, 4.2, 2.1, 4.3, 3.1, 5.1, 4.2])
_WIDTHS = np.array([5, 5, 6, 10, 10, 30, 10, 10, 5, 8, 5]) / 1000


def _on_circle(f: Signal) -> Signal:
    return lambda x: f(_wrap(x) / (2 * np.pi) + 0.5)


LOCAL: dict[str, Signal] = {
    "blocks": _on_circle(lambda t: (t[..., None] > _POSITIONS) @ _JUMPS),
    "bumps": _on_circle(
        lambda t: (1 + np.abs(t[..., None] - _POSITIONS) / _WIDTHS) ** -4 @ _HEIGHTS
    ),
    "heavisine": _on_circle(
        lambda t: 4 * np.sin(4 * np.pi * t) - np.sign(t - 0.3) - np.sign(0.72 - t)
    ),
    "doppler": _on_circle(lambda t: np.sqrt(t * (1 - t)) * np.sin(2.1 * np.pi / (t + 0.05))),
}


def rms(values: ArrayLike) -> float:
    """The root mean square.

    Parameters
    ----------
    values : array_like

    Returns
    -------
    float

    Examples
    --------
    >>> rms([1, -7])
    5.0
    """
    return float(np.sqrt(np.mean(np.square(values))))


def select(functions: Any) -> dict[str, Signal]:
    """The signals that a parameter names, each under the name that the results give it.

    Parameters
    ----------
    functions : str, callable, list or dict
        One or more of: a key of GALLERY or LOCAL, a formula in x, "module:function", and a function
        of an array. Text may hold several, between commas. Each is taken on [-pi, pi).

    Returns
    -------
    dict of callable

    Examples
    --------
    >>> {name: float(f(0.0)) for name, f in select("triangle, max(cos(x), 2)").items()}
    {'triangle': 1.0, 'max(cos(x), 2)': 2.0}
    """
    if not isinstance(functions, Mapping):
        items = expressions.split(functions)
        functions = {getattr(item, "__name__", str(item)): item for item in items}
        if not items or len(functions) < len(items):
            raise ValueError("functions must name at least one function, and no two alike")
    return {name: _signal(item) for name, item in functions.items()}


def typeset(name: str) -> str:
    """A signal's name for use inside `plots.Math`, where any name but the paper's stays text.

    Parameters
    ----------
    name : str

    Returns
    -------
    str

    Examples
    --------
    >>> typeset("f1"), typeset("exp(sin(2*x))")
    ('$f_1$', 'exp(sin(2*x))')
    """
    return TEX_NAMES.get(name, name.replace("$", r"\$"))


def _signal(item: Any) -> Signal:
    known = GALLERY | LOCAL
    if isinstance(item, str) and item.isidentifier() and item not in ("x", *expressions.CONSTANTS):
        if item not in known:
            raise ValueError(
                f"there is no function {item!r}; give a formula in x, module:function, or one of "
                f"{', '.join(known)}"
            )
        return known[item]
    return expressions.function(item, "x")


# Independent values with mean 0 and variance 1, by the words for them.
_GAUSSIAN = ("Gaussian", np.random.Generator.standard_normal)
_STUDENT = ("Student's t(3)", lambda rng, shape: rng.standard_t(3, shape) / np.sqrt(3))
NOISES: dict[str, tuple[str, Callable[[np.random.Generator, Any], Array]]] = {
    "gaussian": _GAUSSIAN,
    "white": _GAUSSIAN,
    "ar1": _GAUSSIAN,
    "uniform": ("uniform", lambda rng, shape: rng.uniform(-1, 1, shape) * np.sqrt(3)),
    "heavy": _STUDENT,
    "heavy-tailed": _STUDENT,
}


def noise(
    clean: Array,
    snr_db: float,
    seed: int | np.random.Generator,
    kind: str = "gaussian",
    rho: float = 0.0,
) -> Array:
    """Noise with mean 0 and standard deviation rms(clean) 10^(-snr_db / 20).

    It is AR(1) round the circle: e_j = rho e_(j-1) + w_j with e_(-1) = e_(N-1), for independent w.
    Neighbours have the correlation (rho + rho^(N-1)) / (1 + rho^N), which is rho unless N is small.

    Parameters
    ----------
    clean : ndarray
        The signal at the nodes.
    snr_db : float
        The signal-to-noise ratio in decibels.
    seed : int or numpy.random.Generator
    kind : {"gaussian", "uniform", "heavy", "ar1", "white"}
        The distribution of w. "heavy" is Student's t with 3 degrees of freedom. "ar1" is another
        name for "gaussian", and "white" is "gaussian" with rho = 0, whatever `rho` says.
    rho : float
        Between -1 and 1.

    Returns
    -------
    ndarray, shaped like `clean`

    Examples
    --------
    >>> e = noise(np.ones(100_000), 20, seed=0, kind="ar1", rho=0.5)
    >>> print(f"{e.std():.2f} {np.corrcoef(e, np.roll(e, 1))[0, 1]:.2f}")
    0.10 0.50
    """
    _, sample, rho = noise_model(kind, rho)
    values = sample(np.random.default_rng(seed), clean.shape)
    if rho:  # the recursion is a circular convolution, which the FFT turns into a division
        response = 1 / fft.fft([1, -rho], clean.shape[-1])
        values = fft.ifft(fft.fft(values) * response).real / rms(np.abs(response))
    return noise_level(clean, snr_db) * values


def noise_level(clean: Array, snr_db: float) -> float:
    """The standard deviation of the noise at a signal-to-noise ratio.

    Parameters
    ----------
    clean : ndarray
    snr_db : float

    Returns
    -------
    float
        rms(clean) 10^(-snr_db / 20).

    Examples
    --------
    >>> noise_level(np.array([3.0, -3.0]), 40)
    0.03
    """
    return rms(clean) * 10 ** (-snr_db / 20)


def noise_model(kind: str, rho: float) -> tuple[str, Callable[..., Array], float]:
    """Check the settings of `noise`, and say what they mean.

    Parameters
    ----------
    kind : str
    rho : float

    Returns
    -------
    words : str
    sample : callable
        Draws the independent values, given a generator and a shape.
    rho : float
        The correlation that applies.

    Examples
    --------
    >>> noise_model("heavy", 0.3)[0]
    "AR(1) Student's t(3) noise with rho = 0.3"
    """
    key = str(kind).lower().replace("(1)", "1")
    if key not in NOISES:
        raise ValueError(f"noise must be one of {', '.join(NOISES)}, got {kind!r}")
    if isinstance(rho, str) or not -1 < rho < 1:
        raise ValueError(f"rho must lie strictly between -1 and 1, got {rho!r}")
    name, sample = NOISES[key]
    if key == "white" or rho == 0:
        # Say so when the two settings disagree, as they do in a sweep of either one.
        remark = " (rho is ignored)" if rho else " (AR(1) needs a nonzero rho)" * (key == "ar1")
        return f"white {name} noise{remark}", sample, 0.0
    return f"AR(1) {name} noise with rho = {rho:g}", sample, rho

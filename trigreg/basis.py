"""Sections 2 and 3 written out as dense matrices, to show what the FFT does. For small N."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import diric

from trigreg_core import Array


def frequencies(degree: int) -> Array:
    """The frequency of each basis function.

    Parameters
    ----------
    degree : int

    Returns
    -------
    ndarray of int, shape (2 degree + 1,)

    Examples
    --------
    >>> frequencies(2)
    array([0, 1, 1, 2, 2])
    """
    return np.arange(1, 2 * degree + 2) // 2


def matrix(x: ArrayLike, degree: int) -> Array:
    """The paper's A, the values of the orthonormal basis functions.

    Parameters
    ----------
    x : array_like, shape (N,)
    degree : int

    Returns
    -------
    ndarray, shape (N, 2 degree + 1)

    Examples
    --------
    >>> matrix([0], 1) ** 2 * np.pi
    array([[0.5, 1. , 0. ]])
    """
    angles = np.outer(np.asarray(x), frequencies(degree))
    columns = np.sin(angles)
    columns[:, 0], columns[:, 1::2] = np.sqrt(0.5), np.cos(angles[:, 1::2])
    return columns / np.sqrt(np.pi)


def kernel(gap: ArrayLike, degree: int) -> Array:
    """The reproducing kernel, Dirichlet's sin((L + 1/2) gap) / (2 pi sin(gap / 2)).

    Parameters
    ----------
    gap : array_like
        The angle between two points.
    degree : int
        L.

    Returns
    -------
    ndarray, shaped like gap

    Examples
    --------
    >>> 2 * np.pi * kernel([0, np.pi], 2)
    array([5., 1.])
    """
    dimension = 2 * degree + 1
    return dimension / (2 * np.pi) * diric(gap, dimension)


def trapezoid(values: Array) -> Array:
    """The trapezoidal rule over the circle.

    Parameters
    ----------
    values : ndarray, shape (..., N)
        At N equispaced nodes.

    Returns
    -------
    ndarray, shape (...)

    Examples
    --------
    >>> print(f"{trapezoid(np.cos(np.arange(3) * 2 * np.pi / 3) ** 2):.5f}")
    3.14159
    """
    return 2 * np.pi * values.mean(axis=-1)

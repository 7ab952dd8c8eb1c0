"""Slow, plain versions of the mathematics. They share no code with the package."""

import numpy as np
from scipy.signal import lfilter


def nodes(n):
    return -np.pi + 2 * np.pi * np.arange(n) / n


def design(x, degree):
    columns = [np.full(len(x), 1 / np.sqrt(2 * np.pi))]
    for ell in range(1, degree + 1):
        columns += [np.cos(ell * x) / np.sqrt(np.pi), np.sin(ell * x) / np.sqrt(np.pi)]
    return np.column_stack(columns)


def power_weights(degree, s):
    return np.array([0.0] + [float(ell) ** s for ell in range(1, degree + 1) for _ in range(2)])


class Paper:
    """The normal equations of Section 3.1, solved as they stand."""

    def __init__(self, y, lam, beta):
        n = len(y)
        a = design(nodes(n), len(beta) // 2)[:, :n]  # for even n, drops the sine that vanishes
        b, w = np.diag(beta[:n]), 2 * np.pi / n
        gram = w * a.T @ a
        to_alpha = np.linalg.solve(gram + lam * b @ gram @ b, w * a.T)
        self.alpha = to_alpha @ y
        self.residual = w * np.sum((a @ self.alpha - y) ** 2)
        self.penalty = w * np.sum((a @ b @ self.alpha) ** 2)
        self.trace = n - np.trace(a @ to_alpha)


class Uneven:
    """Penalized weighted least squares at any angles, by an orthogonal factorization."""

    def __init__(self, x, y, lam, degree, s=2, weights=None):
        w = np.ones(len(x)) if weights is None else weights / np.mean(weights)
        root, self.degree = np.sqrt(2 * np.pi * w / len(x)), degree
        a = root[:, None] * design(x, degree)
        q, r = np.linalg.qr(np.vstack([a, np.sqrt(lam) * np.diag(power_weights(degree, s))]))
        top, self.root_covariance = q[: len(x)], np.linalg.inv(r)
        self.alpha = np.linalg.solve(r, top.T @ (root * y))
        self.dof = np.sum(top**2)
        self.residual = np.sum((a @ self.alpha - root * y) ** 2)
        self.gcv = self.residual / (len(x) - self.dof) ** 2

    def __call__(self, x):
        return design(x, self.degree) @ self.alpha


def ar1(rng, n, rho):
    """Stationary AR(1) noise of variance 1."""
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.standard_normal(n + 500))[500:]


def rms(values):
    return np.sqrt(np.mean(np.square(values)))

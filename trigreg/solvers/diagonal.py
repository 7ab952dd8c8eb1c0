"""The two forms in which a solver hands one cycle's data to the choice of its filter."""

from dataclasses import dataclass, replace

from trigreg_core import Array


@dataclass(frozen=True)
class Periodogram:
    """The data at harmonics l = 1..L, with a row for each series.

    An energy is the mean square of a harmonic's real coefficients, in units in which white noise
    gives its own variance.
    """

    energy: Array
    count: Array  # real coefficients at each harmonic: 2, or 1 at the Nyquist frequency
    outside: Array  # the sum of squares that no harmonic can fit, such as that among replicates
    outside_dof: float  # its degrees of freedom
    inflation: Array | None = None  # each harmonic's noise, over that of equispaced samples

    @property
    def dof(self) -> float:
        """Of all the data but their level."""
        return self.outside_dof + self.count.sum()

    def take(self, rows: Array) -> "Periodogram":
        """Only these series."""
        return replace(self, energy=self.energy[rows], outside=self.outside[rows])


@dataclass(frozen=True)
class Modes:
    """The paper's problem for n samples, made diagonal. The modes are in order of rising beta."""

    energy: Array  # sums of squares, with a row for each series
    log_beta: Array
    count: Array  # real coefficients in each mode
    outside: Array
    n: int

    @property
    def outside_dof(self) -> float:
        return max(self.n - 1 - self.count.sum(), 0)

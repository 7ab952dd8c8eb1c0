"""What the caller asked for, as the estimator needs it."""

from dataclasses import dataclass

from trigreg.model.paper_rules import Rule


@dataclass(frozen=True)
class Settings:
    """The arguments of the same names of `smooth`, and what follows from its x and y."""

    rule: Rule = Rule()
    noise: str = "auto"
    robust: bool = False
    jumps: bool = False
    change: bool = False
    weigh: bool = True  # whether the noise variance may depend on the phase
    dated: bool = False  # whether x is dates
    max_degree: int = 2**62  # of the longest period
    sigma: float | None = None  # the noise level of a sample of weight 1, if it is known

"""What the notebooks print about a run, so that no conclusion outlives its parameters."""

import textwrap

from trigreg.experiment import Draw

LINE = 90  # characters that fit in a notebook's output
ALIASED = 0.01  # a signal that even clean samples miss by more than this share is not resolved


def verdict(
    claim: str, holds: object, evidence: str = "", *, corrected: bool = False, unless: str = ""
) -> None:
    """Print whether the claim met its check. `unless`, if not empty, is why it does not apply."""
    if unless:
        outcome, evidence = "not tested in this run", unless
    elif holds:
        outcome = "holds once corrected" if corrected else "holds"
    else:
        outcome = "does not hold in this run"
    print(f"{claim}: {outcome}.")
    if evidence:
        print(textwrap.fill(evidence, LINE, initial_indent="    ", subsequent_indent="    "))


def aliasing(draw: Draw) -> str:
    """A caution if the draw has too few samples for its signal; otherwise an empty string."""
    if draw.unresolved <= ALIASED:
        return ""
    return (
        f"{draw.y.size} samples are too few for this signal. Even with no noise their interpolant "
        f"misses it by {draw.unresolved:.0%} of its size, because high frequencies are aliased."
    )


def caution(text: str) -> None:
    """Print a caution, if there is one."""
    if text:
        print(textwrap.fill(f"Caution: {text}", LINE))

"""Generated records for find_period(), of kinds that break each of its assumptions."""

from benchmarks.kinds import earth_and_sky, living, man_made, no_cycle
from benchmarks.kinds.held_back import HELD_BACK

SETTLED_ON = living.KINDS + earth_and_sky.KINDS + man_made.KINDS + no_cycle.KINDS
__all__ = ["HELD_BACK", "SETTLED_ON"]

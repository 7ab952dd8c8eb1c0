"""The earlier home of these panels."""

from trigreg.plots.maps import HeatMap
from trigreg.plots.maps import TextPanel as Words
from trigreg.plots.maps import short_name as short

__all__ = ["HeatMap", "Words", "short"]

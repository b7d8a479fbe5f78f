"""Response times from measured heads."""

from rtfem.series.estimate import series_response
from rtfem.series.result import SeriesResponse

__all__ = ["SeriesResponse", "series_response"]

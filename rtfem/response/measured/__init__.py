"""Response times from measured heads."""

from rtfem.response.measured.estimate import series_response
from rtfem.response.measured.result import SeriesResponse

__all__ = ["SeriesResponse", "series_response"]

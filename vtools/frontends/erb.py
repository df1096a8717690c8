"""The equivalent rectangular bandwidth (ERB) and ERB-rate scale of Glasberg and Moore (1990)."""

from __future__ import annotations

from vtools.core.lazy import np
from vtools.core.units import Array, Hertz

EAR_Q, MIN_BANDWIDTH = 9.26449, 24.7


def bandwidths(frequencies: Array) -> Array:
    return frequencies / EAR_Q + MIN_BANDWIDTH


def space(low: Hertz, high: Hertz, count: int) -> Array:
    """`count` frequencies from `low` to `high`, evenly spaced on the ERB-rate scale."""
    corner = EAR_Q * MIN_BANDWIDTH
    return np.geomspace(low + corner, high + corner, count) - corner

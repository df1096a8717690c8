"""Glasberg and Moore's (1990) equivalent rectangular bandwidth, and the scale that counts them."""

from __future__ import annotations

from vtools.core.lazy import np
from vtools.core.units import Array, Hertz

EAR_Q, NARROWEST = 9.26449, 24.7


def bandwidths(frequencies: Array) -> Array:
    return frequencies / EAR_Q + NARROWEST


def spaced(low: Hertz, high: Hertz, count: int) -> Array:
    corner = EAR_Q * NARROWEST
    return np.geomspace(low + corner, high + corner, count) - corner

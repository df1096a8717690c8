"""The gammatone filter as four second-order sections with the same poles (Slaney, 1993)."""

from __future__ import annotations

import math
from typing import NamedTuple

from vtools.core.lazy import np
from vtools.core.sampling import RATE
from vtools.core.units import Array
from vtools.frontends import erb

ORDER = 4
BANDWIDTH_FACTOR = 1.019  # gives a fourth-order filter a rectangular bandwidth of one ERB
# Each section's zero is the pole's real part plus one of these times its imaginary part.
_ZERO_FACTORS = (1 + math.sqrt(2), -1 - math.sqrt(2), math.sqrt(2) - 1, 1 - math.sqrt(2))


class Sections(NamedTuple):
    """Section k of a channel is (1 - zeros[k] / z) / ((1 - pole / z) (1 - conj(pole) / z))."""

    pole: Array
    zeros: Array  # sections x channels

    def response(self, frequencies: Array) -> Array:
        """The complex response at `frequencies`, whose last axis is the channels or has length 1."""
        delay = np.exp(-2j * np.pi * frequencies / RATE)
        poles = (1 - self.pole * delay) * (1 - self.pole.conj() * delay)
        return np.asarray(math.prod((1 - zero * delay) / poles for zero in self.zeros))


def _decays(centres: Array) -> Array:
    """The decay rate of each impulse response's envelope, per sample."""
    return np.asarray(2 * np.pi * BANDWIDTH_FACTOR * erb.bandwidths(centres) / RATE)


def sections(centres: Array) -> Sections:
    pole = np.exp(2j * np.pi * centres / RATE - _decays(centres))
    return Sections(pole, pole.real + np.outer(_ZERO_FACTORS, pole.imag))


def gains(centres: Array) -> Array:
    """The factors that give each filter unit gain at its centre frequency."""
    return np.asarray(1 / np.abs(sections(centres).response(centres)))


def group_delays(centres: Array) -> Array:
    """In samples: the centre of the energy under the envelope t^3 exp(-b t)."""
    return np.maximum((ORDER - 0.5) / _decays(centres) - ORDER / 2, 0)

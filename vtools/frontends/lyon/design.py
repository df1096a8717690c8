"""Lyon's passive ear (1982) as Slaney specified it (1988), to be read against his report."""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

from vtools.core.lazy import np
from vtools.core.sampling import RATE
from vtools.core.units import Array, Seconds
from vtools.frontends.delays import energy_centroids

EAR_Q, STEP, BREAK = 8.0, 0.25, 1000.0  # BREAK is where bandwidths turn from constant to relative
ZERO_OFFSET, SHARPNESS, PRE_EMPHASIS = 1.5, 5.0, 300.0
FRONT_STAGES = 2
# Four stages of automatic gain control (AGC), as (target level, time constant in seconds).
AGC_STAGES = ((0.0032, 0.64), (0.0016, 0.16), (0.0008, 0.04), (0.0004, 0.01))
MAX_ATTENUATION = 0.9
SMOOTHING_HOPS = 3


class Cascade(NamedTuple):
    """Second-order stages as polynomials in 1/z, the two front stages first."""

    zeros: Array
    poles: Array


def bandwidth(frequency: Array) -> Array:
    return np.asarray(np.hypot(frequency, BREAK) / EAR_Q)


def epsilon(time_constant: Seconds) -> float:
    """The coefficient of a one-pole smoother with this time constant."""
    return 1 - math.exp(-1 / (time_constant * RATE))


def _top_frequency() -> Array:
    return np.asarray(RATE / 2 - 0.5 * STEP * bandwidth(np.array([RATE / 2])))


def centre_frequencies() -> Array:
    """Each channel's centre in Hz, high to low."""
    top = math.asinh(_top_frequency()[0] / BREAK)
    lowest = math.asinh(1 / math.sqrt(4 * EAR_Q**2 - 1))
    stages = np.arange(1, math.floor(EAR_Q / STEP * (top - lowest)) + 1)
    return np.asarray(BREAK * np.sinh(top - stages * STEP / EAR_Q))


@cache
def cascade() -> Cascade:
    centres = centre_frequencies()
    widths = bandwidth(centres)
    notches = centres + ZERO_OFFSET * STEP * widths
    zeros = _quadratic(notches, SHARPNESS * notches / widths)
    poles = _quadratic(centres, centres / widths)
    steps = centres[:-1] / centres[1:]
    zeros = _with_gain(zeros, poles, np.append(steps[0], steps), 0)

    front_zeros = np.array([[0, 1, -math.exp(-2 * math.pi * PRE_EMPHASIS / RATE)], [1, 0, -1]])
    front_poles = np.vstack([[1, 0, 0], _quadratic(_top_frequency(), (centres / widths)[:1])])
    front_zeros = _with_gain(front_zeros, front_poles, np.ones(2), RATE / 4)
    return Cascade(np.vstack([front_zeros, zeros]), np.vstack([front_poles, poles]))


@cache
def group_delays() -> Array:
    """Seconds from the input to each channel, high to low. A channel is two taps' difference."""
    zeros, poles = (np.fft.rfft(polynomial, 4096) for polynomial in cascade())
    taps = np.cumprod(zeros / poles, axis=0)[FRONT_STAGES - 1 :]
    return energy_centroids(np.fft.irfft(taps[:-1] - taps[1:])) / RATE


def _quadratic(frequency: Array, quality: Array) -> Array:
    """Second-order polynomials in 1/z with these resonant frequencies (Hz) and quality factors."""
    radius = np.exp(-np.pi * frequency / (RATE * quality))
    angle = 2 * np.pi * frequency / RATE * np.sqrt(1 - 1 / (4 * quality**2))
    return np.column_stack([np.ones_like(radius), -2 * radius * np.cos(angle), radius**2])


def _with_gain(zeros: Array, poles: Array, gain: Array, frequency: float) -> Array:
    """The numerators, scaled so that each stage has this gain at `frequency`."""
    z = np.exp(-2j * np.pi * frequency / RATE * np.arange(3))
    return np.asarray(zeros * (gain * np.abs((poles @ z) / (zeros @ z)))[:, None])

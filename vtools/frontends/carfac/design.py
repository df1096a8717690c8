"""CARFAC's constants and coefficients, to be read against Lyon's "Human and Machine Hearing"
(2017, chapters 16 to 19) and, for the hair cell with two capacitors, Lyon et al. (2024).

Channels run from high to low, as the wave travels.
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

from vtools.core.lazy import np
from vtools.core.sampling import RATE
from vtools.core.units import Array, Decibels, Hertz
from vtools.frontends.delays import energy_centroids

UNIT_LEVEL: Decibels = 107.0  # the sound pressure level of an RMS of 1 inside the model

# The cascade of resonators (CAR). Poles are half an ERB apart on Greenwood's map.
TOP_POLE, LOWEST_POLE = 0.85 * RATE / 2, 30.0
BREAK_HZ, EAR_Q, ERB_STEP = 165.3, 1000 / (24.7 * 4.37), 0.5
MIN_DAMPING, MAX_DAMPING = 0.10, 0.35
ZERO_RATIO = math.sqrt(2)  # each zero lies half an octave above its pole
# An outer hair cell (OHC) undamps by 1 / (1 + (scale * velocity + offset)^2).
VELOCITY_SCALE, VELOCITY_OFFSET = 0.1, 0.04
COUPLING_CORNER: Hertz = 20.0  # of the high-pass between the membrane and the inner hair cells

DETECTOR_OFFSET, DETECTOR_KNEE = 0.175, 0.1
# Each capacitor's time constants in seconds: for its fastest discharge, and for its recharge.
RECEPTOR, TRANSMITTER = (0.0005, 0.0002), (0.001, 0.010)
OUTPUT_SMOOTHING = 0.00008  # the time constant of the IHC's output filter, in seconds

# The automatic gain control (AGC) has four stages. Each is four times as slow as the one before,
# is updated half as often, spreads sqrt(2) times as far, and counts twice as much.
AGC_STAGES, AGC_TIME_CONSTANT, AGC_DECIMATION, STAGE_GAIN = 4, 0.002, 8, 2.0
TOWARD_APEX, TOWARD_BASE = 1.0, 1.65  # the first stage's spatial spread, in channels
AGC_SCALE = 1 / sum(STAGE_GAIN**stage for stage in range(AGC_STAGES))  # gives unit gain at DC


class Resonators(NamedTuple):
    """The CAR coefficients, with one value for each channel."""

    cosine: Array
    sine: Array
    zero_mix: Array  # Lyon's h: the gain with which the resonator is added to the stage's input
    radius: Array  # of the poles, when they are most damped
    radius_range: Array  # what full undamping adds to that

    def unit_gain(self, undamping: float) -> Array:
        """The factor that lets a stage pass DC unchanged."""
        radius = self.radius + undamping * self.radius_range
        poles = 1 - 2 * radius * self.cosine + radius**2
        return np.asarray(poles / (poles + self.zero_mix * radius * self.sine))

    def gain_parabola(self) -> Array:
        """The model follows `unit_gain` by the parabola through its ends and middle."""
        knots = (0.0, 0.5, 1.0)
        return np.polyfit(knots, [self.unit_gain(knot) for knot in knots], 2)


class Capacitor(NamedTuple):
    """Each sample, v changes by refill (1 - v) - drain v g, where g is a conductance."""

    drain: float
    refill: float

    def steady_state(self, conductance: float) -> float:
        return self.refill / (self.refill + self.drain * conductance)


class HairCell(NamedTuple):
    """The inner hair cell (IHC). The receptor potential is the second capacitor's conductance."""

    receptor: Capacitor
    transmitter: Capacitor
    resting: tuple[float, float]  # their voltages in silence
    resting_flow: float  # the transmitter's output current in silence
    gain: float  # puts the flow at rest at 0, and the mean flow of a very loud tone near 1
    smoothing: float


class AgcStage(NamedTuple):
    step: float  # the coefficient of its one-pole smoother
    spread: Array  # channels x channels


@cache
def pole_frequencies() -> Array:
    ratio = 1 - ERB_STEP / EAR_Q
    count = math.ceil(math.log((LOWEST_POLE + BREAK_HZ) / (TOP_POLE + BREAK_HZ), ratio))
    return np.asarray((TOP_POLE + BREAK_HZ) * ratio ** np.arange(count) - BREAK_HZ)


@cache
def resonators() -> Resonators:
    frequencies = pole_frequencies()
    angle = 2 * np.pi * frequencies / RATE
    damping_scale = angle * (1 - (angle / np.pi) ** 2 / 2)  # sharper toward half the sample rate
    relative_bandwidth = (1 + BREAK_HZ / frequencies) / EAR_Q
    least = 0.75 * MIN_DAMPING + 0.25 * relative_bandwidth  # more where channels are sparse
    return Resonators(
        np.cos(angle),
        np.sin(angle),
        np.sin(angle) * (ZERO_RATIO**2 - 1),
        1 - damping_scale * MAX_DAMPING,
        damping_scale * (MAX_DAMPING - least),
    )


def conductance(motion: float) -> float:
    """The IHC's detection nonlinearity, a soft half-wave rectifier of the membrane's motion."""
    opening = max(motion + DETECTOR_OFFSET, 0)
    return opening**3 / (opening**3 + opening**2 + DETECTOR_KNEE)


@cache
def hair_cell() -> HairCell:
    def capacitor(times: tuple[float, float], max_conductance: float) -> Capacitor:
        return Capacitor(1 / (times[0] * RATE * max_conductance), 1 / (times[1] * RATE))

    fully_open = conductance(10)
    receptor = capacitor(RECEPTOR, fully_open)
    max_potential = 1 - receptor.steady_state(fully_open)
    transmitter = capacitor(TRANSMITTER, max_potential)
    resting_potential = 1 - receptor.steady_state(conductance(0))
    # A loud tone holds the cell open for half of the time.
    rest, loud = (g * transmitter.steady_state(g) for g in (resting_potential, max_potential / 2))
    return HairCell(
        receptor,
        transmitter,
        (1 - resting_potential, transmitter.steady_state(resting_potential)),
        rest,
        1 / (loud - rest),
        1 - math.exp(-1 / (OUTPUT_SMOOTHING * RATE)),
    )


@cache
def agc_stages() -> tuple[AgcStage, ...]:
    stages = []
    for stage in range(AGC_STAGES):
        # The number of updates in one time constant.
        updates = AGC_TIME_CONSTANT * 4**stage * RATE / (AGC_DECIMATION * 2**stage)
        apex, base = (width * math.sqrt(2) ** stage for width in (TOWARD_APEX, TOWARD_BASE))
        spread = _spatial_smoother((base - apex) / updates, (base**2 + apex**2) / updates)
        stages.append(AgcStage(1 - math.exp(-1 / updates), spread))
    return tuple(stages)


def _spatial_smoother(mean: float, variance: float) -> Array:
    """The spatial smoother, channels x channels: a five-tap FIR with this mean and variance.

    The two taps on each side are equal. At 16 kHz three taps are too few.
    """
    both, difference = (variance + mean**2) / 5, mean / 3
    higher, lower = (both - difference) / 2, (both + difference) / 2
    count = len(pole_frequencies())
    matrix, channels = np.zeros((count, count)), np.arange(count)
    taps = {-2: higher, -1: higher, 0: 1 - 2 * both, 1: lower, 2: lower}
    for offset, weight in taps.items():
        beyond = (channels + offset < 0) | (channels + offset >= count)
        # A channel near an end stands in for its own missing neighbour.
        matrix[channels, np.where(beyond, channels, channels + offset)] += weight
    return matrix


@cache
def group_delays() -> Array:
    """Each channel's delay in samples, with the resonators half undamped, as in speech."""
    stages, z = resonators(), np.exp(-1j * np.linspace(0, np.pi, 2049))[:, None]
    radius = stages.radius + stages.radius_range / 2
    poles = 1 - 2 * radius * stages.cosine * z + (radius * z) ** 2
    responses = stages.unit_gain(0.5) * (1 + stages.zero_mix * radius * stages.sine * z / poles)
    return energy_centroids(np.fft.irfft(np.cumprod(responses, axis=1).T))

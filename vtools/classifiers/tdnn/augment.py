"""Data augmentation for `tdnn`: vocal tract length perturbation (VTLP; Jaitly and Hinton, 2013),
random equalisation, and SpecAugment's masks (Park et al., 2019). The sampler changes the tempo."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from vtools.classifiers.tdnn.settings import HOP, TdnnSettings
from vtools.core.units import Array, Frames, Seconds

_LONGEST_TIME_MASK: Seconds = 0.08
_TILT_COSINES = 8


def augment(
    frames: Frames, bands: Sequence[Array], settings: TdnnSettings, rng: Generator
) -> Frames:
    """Change normalised frames in place. `bands` has the column indices of each spectrum.

    Frames with no spectrum, such as cepstra, cannot be warped, and get a random offset instead.
    """
    shift, slope, bend = (settings.warp * rng.uniform(-1, 1, 3)).tolist()
    orders = np.arange(_TILT_COSINES)
    tilts = settings.tilt * rng.uniform(-1, 1, len(orders)) / orders.clip(1) ** 0.5
    contrast = math.exp(0.6 * settings.tilt * rng.uniform(-1, 1))
    for columns in bands or [np.arange(frames.shape[1])]:
        image, axis = frames[:, columns], np.linspace(-1, 1, len(columns))
        if bands:
            image = image @ (contrast * vtlp_matrix(len(columns), shift, slope, bend))
            image += tilts @ np.cos(np.outer(orders, axis + 1) * np.pi / 2)
        else:
            image += settings.tilt * rng.uniform(-1, 1, len(columns))
        for centre, width in rng.uniform((-1, 0), (1, settings.masks), (2, 2)):
            image[:, np.abs(axis - centre) < width] = 0
        frames[:, columns] = image
    if settings.masks:  # about one time mask a second
        for start in rng.integers(len(frames), size=round(len(frames) * HOP)):
            frames[start : start + rng.integers(round(_LONGEST_TIME_MASK / HOP) + 1)] = 0
    return frames


def vtlp_matrix(bands: int, shift: float, slope: float = 0, bend: float = 0) -> Array:
    """Old bands x new bands: a warp of frequency, with each term as a share of the bands.

    On a mel scale a longer vocal tract moves the high bands alike, and the lowest hardly at all.
    """
    axis = np.linspace(-1, 1, bands)
    moved = 2 * shift + 0.5 * slope * axis + 0.5 * bend * np.cos(np.pi * axis)
    moved = (axis + moved * (1 - np.exp(-2 * (axis + 1)))).clip(-1, 1)
    return np.asarray((1 - np.abs(axis[:, None] - moved) / (axis[1] - axis[0])).clip(0), np.float32)

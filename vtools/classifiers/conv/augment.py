"""Data augmentation for `conv`: time warping, vocal tract length perturbation (VTLP; Jaitly and
Hinton, 2013), spectral tilt, SpecAugment's masks (Park et al., 2019) and mixup (Zhang et al., 2018).

Positions in time and frequency run from -1 to 1 across a token's spectrogram.
"""

from __future__ import annotations

import torch
from torch import Tensor

from vtools.classifiers.conv.settings import ConvSettings

TIME_STEPS = 10  # that the network sees of each token
WARP_PARAMETERS = 11


class Warp:
    """A distortion of each token, shared by all its spectrograms so that they stay in step.

    `parameters` is tokens x WARP_PARAMETERS, from -1 to 1. Zeros leave a token undistorted.
    """

    def __init__(self, settings: ConvSettings, parameters: Tensor) -> None:
        timing, vtlp, tilts, drifts, duration = parameters[:, :, None].split([3, 2, 3, 2, 1], 1)
        times = _axis(TIME_STEPS, parameters)
        shift, stretch, bend = (settings.tempo * timing).unbind(1)
        self._times = times * (1 + stretch) + shift + bend * (1 - times**2)
        self._vtlp = (settings.warp * vtlp).unbind(1)
        self._tilts = settings.tilt * tilts[:, :, 0]
        self._level = settings.drift * (drifts[:, 0] * times + drifts[:, 1] * times**2)
        self.log_duration = 2.5 * settings.tempo * duration[:, 0]

    def __call__(self, image: Tensor) -> Tensor:
        """From tokens x frames x bands to tokens x 2 x TIME_STEPS x bands, less the mean level."""
        tokens, frames, bands = image.shape
        image = (self._time_weights(frames).flatten(1, 2) @ image).view(
            tokens, 2, TIME_STEPS, bands
        )
        positions = self._band_positions(bands)[:, None, None]
        below = positions.long()
        above = (below + 1).clamp_max(bands - 1)
        low, high = (image.gather(3, index.expand_as(image)) for index in (below, above))
        image = low.lerp(high, positions - below) + self._level_offsets(bands)
        return image - image.mean((2, 3), keepdim=True)

    def _time_weights(self, frames: int) -> Tensor:
        """Triangular weights that resample the frames in time, as two channels: a narrow one,
        which suits clean speech, and a wide one, which averages noise away."""
        times = self._times
        widths = times.new_tensor([2 / (frames - 1), 2 / (min(frames, TIME_STEPS) - 1)])
        distances = (times.clamp(-1, 1)[:, None, :, None] - _axis(frames, times)).abs()
        weights = (widths[:, None, None] - distances).clamp_min(0)
        return torch.div(weights, weights.sum(3, keepdim=True))

    def _band_positions(self, bands: int) -> Tensor:
        """VTLP: for each new band, the fractional index of the old band that it is read from."""
        axis, (shift, slope) = _axis(bands, self._times), self._vtlp
        # On a mel scale a longer vocal tract moves the high bands alike, and the lowest hardly at all.
        moved = axis + (2 * shift + slope * axis) * (1 - torch.exp(-2 * (axis + 1)))
        return torch.div((moved.clamp(-1, 1) + 1) * (bands - 1), 2)

    def _level_offsets(self, bands: int) -> Tensor:
        """A smooth tilt over the bands, plus a drift of level over time."""
        axis = _axis(bands, self._times)
        orders = torch.arange(1, 4, device=axis.device)[:, None]
        tilt = self._tilts @ (torch.cos(orders * torch.pi * (axis + 1) / 2) / orders)
        return torch.add(tilt[:, None], self._level[:, :, None])[:, None]


def uniform(tokens: int, columns: int, device: torch.device) -> Tensor:
    """Random numbers from -1 to 1."""
    return 2 * torch.rand(tokens, columns, device=device) - 1


def spec_augment(image: Tensor, widest: float) -> Tensor:
    """Zero a random run of times and one of bands, each up to the share `widest` of its axis."""

    def mask(size: int) -> Tensor:
        centre, width = uniform(len(image), 2, image.device).split(1, 1)
        return torch.ge((_axis(size, image) - centre).abs(), widest * width)

    times, bands = image.shape[2:]
    return image.mul(mask(times)[:, None, :, None] & mask(bands)[:, None, None])


def mixup(batches: list[Tensor], shares: Tensor) -> list[Tensor]:
    """Blend each token of a batch with its share of the token before it."""
    return [x.lerp(x.roll(1, 0), shares.view(-1, *[1] * (x.ndim - 1))) for x in batches]


def _axis(size: int, like: Tensor) -> Tensor:
    return torch.linspace(-1, 1, size, device=like.device)

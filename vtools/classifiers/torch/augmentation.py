"""Changes to a token that leave its label true."""

from __future__ import annotations

import torch
from torch import Tensor

from vtools.classifiers.conv_settings import ConvSettings

TIMES = 10  # that the network sees
DRAWS = 11  # numbers from -1 to 1 that define one warp


class Warp:
    """A row of draws for each token, shared by all its images so that they stay in step.

    Draws of zero change nothing.
    """

    def __init__(self, conv: ConvSettings, draws: Tensor) -> None:
        timing, tract, tilts, drifts, duration = draws[:, :, None].split([3, 2, 3, 2, 1], 1)
        times = _axis(TIMES, draws)
        shift, stretch, bend = (conv.tempo * timing).unbind(1)
        self._times = times * (1 + stretch) + shift + bend * (1 - times**2)
        self._tract = (conv.warp * tract).unbind(1)
        self._tilts = conv.tilt * tilts[:, :, 0]
        self._level = conv.drift * (drifts[:, 0] * times + drifts[:, 1] * times**2)
        self.log_duration = 2.5 * conv.tempo * duration[:, 0]

    def __call__(self, image: Tensor) -> Tensor:
        """From tokens x frames x bands to tokens x 2 x TIMES x bands, without the mean level."""
        tokens, frames, bands = image.shape
        image = (self.times(frames).flatten(1, 2) @ image).view(tokens, 2, TIMES, bands)
        at = self.places(bands)[:, None, None]
        below = at.long()
        above = (below + 1).clamp_max(bands - 1)
        low, high = (image.gather(3, x.expand_as(image)) for x in (below, above))
        image = low.lerp(high, at - below) + self.offsets(bands)
        return image - image.mean((2, 3), keepdim=True)

    def times(self, frames: int) -> Tensor:
        """Each frame's weight at each time, twice: sharp for clean speech, and smoothed for noise."""
        places = self._times
        reaches = places.new_tensor([2 / (frames - 1), 2 / (min(frames, TIMES) - 1)])
        distances = (places.clamp(-1, 1)[:, None, :, None] - _axis(frames, places)).abs()
        weights = (reaches[:, None, None] - distances).clamp_min(0)
        return torch.div(weights, weights.sum(3, keepdim=True))

    def places(self, bands: int) -> Tensor:
        """Where each new band lies among the old."""
        axis, (shift, slope) = _axis(bands, self._times), self._tract
        # On a mel scale a longer vocal tract moves the high bands alike, and the lowest hardly at all.
        moved = axis + (2 * shift + slope * axis) * (1 - torch.exp(-2 * (axis + 1)))
        return torch.div((moved.clamp(-1, 1) + 1) * (bands - 1), 2)

    def offsets(self, bands: int) -> Tensor:
        """A tilt over the bands, and a drift of level over the times."""
        axis = _axis(bands, self._times)
        orders = torch.arange(1, 4, device=axis.device)[:, None]
        tilt = self._tilts @ (torch.cos(orders * torch.pi * (axis + 1) / 2) / orders)
        return torch.add(tilt[:, None], self._level[:, :, None])[:, None]


def moving_doubled(image: Tensor) -> Tensor:
    """Movement tells neighbouring vowels apart, but is small beside the steady spectrum."""
    return 2 * image - image.mean(2, keepdim=True)


def uniform(tokens: int, columns: int, device: torch.device) -> Tensor:
    return 2 * torch.rand(tokens, columns, device=device) - 1


def masked(image: Tensor, widest: float) -> Tensor:
    """With a stretch of the times and one of the bands at zero."""

    def kept(size: int) -> Tensor:
        centre, width = uniform(len(image), 2, image.device).split(1, 1)
        return torch.ge((_axis(size, image) - centre).abs(), widest * width)

    times, bands = image.shape[2:]
    return image.mul(kept(times)[:, None, :, None] & kept(bands)[:, None, None])


def blended(batches: list[Tensor], shares: Tensor) -> list[Tensor]:
    """Mixup (Zhang et al., 2018): each token, with a share of the one before it."""
    return [x.lerp(x.roll(1, 0), shares.view(-1, *[1] * (x.ndim - 1))) for x in batches]


def _axis(size: int, like: Tensor) -> Tensor:
    return torch.linspace(-1, 1, size, device=like.device)

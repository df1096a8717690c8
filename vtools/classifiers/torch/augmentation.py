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
        axis = _axis(image.shape[2], image)
        shift, slope = self._tract
        # On a mel scale a longer vocal tract moves the high bands alike, and the lowest hardly at all.
        moved = axis + (2 * shift + slope * axis) * (1 - torch.exp(-2 * (axis + 1)))
        image = _at_bands(_at_times(image, self._times), moved)
        orders = torch.arange(1, 4, device=image.device)[:, None]
        tilt = self._tilts @ (torch.cos(orders * torch.pi * (axis + 1) / 2) / orders)
        image = image + (tilt[:, None] + self._level[:, :, None])[:, None]
        return image - image.mean((2, 3), keepdim=True)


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


def _at_times(image: Tensor, places: Tensor) -> Tensor:
    """Twice: sharply, which serves clean speech best, and smoothed, which serves in noise."""
    frames = image.shape[1]
    reaches = image.new_tensor([2 / (frames - 1), 2 / (min(frames, TIMES) - 1)])
    distances = (places.clamp(-1, 1)[:, None, :, None] - _axis(frames, image)).abs()
    weights = (reaches[:, None, None] - distances).clamp_min(0)
    weights = weights / weights.sum(3, keepdim=True)
    return (weights.flatten(1, 2) @ image).view(len(image), 2, TIMES, -1)


def _at_bands(image: Tensor, places: Tensor) -> Tensor:
    last = image.shape[3] - 1
    if len(places) == 1 < len(image):  # one warp for all is one product of matrices
        return image @ _at_bands(torch.eye(last + 1).to(image)[None, None], places)[0, 0]
    at = (places.clamp(-1, 1)[:, None, None] + 1) * last / 2
    below = at.long()
    low, high = (image.gather(3, x.expand_as(image)) for x in (below, (below + 1).clamp_max(last)))
    return low.lerp(high, at - below)

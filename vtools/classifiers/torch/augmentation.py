"""Random changes to a token's image that leave its label true. Images are tokens x times x bands."""

from __future__ import annotations

from typing import TYPE_CHECKING

import torch
from torch import Tensor

if TYPE_CHECKING:
    from vtools.classifiers.conv import Conv

TIMES = 16  # that the network sees


def resampling(places: Tensor, size: int) -> Tensor:
    """Matrices that read `size` points by linear interpolation, at places from -1 to 1."""
    at = (places.clamp(-1, 1) + 1) * (size - 1) / 2
    return (1 - (at[..., None] - torch.arange(size, device=places.device)).abs()).clamp_min(0)


def plain(image: Tensor) -> Tensor:
    """Without its level, at the network's own times."""
    image = resampling(torch.linspace(-1, 1, TIMES, device=image.device), image.shape[1]) @ image
    return image - image.mean((1, 2), keepdim=True)


class Augmenter:
    """One draw for each token of a batch, shared by all its images so that they stay in step."""

    def __init__(self, conv: Conv, tokens: int, device: torch.device) -> None:
        self._conv, self._tokens, self._device = conv, tokens, device
        times = self._axis(TIMES)
        shift, stretch, bend = (self._uniform(conv.tempo) for _ in range(3))
        self._times = times * (1 + stretch) + shift + bend * (1 - times**2)
        self._warp = self._uniform(2 * conv.warp), self._uniform(conv.warp)
        self.log_tempo = self._uniform(conv.tempo)

    def __call__(self, image: Tensor) -> Tensor:
        conv, (_, times, bands) = self._conv, image.shape
        axis = self._axis(bands)
        # On a mel scale a longer vocal tract moves the high bands alike, and the lowest hardly at all.
        moved = axis + (self._warp[0] + self._warp[1] * axis) * (1 - torch.exp(-2 * (axis + 1)))
        image = resampling(self._times, times) @ image @ resampling(moved, bands).mT
        for k in (1, 2, 3):
            image = (
                image
                + (self._uniform(conv.tilt / k) * torch.cos(k * torch.pi * (axis + 1) / 2))[:, None]
            )
        image = image - image.mean((1, 2), keepdim=True)
        return image * self._mask(TIMES)[:, :, None] * self._mask(bands)[:, None]

    def _mask(self, size: int) -> Tensor:
        return (self._axis(size) - self._uniform(1)).abs() >= self._uniform(self._conv.masks)

    def _axis(self, size: int) -> Tensor:
        return torch.linspace(-1, 1, size, device=self._device)

    def _uniform(self, reach: float) -> Tensor:
        return (2 * torch.rand(self._tokens, 1, device=self._device) - 1) * reach

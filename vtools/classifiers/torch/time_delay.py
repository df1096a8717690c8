"""The network of `tdnn`: convolutions over each spectrum, then dilated residual blocks over time."""

from __future__ import annotations

import math

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from vtools.classifiers.tdnn.levelling import bands_of
from vtools.classifiers.tdnn.settings import STEP, STRIDE, TdnnSettings
from vtools.core.units import Array, Weights

PARTS = 3
Pair = tuple[int, int]


class Norm(nn.Module):
    """Batch normalisation whose running statistics only one of several threads keeps up."""

    means: Tensor
    variances: Tensor

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.weight, self.bias = (
            nn.Parameter(torch.ones(channels)),
            nn.Parameter(torch.zeros(channels)),
        )
        self.register_buffer("means", torch.zeros(channels))
        self.register_buffer("variances", torch.ones(channels))

    def forward(self, x: Tensor, keep: bool) -> Tensor:
        means, variances = (self.means, self.variances) if keep else (None, None)
        return functional.batch_norm(
            x, means, variances, self.weight, self.bias, self.training, 0.05
        )


class Layer(nn.Module):
    """A convolution, normalised and rectified."""

    def __init__(self, inputs: int, outputs: int, size: Pair, stride: Pair, apart: int = 1) -> None:
        super().__init__()
        padding = (size[0] // 2, apart * (size[1] // 2))
        self.mix = nn.Conv2d(inputs, outputs, size, stride, padding, (1, apart), bias=False)
        self.norm = Norm(outputs)

    def forward(self, x: Tensor, keep: bool) -> Tensor:
        return torch.relu_(self.norm(self.mix(x), keep))


class OverSpectrum(nn.Module):
    """It halves the time and quarters the bands. Normalising the first, large image gains nothing."""

    def __init__(self, filters: int) -> None:
        super().__init__()
        self.mix = nn.Conv2d(1, max(filters // 2, 1), (5, 5), (STRIDE, 2), 2)
        self.second = Layer(self.mix.out_channels, filters, (3, 3), (1, 2))

    def forward(self, spectra: Tensor, keep: bool) -> Tensor:
        x: Tensor = self.second(torch.relu_(self.mix(spectra[..., None].permute(0, 3, 1, 2))), keep)
        return x.permute(0, 2, 3, 1).flatten(2)


class OverTime(Layer):
    """Over excerpts x time x channels. Of torch's layouts for it, one row with channels last is quickest."""

    def __init__(self, inputs: int, outputs: int, dilation: int, stride: int = 1) -> None:
        super().__init__(inputs, outputs, (1, 3 if dilation else 1), (1, stride), dilation or 1)

    def forward(self, x: Tensor, keep: bool) -> Tensor:
        return super().forward(x[:, None].permute(0, 3, 1, 2), keep).permute(0, 2, 3, 1).squeeze(1)


class Net(nn.Module):
    def __init__(self, tdnn: TdnnSettings, weights: Weights, classes: int) -> None:
        super().__init__()
        self.dropout, self.bands = tdnn.dropout, [torch.tensor(x) for x in bands_of(weights)]
        placed = np.concatenate([[], *bands_of(weights)])
        self.others = torch.tensor(np.setdiff1d(np.arange(len(weights["scale"])), placed))
        self.stems = nn.ModuleList(OverSpectrum(tdnn.filters) for _ in self.bands)
        width = sum(tdnn.filters * math.ceil(len(columns) / 4) for columns in self.bands)
        if len(self.others):
            self.plain = OverTime(len(self.others), tdnn.hidden, 1, STRIDE)
            width += tdnn.hidden
        self.entry = OverTime(width, tdnn.hidden, 0)
        self.blocks = nn.ModuleList(OverTime(tdnn.hidden, tdnn.hidden, d) for d in tdnn.dilations())
        self.norm = Norm(tdnn.hidden)
        self.to_phones = nn.Linear(tdnn.hidden, STRIDE * max(len(weights["phones"]), 1))
        self.joined = nn.Linear(PARTS * tdnn.hidden, tdnn.hidden)
        self.timed = nn.Linear(1, tdnn.hidden, bias=False)
        self.to_classes = nn.Linear(tdnn.hidden, 2 * classes)
        self.to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def forward(
        self, frames: Tensor, keep: bool = True, chance: torch.Generator | None = None
    ) -> Tensor:
        """From excerpts x time x columns to excerpts x hidden frames x channels."""
        stems = zip(self.bands, self.stems, strict=True)
        found = [stem(frames[:, :, columns], keep) for columns, stem in stems]
        if len(self.others):
            found.append(self.plain(frames[:, :, self.others], keep))
        x = self.entry(torch.cat(found, 2) if len(found) > 1 else found[0], keep)
        for block in self.blocks:
            x = torch.addcmul(x, block(x, keep), self._spared(x[:, :1], chance))
        hidden: Tensor = self.norm(x.flatten(0, 1), keep).view_as(x)
        return hidden

    def phones(self, hidden: Tensor) -> Tensor:
        scores: Tensor = self.to_phones(hidden)
        return scores.view(len(hidden), STRIDE * hidden.shape[1], -1)

    def classes(self, parts: Tensor, times: Array, chance: torch.Generator | None = None) -> Tensor:
        """From the mean hidden frame of each third to tokens x 2 x classes.

        The first scores are for a given token. The second are for a found one, which may be any
        phone of its class, such as an unstressed vowel.
        """
        durations = torch.from_numpy(np.log(np.diff(times).clip(STEP) / 0.1)).to(parts)
        joined = self.joined(parts.flatten(1) * self._spared(parts.flatten(1), chance))
        scores: Tensor = self.to_classes(torch.relu(joined + self.timed(durations)))
        return scores.unflatten(1, (2, -1))  # type: ignore[no-any-return]

    def _spared(self, like: Tensor, chance: torch.Generator | None) -> Tensor:
        """Dropout, from a generator of the caller's, since threads would race for torch's own."""
        if chance is None:
            return like.new_ones(())
        return (torch.rand(like.shape, generator=chance) >= self.dropout).to(like) / (
            1 - self.dropout
        )


def shares_of_parts(times: Array, first: int, frames: int) -> Array:
    """Tokens x parts x hidden frames: the weight of each frame, from number `first`, in each part."""
    edges = np.linspace(times[:, 0], times[:, 1], PARTS + 1).T / (STRIDE * STEP) - 0.5 / STRIDE
    middles, halves = (edges[:, 1:] + edges[:, :-1]) / 2, np.maximum(np.diff(edges) / 2, 0.5)
    distances = np.abs(middles[:, :, None] - np.arange(first, first + frames))
    return np.asarray(
        (halves[:, :, None] + 0.5 - distances).clip(0, 1) / (2 * halves[:, :, None]), np.float32
    )

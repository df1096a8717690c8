"""The network of `conv`: a convolutional branch for each spectrogram, then one hidden layer."""

from __future__ import annotations

import math

import torch
from torch import Tensor, nn

from vtools.classifiers.conv.augment import TIME_STEPS, WARP_PARAMETERS, Warp, uniform
from vtools.classifiers.conv.inputs import image_indices, side_features
from vtools.classifiers.conv.settings import ConvSettings
from vtools.core.units import Vectors, Weights

_FRAME_CHANNELS = 8  # of the convolutions within one frame
_TEST_WARPS = 8
_TEST_WARP_SIZE = 0.6  # relative to the warps of training


class ConvNet(nn.Module):
    """Its inputs are a list: each spectrogram, then the side features (see inputs.py)."""

    test_warps: Tensor

    def __init__(self, settings: ConvSettings, layout: Weights, classes: int) -> None:
        super().__init__()
        self.settings, self.layout, self.images = settings, layout, image_indices(layout)
        self.branches = nn.ModuleList(_branch(settings.width) for _ in self.images)
        width = sum(settings.width * math.ceil(image.shape[1] / 8) for image in self.images)
        self.dropout = nn.Dropout(settings.dropout)
        self.hidden = nn.Linear(width + len(layout["mean"]), settings.hidden, bias=False)
        self.norm = nn.BatchNorm1d(settings.hidden)
        self.output = nn.Linear(settings.hidden, classes)
        # Test-time augmentation is stored, so that a token's score never depends on the others.
        warps = _TEST_WARP_SIZE * uniform(_TEST_WARPS // 2, WARP_PARAMETERS, torch.device("cpu"))
        self.register_buffer("test_warps", torch.cat([warps, -warps]))

    def split_inputs(self, vectors: Vectors) -> list[Tensor]:
        """Each spectrogram as tokens x frames x bands, then the side features, all normalised."""
        layout = self.layout
        gains = zip(self.images, layout["gains"], strict=True)
        images = (vectors.take(indices, axis=1) * gain for indices, gain in gains)
        side = (side_features(layout, vectors) - layout["mean"]) * layout["scale"]
        return [torch.from_numpy(x).float().to(self.test_warps.device) for x in (*images, side)]

    def warp_inputs(self, inputs: list[Tensor], parameters: Tensor) -> list[Tensor]:
        """Apply to each token the `Warp` that its row of `parameters` defines."""
        (*images, side), warp = inputs, Warp(self.settings, parameters)
        duration_scale = torch.from_numpy(self.layout["durations"] * self.layout["scale"])
        side = side + warp.log_duration * duration_scale.to(side)
        return [*(_emphasise_dynamics(warp(image)) for image in images), side]

    def forward(self, inputs: list[Tensor]) -> Tensor:
        """The logits, as tokens x classes."""
        *images, side = inputs
        features = [
            branch(image.contiguous(memory_format=torch.channels_last)).flatten(1)
            for branch, image in zip(self.branches, images, strict=True)
        ]
        hidden = self.hidden(torch.cat([self.dropout(torch.cat(features, 1)), side], 1))
        logits: Tensor = self.output(torch.relu(self.norm(hidden)))
        return logits


def _emphasise_dynamics(image: Tensor) -> Tensor:
    """Double the change about the mean spectrum: it is small, but tells close vowels apart."""
    return 2 * image - image.mean(2, keepdim=True)


def _branch(width: int) -> nn.Module:
    """Two layers look within each frame, and the third spans all times. Three halve the bands."""
    layers: list[nn.Module] = []
    for inputs, outputs, times, bands, stride in (
        (2, _FRAME_CHANNELS, 1, 7, 2),
        (_FRAME_CHANNELS, _FRAME_CHANNELS, 1, 5, 1),
        (_FRAME_CHANNELS, width, TIME_STEPS, 5, 2),
        (width, width, 1, 5, 2),
    ):
        layers += [
            nn.Conv2d(inputs, outputs, (times, bands), (1, stride), (0, bands // 2), bias=False),
            nn.BatchNorm2d(outputs),
            nn.ReLU(inplace=True),
        ]
    return nn.Sequential(*layers).to(memory_format=torch.channels_last)  # type: ignore[no-any-return, call-overload]

"""Running one network of a trained `tdnn` over a recording of any length, a stretch at a time."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from vtools.classifiers.tdnn.excerpts import band_warp
from vtools.classifiers.tdnn.levelling import Levelled, bands_of
from vtools.classifiers.tdnn.settings import STEP, STRIDE, TdnnSettings
from vtools.classifiers.torch.descent import deterministic, load_weights, seeded
from vtools.classifiers.torch.time_delay import PARTS, Net, shares_of_parts
from vtools.core.units import Array, Seconds, Weights

_STRETCH = 1000  # hidden frames


class Stretch(NamedTuple):
    first: int
    frames: Tensor


class Hearing:
    def __init__(self, tdnn: TdnnSettings, weights: Weights, number: int) -> None:
        with seeded(0):
            self._net = Net(tdnn, weights, len(weights[f"net{number}.to_classes.bias"]) // 2).eval()
        load_weights(self._net, weights, f"net{number}.")
        self._bands = bands_of(weights)
        self._margin = math.ceil(tdnn.reach / (STRIDE * STEP))

    def hidden(self, heard: Levelled, shift: float = 0, late: Seconds = 0) -> Iterator[Stretch]:
        """They begin a little before the recording and end a little after, as a token's parts may.

        The network hears the bands moved by `shift`, and each moment that is `late` by so much.
        """
        end, margin = math.ceil(heard.duration / (STRIDE * STEP)) + 2, self._margin
        for first in range(-2, end, _STRETCH):
            steps = np.arange(
                STRIDE * (first - margin), STRIDE * (min(first + _STRETCH, end) + margin)
            )
            inputs = heard.at(STEP * steps + late)
            for columns in self._bands if shift else ():
                inputs[:, columns] = inputs[:, columns] @ band_warp(len(columns), shift)
            with deterministic(), torch.no_grad():
                frames = self._net(torch.from_numpy(inputs)[None])[0, margin:-margin]
            yield Stretch(first, frames.half())  # finding keeps them all

    @deterministic()
    @torch.no_grad()
    def tokens(self, stretches: Iterable[Stretch], times: Array) -> Array:
        """Tokens x (as given, as found) x classes, before the softmax."""
        parts = torch.zeros(len(times), PARTS, len(self._net.norm.weight))
        lows, highs = (times / (STRIDE * STEP) + (-2, 2)).T
        for first, frames in stretches:
            if len(rows := np.flatnonzero((highs >= first) & (lows < first + len(frames)))):
                parts[rows] += (
                    torch.from_numpy(shares_of_parts(times[rows], first, len(frames)))
                    @ frames.float()
                )
        blocks = (slice(at, at + _STRETCH) for at in range(0, len(times) or 1, _STRETCH))
        return np.concatenate([self._net.classes(parts[at], times[at]).numpy() for at in blocks])

    @deterministic()
    @torch.no_grad()
    def phones(self, stretch: Stretch) -> Array:
        """Frames x phones, as probabilities, from the recording's start."""
        found = self._net.phones(stretch.frames.float()[None])[0].softmax(1).numpy()
        return found[max(-STRIDE * stretch.first, 0) :]

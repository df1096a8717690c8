"""Runs one trained network of `tdnn` over a recording of any length, in overlapping chunks."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from vtools.classifiers.stored_names import stored_key
from vtools.classifiers.tdnn.augment import vtlp_matrix
from vtools.classifiers.tdnn.cmvn import SlidingCmvn, spectrum_columns
from vtools.classifiers.tdnn.network import PARTS, TdnnNet, pooling_weights
from vtools.classifiers.tdnn.settings import HIDDEN_HOP, HOP, SUBSAMPLING, TdnnSettings
from vtools.classifiers.torch.runtime import deterministic, load_weights, seeded
from vtools.core.units import Array, Seconds, Weights

_CHUNK = 1000  # hidden frames
_OVERHANG = 2  # hidden frames beyond each end, which a token at the very edge pools over


class Chunk(NamedTuple):
    first: int  # the index of its first hidden frame in the recording
    hidden: Tensor  # hidden frames x channels


class ChunkedEncoder:
    """Network number `member` of the ensemble, with its stored weights loaded."""

    def __init__(self, settings: TdnnSettings, weights: Weights, member: int) -> None:
        classes = len(weights[stored_key(member, "class_head.bias")]) // 2  # there are two heads
        with seeded(0):
            self._net = TdnnNet(settings, weights, classes).eval()
        load_weights(self._net, weights, member)
        self._bands = spectrum_columns(weights)
        self._context = math.ceil(settings.reach / HIDDEN_HOP)  # half the receptive field

    def encode(self, features: SlidingCmvn, warp: float = 0, delay: Seconds = 0) -> Iterator[Chunk]:
        """Yield the hidden frames, chunk by chunk.

        For test-time augmentation, the spectra may be shifted by `warp`, as a share of their
        bands (0 is no shift), and the input may be read `delay` seconds later.
        """
        end, context = math.ceil(features.duration / HIDDEN_HOP) + _OVERHANG, self._context
        for first in range(-_OVERHANG, end, _CHUNK):
            low, high = first - context, min(first + _CHUNK, end) + context
            inputs = features.frames_at(
                HOP * np.arange(SUBSAMPLING * low, SUBSAMPLING * high) + delay
            )
            for columns in self._bands if warp else ():
                inputs[:, columns] = inputs[:, columns] @ vtlp_matrix(len(columns), warp)
            with deterministic(), torch.no_grad():
                hidden = self._net(torch.from_numpy(inputs)[None])[0, context:-context]
            yield Chunk(first, hidden.half())  # recognition keeps them until it has decoded

    @deterministic()
    @torch.no_grad()
    def segment_logits(self, chunks: Iterable[Chunk], times: Array) -> Array:
        """Segments x heads x classes. `times` is segments x (start, end), in seconds.

        Each segment's hidden frames are averaged in thirds. The heads are those of network.py.
        """
        pooled = torch.zeros(len(times), PARTS, len(self._net.norm.weight))
        lows, highs = (times / HIDDEN_HOP + (-_OVERHANG, _OVERHANG)).T
        for first, hidden in chunks:
            if len(rows := np.flatnonzero((highs >= first) & (lows < first + len(hidden)))):
                weights = pooling_weights(times[rows], first, len(hidden))
                pooled[rows] += torch.from_numpy(weights) @ hidden.float()
        blocks = (slice(start, start + _CHUNK) for start in range(0, len(times) or 1, _CHUNK))
        return np.concatenate([self._net.class_logits(pooled[b], times[b]).numpy() for b in blocks])

    @deterministic()
    @torch.no_grad()
    def phone_posteriors(self, chunk: Chunk) -> Array:
        """Frames x phones, without any frames before the recording's start."""
        posteriors = self._net.phone_logits(chunk.hidden.float()[None])[0].softmax(1).numpy()
        return posteriors[max(-SUBSAMPLING * chunk.first, 0) :]

"""Random excerpts of the training recordings, changed in ways that leave their labels true."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from vtools.classifiers.base import Examples, Passage
from vtools.classifiers.tdnn.levelling import Levelled, bands_of
from vtools.classifiers.tdnn.settings import STEP, STRIDE, TdnnSettings
from vtools.core.units import Array, Frames, Seconds, Weights

UNKNOWN = -100  # a frame's phone
_LENGTH: Seconds = 1.6
_LONGEST: Seconds = 6.0
_NO_SPEECH = 0.05  # of the excerpts, if there are recordings without tokens
_BOUNDS_OFF: Seconds = 0.008
_MASKED_TIME: Seconds = 0.08


class Batch(NamedTuple):
    frames: Array  # excerpts x time x columns
    phones: Array  # excerpts x time x (the phone, the one before, the one after)
    owners: Array  # the excerpt of each token, and of each phone of the model's classes
    times: Array  # its start and end within that
    labels: Array  # its class as a token, and as a phone; one of the two is UNKNOWN


class Excerpts:
    def __init__(
        self, tdnn: TdnnSettings, examples: Examples, passages: Sequence[Passage], weights: Weights
    ) -> None:
        self._tdnn = tdnn
        self._bands = bands_of(weights)
        self._heard = [Levelled(each.frames, each.rate, weights) for each in passages]
        phones = {phone: index for index, phone in enumerate(weights["phones"])}
        self._phones = [_phones_of(each, phones) for each in passages]
        classes = dict(zip(weights["phones"], weights["phone_classes"], strict=True))
        self._stretches = [_stretches_of(each, examples.labels, classes) for each in passages]
        self._owners = np.repeat(np.arange(len(passages)), [len(each.times) for each in passages])
        self._tokens = np.concatenate([each.times for each in passages])
        self._no_speech = [index for index, each in enumerate(passages) if not len(each.times)]
        durations = np.array([self._heard[index].duration for index in self._owners])
        longest = np.quantile(np.diff(self._tokens), 0.98) * (1 + tdnn.tempo)
        seconds = min(max(min(_LENGTH, np.quantile(durations, 0.8)), longest + 0.1), _LONGEST)
        self._length = STRIDE * math.ceil(seconds / STEP / STRIDE)
        spoken = (
            min(h.duration, len(p.times) * seconds)
            for h, p in zip(self._heard, passages, strict=True)
        )
        self.in_a_pass = sum(spoken) / seconds

    def batch(self, size: int, random: Generator) -> Batch:
        frames, phones, times, labels = zip(*(self._one(random) for _ in range(size)), strict=True)
        owners = np.repeat(np.arange(size), list(map(len, labels)))
        return Batch(
            np.array(frames),
            np.array(phones),
            owners,
            np.concatenate(times),
            np.concatenate(labels),
        )

    def _one(self, random: Generator) -> tuple[Frames, Array, Array, Array]:
        tempo = math.exp(random.uniform(-1, 1) * self._tdnn.tempo)
        seconds = self._length * STEP * tempo
        if self._no_speech and random.random() < _NO_SPEECH:
            index = random.choice(self._no_speech)
            first = random.uniform(0, max(self._heard[index].duration - seconds, 0))
        else:
            token = random.integers(len(self._tokens))
            index, (start, end) = self._owners[token], self._tokens[token]
            first = start + random.random() * (end - seconds - start)
            spare = self._heard[index].duration - seconds  # little of an excerpt should be wasted
            first = np.clip(first, min(spare, 0) - 0.1, max(spare, 0) + 0.1)
        times, (own, labels) = (
            first + STEP * tempo * np.arange(self._length),
            self._stretches[index],
        )
        own = (own - first) / tempo
        limit = self._length * STEP
        inside = (own[:, 0] >= -1e-6) & (own[:, 1] <= limit + 1e-6)
        inside |= (own[:, 0] <= 0) & (own[:, 1] >= limit)
        own, labels = own[inside], labels[inside]
        # Phones will be named between bounds that were found, which are a little off.
        own += random.normal(0, _BOUNDS_OFF, own.shape) * (labels[:, :1] == UNKNOWN)
        edges, phones = self._phones[index]
        frames = self._changed(self._heard[index].at(times), random)
        return (
            frames,
            phones[np.searchsorted(edges, times, "right")],
            own,
            labels,
        )

    def _changed(self, frames: Frames, random: Generator) -> Frames:
        tdnn = self._tdnn
        shift, slope, bend = (tdnn.warp * random.uniform(-1, 1, 3)).tolist()
        tilts = tdnn.tilt * random.uniform(-1, 1, 8) / np.arange(8).clip(1) ** 0.5
        contrast = math.exp(0.6 * tdnn.tilt * random.uniform(-1, 1))
        for columns in self._bands or [np.arange(frames.shape[1])]:
            image, axis = frames[:, columns], np.linspace(-1, 1, len(columns))
            if self._bands:
                image = image @ (contrast * band_warp(len(columns), shift, slope, bend))
                image += tilts @ np.cos(np.outer(np.arange(len(tilts)), axis + 1) * np.pi / 2)
            else:
                image += tdnn.tilt * random.uniform(-1, 1, len(columns))
            for centre, width in random.uniform((-1, 0), (1, tdnn.masks), (2, 2)):
                image[:, np.abs(axis - centre) < width] = 0
            frames[:, columns] = image
        if tdnn.masks:
            for start in random.integers(len(frames), size=round(len(frames) * STEP)):
                frames[start : start + random.integers(round(_MASKED_TIME / STEP) + 1)] = 0
        return frames


def band_warp(bands: int, shift: float, slope: float = 0, bend: float = 0) -> Array:
    """Old bands x new. A longer vocal tract moves the high bands alike, and the lowest hardly at all."""
    axis = np.linspace(-1, 1, bands)
    moved = 2 * shift + 0.5 * slope * axis + 0.5 * bend * np.cos(np.pi * axis)
    moved = (axis + moved * (1 - np.exp(-2 * (axis + 1)))).clip(-1, 1)
    return np.asarray((1 - np.abs(axis[:, None] - moved) / (axis[1] - axis[0])).clip(0), np.float32)


def _phones_of(passage: Passage, phones: dict[str, int]) -> tuple[Array, Array]:
    """Times at which the phone changes; and before, between and after them, it and its neighbours."""
    edges = np.array([time for span in passage.spans for time in span[1:]])
    own = np.array([phones.get(span.label, UNKNOWN) for span in passage.spans], np.int64)
    touching = edges[2::2] - edges[1:-1:2] < STEP
    table = np.full((len(edges) + 1, 3), UNKNOWN)
    table[1::2, 0] = own
    table[3::2, 1] = np.where(touching, own[:-1], UNKNOWN)
    table[1:-2:2, 2] = np.where(touching, own[1:], UNKNOWN)
    return edges, table


def _stretches_of(passage: Passage, labels: Array, classes: dict[str, int]) -> tuple[Array, Array]:
    """The times and the two labels of each token, then of each phone that could be found."""
    sought = [span for span in passage.spans if classes[span.label] >= 0]
    times = np.vstack([passage.times, *(span[1:] for span in sought)])
    pairs = [(label, UNKNOWN) for label in labels[passage.rows]] + [
        (UNKNOWN, classes[s.label]) for s in sought
    ]
    return times, np.array(pairs, np.int64).reshape(-1, 2)

"""A recording's frames less their running mean, which takes the microphone and much of the voice.

The mean is of the few seconds around each moment, so an interview is heard as its sentences would
be. Loud frames weigh most, so pauses do not move it. Where those seconds hold little speech, its
shape is drawn toward that of the training speech: one word's own mean would be its vowel.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vtools.classifiers.base import Passage
from vtools.classifiers.tdnn.settings import STEP
from vtools.core.units import Array, Frames, Seconds, Weights
from vtools.statistics.scaling import unit_scale

_BLOCK: Seconds = 0.25
_WINDOW: Seconds = 5.0  # on each side, with falling weight
_PRIOR: Seconds = 1.0  # of speech that the training mean is worth
_EMPHASIS = 1.5  # a frame that is louder by one deviation weighs e to this power
_LIMIT = 5.0  # deviations; digital silence lies far below anything else
_SAMPLE = 200_000  # frames


def levelling_of(passages: Sequence[Passage], bands: Sequence[Array]) -> Weights:
    """A spectrum has one scale for all its bands, so that it can still be shifted."""
    stride = -(-sum(len(each.frames) for each in passages) // _SAMPLE)
    sample = np.concatenate([each.frames[::stride] for each in passages])
    # The quietest frames may be digital silence.
    sample = np.maximum(sample, np.quantile(sample, 0.1, axis=0))
    deviations = sample.std(axis=0, dtype=np.float64)
    loudness = np.zeros(sample.shape[1])
    for columns in bands:
        deviations[columns] = np.sqrt(np.square(deviations[columns]).mean())
    scale = unit_scale(deviations, sample.mean(axis=0, dtype=np.float64))
    for columns in bands[:1]:
        loudness[columns] = scale[columns] / len(columns)
    levels = sample @ loudness
    loudness *= _EMPHASIS / (levels.std() or 1)
    levels = sample @ loudness
    prior = np.average(sample, axis=0, weights=np.exp(levels - levels.max()))
    found = {"scale": scale, "loudness": loudness, "prior": prior}
    spectra = {f"bands{number}": columns for number, columns in enumerate(bands)}
    return {name: values.astype(np.float32) for name, values in found.items()} | spectra


def bands_of(weights: Weights) -> list[Array]:
    return [weights[f"bands{n}"] for n in range(sum(name.startswith("bands") for name in weights))]


class Levelled:
    def __init__(self, frames: Frames, rate: float, weights: Weights) -> None:
        self._frames, self._rate, self._scale = frames, rate, weights["scale"]
        self._size = max(1, round(_BLOCK * rate))
        self.duration = len(frames) / rate
        self._means = self._running_means(weights)

    def at(self, times: Array) -> Frames:
        """The first and last frames stand for all time beyond them."""
        places = times * self._rate
        if (between := round(STEP * self._rate)) > 1:  # no frame should go unheard
            offsets = np.arange(between) - (between - 1) / 2
            frames = np.mean([_between(self._frames, places + each) for each in offsets], axis=0)
        else:
            frames = _between(self._frames, places)
        frames -= _between(self._means, places / self._size - 0.5)
        return np.asarray(np.clip(frames * self._scale, -_LIMIT, _LIMIT))

    def _running_means(self, weights: Weights) -> Frames:
        frames, prior, starts = (
            self._frames,
            weights["prior"],
            np.arange(0, len(self._frames), self._size),
        )
        levels = (frames @ weights["loudness"]).astype(np.float64)
        shares = np.exp(np.maximum(levels - levels.max(), -100))
        sums = np.array(
            [shares[at : at + self._size] @ frames[at : at + self._size] for at in starts]
        )
        totals, squares = (np.add.reduceat(x, starts) for x in (shares, np.square(shares)))
        reach = round(_WINDOW / _BLOCK)
        window = 1 - np.abs(np.arange(-reach, reach + 1)) / (reach + 1)

        def around(values: Array, window: Array) -> Array:
            return np.convolve(values, window)[reach:-reach]

        total = around(totals, window)
        means = np.column_stack([around(column, window) for column in sums.T]) / total[:, None]
        seconds = np.square(total) / around(squares, np.square(window)) / self._rate
        expected = np.tile(prior, (len(means), 1))
        for columns in bands_of(weights):
            expected[:, columns] += (means[:, columns] - prior[columns]).mean(axis=1, keepdims=True)
        trust = (seconds / (seconds + _PRIOR))[:, None] ** 2
        return np.asarray(expected + trust * (means - expected), np.float32)


def _between(rows: Frames, places: Array) -> Frames:
    places = places.clip(0, len(rows) - 1)
    before = places.astype(int)
    low, high = rows[before], rows[np.minimum(before + 1, len(rows) - 1)]
    return np.asarray(low + (places - before).astype(np.float32)[:, None] * (high - low))

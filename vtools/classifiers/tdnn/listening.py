"""Naming given tokens with a trained `tdnn`, and finding them where none are given."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np

from vtools.classifiers.base import Examples, Found, Passages, softmax
from vtools.classifiers.tdnn.levelling import Levelled
from vtools.classifiers.tdnn.paths import best_path, runs, settled
from vtools.classifiers.tdnn.settings import STEP, TdnnSettings
from vtools.classifiers.torch.time_delay_hearing import Hearing, Stretch
from vtools.core.records import Span
from vtools.core.units import Array, Frames, Seconds, Weights

_SHORTEST: Seconds = 0.02
_EAGERNESS = 0.5  # a frame; without it the path passes over brief vowels


def inventory_of(passages: Passages, examples: Examples) -> Weights:
    """The phones, each one's name without stress, and the class of the tokens that lie on it
    or on the same phone with another stress, or -1.
    """
    phones = sorted({span.label for each in passages.recordings for span in each.spans})
    names = [passages.phone_names.get(phone, phone) for phone in phones]
    votes: dict[str, Counter[int]] = defaultdict(Counter)
    for each in passages.recordings:
        starts = np.array([span.start for span in each.spans])
        for middle, row in zip(each.times.mean(axis=1), each.rows, strict=True):
            at = np.searchsorted(starts, middle, "right") - 1
            if at >= 0 and middle < each.spans[at].end and (phone := each.spans[at].label):
                votes[phone][examples.labels[row]] += 1
    totals = np.bincount(examples.labels)
    sought, by_name = {}, {}
    for phone, counts in sorted(votes.items(), key=lambda pair: pair[1].total()):
        (label, count), name = counts.most_common(1)[0], passages.phone_names.get(phone, phone)
        # A few tokens whose bounds are off must not make a consonant a vowel.
        if examples.classes[label] in (phone, name) or count >= 0.1 * totals[label]:
            sought[phone] = by_name[name] = label
    classes = [
        sought.get(phone, by_name.get(name, -1)) for phone, name in zip(phones, names, strict=True)
    ]
    distinct = {name: index for index, name in enumerate(sorted(set(names)))}
    states = {phone: distinct[name] for phone, name in zip(phones, names, strict=True)}
    pairs = np.zeros((len(distinct),) * 2, np.float32)
    for each in passages.recordings:
        for first, second in pairwise(each.spans):
            pairs[states[second.label], states[first.label]] += 1
    return {
        "phone_pairs": pairs,
        "phones": np.array(phones, object),
        "phone_names": np.array(names, object),
        "phone_classes": np.array(classes, np.int64),
    }


class TdnnListener:
    def __init__(self, tdnn: TdnnSettings, weights: Weights) -> None:
        self._weights, self._nets = (
            weights,
            [Hearing(tdnn, weights, n) for n in range(tdnn.ensemble)],
        )
        # A given token is heard as from a longer and a shorter vocal tract, on both phases of the stride.
        self._views = ((0.4 * tdnn.warp, 0.0), (-0.4 * tdnn.warp, STEP))
        sought = weights["phone_classes"]
        # The path runs through the phones without their stress, so that no vowel is cut in two.
        self._names, states = np.unique(weights["phone_names"], return_inverse=True)
        self._is_token = np.isin(np.arange(len(self._names)), states[sought >= 0])
        self._to_names = np.eye(len(self._names), dtype=np.float32)[states]
        # A change costs more, the rarer that pair of phones was in training.
        counts = weights["phone_pairs"] + 1
        surprise = -np.log(counts / counts.sum(axis=0))
        self._costs = (tdnn.change + tdnn.order * surprise) * (1 - np.eye(len(counts)))
        self.can_find = bool((sought >= 0).any() and (sought < 0).any())

    def probabilities(self, frames: Frames, rate: float, times: Array) -> Array:
        heard = Levelled(frames, rate, self._weights)
        scores = [
            net.tokens(net.hidden(heard, shift, late), times - late)[:, 0]
            for net in self._nets
            for shift, late in self._views
        ]
        return softmax(np.mean(scores, axis=0))

    def find(self, frames: Frames, rate: float, classes: tuple[str, ...]) -> Found:
        heard = Levelled(frames, rate, self._weights)
        hidden = [list(net.hidden(heard)) for net in self._nets]
        merits = self._merits(hidden, math.ceil(len(frames) / rate / STEP - 1e-6))
        # Eagerness finds more tokens, but must not lengthen them.
        path = settled(best_path(merits, self._costs, _EAGERNESS * self._is_token), merits)
        firsts, edges = runs(path, merits)
        states, times = path[firsts], STEP * np.column_stack([edges[:-1], edges[1:]])
        kept = np.where(
            self._is_token[states], np.diff(times)[:, 0] >= _SHORTEST, self._names[states] != ""
        )
        labels, times = self._names[states[kept]], times[kept]
        tokens = np.flatnonzero(self._is_token[states[kept]])
        scores = [
            net.tokens(own, times[tokens])[:, 1]
            for net, own in zip(self._nets, hidden, strict=True)
        ]
        probabilities = softmax(np.mean(scores, axis=0))
        labels[tokens] = np.array(classes, object)[probabilities.argmax(axis=1)]
        phones = [Span(label, *own) for label, own in zip(labels, times.tolist(), strict=True)]
        return Found(phones, tokens.tolist(), probabilities)

    def _merits(self, hidden: list[list[Stretch]], length: int) -> Array:
        """Frames x phones: the networks' mean log probabilities. An interview's are filled in place."""
        merits, at = np.empty((length, len(self._names)), np.float32), 0
        for stretches in zip(*hidden, strict=True):
            each = np.array(list(map(Hearing.phones, self._nets, stretches)))[:, : length - at]
            merits[at : at + each.shape[1]] = np.log(each @ self._to_names + 1e-12).mean(axis=0)
            at += each.shape[1]
        return merits

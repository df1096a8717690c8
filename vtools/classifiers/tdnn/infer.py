"""Inference with a trained `tdnn`: classifying given tokens, and phone recognition."""

from __future__ import annotations

import math

import numpy as np

from vtools.classifiers.base import Recognition
from vtools.classifiers.probabilities import softmax
from vtools.classifiers.stored_names import BIGRAM_COUNTS
from vtools.classifiers.tdnn.cmvn import CONTEXT, SlidingCmvn
from vtools.classifiers.tdnn.decode import refine_boundaries, segments, viterbi
from vtools.classifiers.tdnn.encoder import Chunk, ChunkedEncoder
from vtools.classifiers.tdnn.network import PHONE_HEAD, TOKEN_HEAD
from vtools.classifiers.tdnn.settings import HOP, TdnnSettings
from vtools.core.records import Span
from vtools.core.units import Array, Frames, Seconds, Weights

_SHORTEST_TOKEN: Seconds = 0.02
_TARGET_BIAS = 0.5  # added to the classes' log probabilities, or brief vowels would be deleted


class TdnnInference:
    """The `FrameModel` of a `tdnn` ensemble."""

    def __init__(self, settings: TdnnSettings, weights: Weights) -> None:
        self._weights, self._settings = weights, settings
        self.context = CONTEXT + settings.reach
        self._encoders = [ChunkedEncoder(settings, weights, n) for n in range(settings.ensemble)]
        # Test-time augmentation: a longer and a shorter vocal tract, one on each subsampling phase.
        self._test_warps = ((0.4 * settings.warp, 0.0), (-0.4 * settings.warp, HOP))
        # The decoder's states are the phones without stress, so that no vowel is cut in two.
        self._states, phone_states = np.unique(weights["phone_names"], return_inverse=True)
        self._phones_to_states = np.eye(len(self._states), dtype=np.float32)[phone_states]
        has_class = weights["phone_classes"] >= 0
        self._is_target = np.isin(np.arange(len(self._states)), phone_states[has_class])
        self.can_find = bool(has_class.any() and not has_class.all())
        counts = weights[BIGRAM_COUNTS] + 1
        insertion_penalty, lm_weight = settings.change, settings.order
        costs = insertion_penalty - lm_weight * np.log(counts / counts.sum(axis=0))
        self._transition_costs = costs * (1 - np.eye(len(counts)))

    def probabilities(self, frames: Frames, rate: float, times: Array) -> Array:
        features = SlidingCmvn(frames, rate, self._weights, self._settings.cmn_prior)
        logits = [
            encoder.segment_logits(encoder.encode(features, warp, delay), times - delay)
            for encoder in self._encoders
            for warp, delay in self._test_warps
        ]
        return softmax(np.mean(logits, axis=0)[:, TOKEN_HEAD])

    def find(self, frames: Frames, rate: float, classes: tuple[str, ...]) -> Recognition:
        features = SlidingCmvn(frames, rate, self._weights, self._settings.cmn_prior)
        encoded = [list(encoder.encode(features)) for encoder in self._encoders]
        log_probs = self._state_log_probs(encoded, math.ceil(features.duration / HOP - 1e-6))
        path = viterbi(log_probs, self._transition_costs, _TARGET_BIAS * self._is_target)
        # The bias must not lengthen the vowels, so the boundaries are placed again without it.
        states, edges = segments(refine_boundaries(path, log_probs), log_probs)
        times = HOP * np.column_stack([edges[:-1], edges[1:]])
        long_enough = np.diff(times)[:, 0] >= _SHORTEST_TOKEN
        kept = np.where(self._is_target[states], long_enough, self._states[states] != "")
        labels, times = self._states[states[kept]], times[kept]
        tokens = np.flatnonzero(self._is_target[states[kept]])
        logits = [
            encoder.segment_logits(chunks, times[tokens])[:, PHONE_HEAD]
            for encoder, chunks in zip(self._encoders, encoded, strict=True)
        ]
        probabilities = softmax(np.mean(logits, axis=0))
        labels[tokens] = np.array(classes, object)[probabilities.argmax(axis=1)]
        phones = [
            Span(label, *bounds) for label, bounds in zip(labels, times.tolist(), strict=True)
        ]
        return Recognition(phones, tokens.tolist(), probabilities)

    def _state_log_probs(self, encoded: list[list[Chunk]], length: int) -> Array:
        """Frames x states: the mean of the networks' log posteriors."""
        log_probs, offset = np.empty((length, len(self._states)), np.float32), 0
        for chunks in zip(*encoded, strict=True):
            posteriors = np.array(
                list(map(ChunkedEncoder.phone_posteriors, self._encoders, chunks))
            )
            posteriors = posteriors[:, : length - offset] @ self._phones_to_states
            log_probs[offset : offset + posteriors.shape[1]] = np.log(posteriors + 1e-12).mean(
                axis=0
            )
            offset += posteriors.shape[1]
        return log_probs

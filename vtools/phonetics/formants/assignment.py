"""The second pass over tokens: which poles are F1, F2 and F3, and how likely that is to be wrong.

At each time point, a hypothesis is a ceiling and an assignment of its poles to the formants, which
may skip a pole (a nasal or spurious one) or leave a formant empty (a weak one). A small network
scores each hypothesis by its poles' bandwidths, their continuity in time and across ceilings, and
the speaker's own ranges. A formant's value is the median pole under those probabilities, so it is
always a pole that was measured. No label is used, so a vowel in an unexpected place stays there.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vtools.core.units import Array
from vtools.phonetics import flags
from vtools.phonetics.flags import Flag
from vtools.phonetics.formants import selection
from vtools.phonetics.formants.bandwidth import WIDEBAND
from vtools.phonetics.formants.design import FORMANTS, MAX_BANDWIDTH, TOKEN_CEILINGS, TRACKED
from vtools.phonetics.formants.network import forward, load_network
from vtools.phonetics.formants.tokens import Candidates

_NONE = TRACKED
# The poles that are F1, F2 and F3, counted from the lowest.
ASSIGNMENTS = np.array(
    [(0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3), (_NONE, 0, 1), (0, _NONE, 1), (0, 1, _NONE)]
)
# The ceiling that is reported should give much the same values when a user fixes it.
_IN_ORDER = np.array([1] + [0.01] * (len(ASSIGNMENTS) - 1), np.float32)
_LOG_CEILINGS = np.log(TOKEN_CEILINGS, dtype=np.float32)
_TEMPERATURE = 8.0  # of the softmax that turns the ceilings' costs into weights
_EMPTY = 0.9  # a formant is left empty if it is this likely to have no pole
_BAND_EDGE = 0.95  # of the audio's bandwidth; a higher pole may only be the skirt of a formant
_DISTANCES = np.array([0.07, 0.18], np.float32)  # in log frequency: a near miss, and another pole
_TYPICAL_F0 = 160.0
_MIN_FOR_F0 = 6  # tokens, to know a speaker's usual F0
_ROWS_PER_BATCH = 384  # tokens x time points


class Measurements(NamedTuple):
    """A row for each token. Whatever could not be measured is NaN."""

    frequencies: Array  # tokens x time points x formants
    bandwidths: Array
    ceilings: Array  # tokens x time points x ceilings: how well each one's lowest poles serve
    doubts: Array  # tokens x time points x formants: the probability of a gross error
    flags: Array


class Speaker(NamedTuple):
    """A speaker's ranges, under each token's cheapest ceiling. Frequencies are logs."""

    formants: Array  # the medians of F1 to F4
    ceiling: Array
    f0: Array
    features: Array  # ceilings x (roughness, log bandwidth), above those of the best ceiling
    uncertainty: Array  # 1 for a lone token, and near 0 for many


def assign_formants(tokens: Candidates, vowels: Array) -> Measurements:
    """Measure one speaker's tokens. The speaker's ranges come from those in the mask `vowels`."""
    speaker, costs = describe_speaker(tokens, vowels)
    size = max(1, _ROWS_PER_BATCH // tokens.poles.shape[2])
    batches = (slice(first, first + size) for first in range(0, len(costs), size))
    parts = (_assign(tokens.take(rows), speaker, costs[rows]) for rows in batches)
    measured = Measurements(*map(np.concatenate, zip(*parts, strict=True)))
    if np.count_nonzero(vowels) >= _MIN_FOR_F0:
        measured.flags[tokens.f0 < flags.CREAK_RATIO * np.exp(speaker.f0)] |= Flag.CREAK
    return measured


def token_doubts(measured: Measurements) -> Array:
    """The `doubt` column. A formant's errors at different times mostly come together."""
    right = (1 - measured.doubts.max(axis=1)).prod(axis=1)
    for flag, doubt in flags.MIN_DOUBTS.items():
        right = np.where(measured.flags & flag, right * (1 - doubt), right)
    return np.where(np.isnan(measured.frequencies[..., :2]).any(axis=(1, 2)), 1, 1 - right)


def token_ceilings(tokens: Candidates, measured: Measurements) -> Array:
    """The `ceiling` column: the user's, or else the one whose lowest poles serve best."""
    likeliest = np.array(TOKEN_CEILINGS)[measured.ceilings.sum(axis=1).argmax(axis=1)]
    ceilings = np.where(np.isnan(tokens.given_ceiling), likeliest, tokens.given_ceiling)
    return np.where(np.isnan(measured.frequencies).all(axis=(1, 2)), np.nan, ceilings)


def describe_speaker(tokens: Candidates, vowels: Array) -> tuple[Speaker, Array]:
    """The speaker's ranges, and the costs of the ceilings, tokens x ceilings."""
    has_poles = np.asarray(~np.isnan(tokens.poles[..., 0, 1]).all(axis=(1, 2)))
    is_sound = (tokens.flags.astype(int) & (Flag.CLIPPED | Flag.OVERLAP)) == 0
    choices = (vowels & has_poles & is_sound, vowels & has_poles, has_poles, ~has_poles)
    reliable = next(mask for mask in choices if mask.any())
    costs = selection.ceiling_costs(tokens.features, TOKEN_CEILINGS, reliable)
    rows = np.flatnonzero(reliable)
    best = costs[rows].argmin(axis=1)
    f0 = tokens.f0[rows][~np.isnan(tokens.f0[rows])]
    features = tokens.features[rows, :, : selection.LOG_F4].mean(axis=0)
    speaker = Speaker(
        np.median(tokens.tracks[rows, best, 0], axis=0),
        np.median(_LOG_CEILINGS[best]),
        np.log(np.median(f0) if len(f0) else _TYPICAL_F0),
        features - features.min(axis=0),
        np.array(len(rows) ** -0.5),
    )
    return speaker, (costs - costs.min(axis=1, keepdims=True)).astype(np.float32)


def _assign(tokens: Candidates, speaker: Speaker, costs: Array) -> Measurements:
    logits = forward(load_network("assignment"), assignment_inputs(tokens, speaker, costs))
    poles, probabilities = hypotheses(tokens), posteriors(logits)
    values = median_poles(poles, probabilities)
    values[:, values[0] > _BAND_EDGE * tokens.top[:, None, None]] = np.nan
    is_given = ~np.isnan(tokens.given_ceiling)
    values[:, is_given] = np.moveaxis(tokens.given[is_given], 2, 0)
    inputs = doubt_inputs(tokens, speaker, poles, probabilities, values)
    doubts = 1 / (1 + np.exp(-forward(load_network("doubt"), inputs).clip(-30, 30)))
    ceilings = probabilities.reshape(logits.shape) @ _IN_ORDER
    # An empty cell is a failure, unless the audio may stop below the formant.
    doubts = np.where(np.isnan(values[0]), tokens.top[:, None, None] >= WIDEBAND, doubts)
    return Measurements(values[0], values[1], ceilings, doubts, tokens.flags.astype(int))


def hypotheses(tokens: Candidates) -> Array:
    """(frequency, bandwidth) x tokens x time points x formants x hypotheses."""
    poles = tokens.poles.transpose(3, 0, 2, 1, 4)
    padded = np.concatenate([poles, np.full_like(poles[..., :1], np.nan)], axis=-1)
    indices = np.arange(poles.shape[3])[:, None] * (TRACKED + 1) + ASSIGNMENTS.T[:, None]
    flat = padded.reshape(*poles.shape[:3], -1)
    return np.asarray(flat.take(indices.reshape(FORMANTS, -1), axis=-1))


def posteriors(logits: Array) -> Array:
    """Tokens x time points x hypotheses: a softmax over both ceilings and assignments."""
    flat = logits.reshape(*logits.shape[:2], -1)
    odds = np.exp((flat - flat.max(axis=-1, keepdims=True)).clip(-40))
    return np.asarray(odds / odds.sum(axis=-1, keepdims=True))


def median_poles(poles: Array, probabilities: Array) -> Array:
    """(frequency, bandwidth) x tokens x time points x formants: the weighted median hypothesis."""
    weights = np.where(np.isnan(poles[0]), 0, probabilities[:, :, None])
    order = np.argsort(np.fmin(poles[0], np.inf))
    cumulative = np.take_along_axis(weights, order, -1).cumsum(axis=-1)
    present = cumulative[..., -1]
    middle = (cumulative >= present[..., None] / 2).argmax(axis=-1, keepdims=True)
    values = np.take_along_axis(poles, np.take_along_axis(order, middle, -1)[None], -1)[..., 0]
    values[:, present < 1 - _EMPTY] = np.nan
    for upper in range(1, FORMANTS):  # one pole cannot be two formants: the likelier keeps it
        clash = values[0, ..., upper] <= values[0, ..., upper - 1]
        is_likelier = present[..., upper] > present[..., upper - 1]
        values[:, clash & is_likelier, upper - 1] = values[:, clash & ~is_likelier, upper] = np.nan
    return np.asarray(values)


def assignment_inputs(tokens: Candidates, speaker: Speaker, costs: Array) -> Array:
    """Tokens x time points x ceilings x inputs."""
    frequencies, bandwidths = tokens.poles.transpose(3, 0, 2, 1, 4)
    missing = np.isnan(frequencies)
    means, steps = tokens.tracks.transpose(2, 0, 1, 3)[:, :, None]
    trends = tokens.trends.swapaxes(1, 2)
    logs = np.where(missing, trends, np.log(frequencies))
    weights = np.exp(-costs / _TEMPERATURE)[:, None, None]
    weights /= weights.sum(axis=-1, keepdims=True)
    across = np.diff(logs, axis=2, prepend=logs[:, :, :1], append=logs[:, :, -1:])
    ceilings = _LOG_CEILINGS[:, None]
    return _side_by_side(
        logs.shape[:3],
        [
            logs - speaker.formants,
            np.diff(logs),
            missing,
            np.log(np.fmin(bandwidths, MAX_BANDWIDTH) + 30),
            logs - trends,  # continuity in time
            trends - means,
            np.log(steps + 0.005),
            across[:, :, :-1],  # and across ceilings
            across[:, :, 1:],
            logs - weights @ logs,
            weights @ means - speaker.formants,
            tokens.features[:, None, :, : selection.LOG_F4],
            np.log1p(costs)[:, None, :, None],
            ceilings - speaker.ceiling,
            (ceilings - np.log(tokens.top)[:, None, None, None]).clip(0),
            speaker.features,
            _token_inputs(tokens, speaker)[:, None, None],
        ],
    )


def doubt_inputs(
    tokens: Candidates, speaker: Speaker, poles: Array, probabilities: Array, values: Array
) -> Array:
    """Tokens x time points x inputs. Above all, they say how far the hypotheses disagree."""
    logs = np.log(values[0])
    distances = np.abs(np.log(poles[0]) - logs[..., None])
    against = [~(distances < limit) for limit in _DISTANCES]
    shares = [(mask @ probabilities[..., None])[..., 0] for mask in against]
    relative = logs - speaker.formants[:FORMANTS]
    best = probabilities.reshape(*logs.shape[:2], len(TOKEN_CEILINGS), -1).sum(axis=-1)
    return _side_by_side(
        logs.shape[:2],
        [
            *(np.log(share + 1e-3) for share in shares),
            np.isnan(logs),
            np.where(np.isnan(logs), 0, relative),
            np.log(np.fmin(values[1], MAX_BANDWIDTH) + 30),
            best @ np.log(tokens.tracks[:, :, 1, :FORMANTS] + 0.005),
            best @ tokens.features[..., : selection.LOG_F4],
            _token_inputs(tokens, speaker)[:, None],
        ],
    )


def _token_inputs(tokens: Candidates, speaker: Speaker) -> Array:
    f0 = np.where(np.isnan(tokens.f0), speaker.f0, np.log(tokens.f0))
    own = np.column_stack([f0, tokens.periodicity, np.log(tokens.duration.clip(0.02, 0.4))])
    shared = np.hstack([speaker.formants, speaker.ceiling, speaker.f0, speaker.uncertainty])
    return _side_by_side((len(own),), [own, shared])


def _side_by_side(shape: tuple[int, ...], parts: Sequence[Array]) -> Array:
    """The parts, each broadcast to `shape` x its own width, joined along the last axis."""
    joined = np.empty((*shape, sum(part.shape[-1] for part in parts)), np.float32)
    first = 0
    for part in parts:
        joined[..., first : (first := first + part.shape[-1])] = part
    return joined

"""From frames' autocorrelations to each token's F0: peak picking, a Viterbi search and a median.

F0 is held in octaves above _HIGH. Lags are in samples at 8 kHz.
"""

from __future__ import annotations

from typing import Any

from vtools.core.units import Array
from vtools.jit.simd import inline

_SHORTEST_LAG = 8  # 1000 Hz
_RINGING = 64  # a formant has died away by this lag, 8 ms
_RINGING_MARGIN = 0.18
# A bonus for each octave favours the shortest of a period's multiples. Above _HIGH, two periods
# correlate as well as one, so a clear peak gets more; an unclear one is likelier a formant.
_HIGH = 8.23  # log2 of 300 Hz
_OCTAVE_BONUS, _HIGH_BONUS = 0.03, 0.15
_JUMP_COST = 0.25  # of an octave between neighbouring frames
_VOICED, _CLEAR = 0.44, 0.65  # heights that a voiced frame needs: up to _HIGH, and an octave above
_MIN_FRAMES, _MIN_MEAN = 2, 0.4  # a token needs these voiced frames, and this mean height
_AGREEMENT = 0.4  # octaves
_OCTAVE, _HEIGHT, _SCORE, _PREVIOUS = 0, 1, 2, 3  # what is kept of a candidate


@inline
def _peak(values: Array, lag: int) -> Any:
    """The offset and height of a parabola through a local maximum, or zeros if there is none."""
    left, top, right = values[lag - 1], values[lag], values[lag + 1]
    if not (top > left and top >= right and top > _VOICED / 3):
        return 0.0, 0.0
    offset = 0.5 * (left - right) / min(left - 2.0 * top + right, -1e-9)
    return offset, top - 0.25 * (left - right) * offset


@inline
def _find_candidates(values: Array, log_frequencies: Array, candidates: Array) -> None:
    """Fill candidates x fields with one frame's best peaks."""
    for slot in range(len(candidates)):
        candidates[slot, _OCTAVE] = candidates[slot, _HEIGHT] = candidates[slot, _SCORE] = 0.0
    dip = 1.0
    for lag in range(1, len(values) - 1):
        dip = min(dip, values[lag])
        offset, height = _peak(values, lag)
        if lag < _SHORTEST_LAG or height == 0:
            continue
        # Rumble correlates with itself at any short lag, but a period follows a dip.
        height = min(height, height - dip)
        periods = int(_RINGING / (lag + offset))
        if periods > 1:
            later, lasting = int(periods * (lag + offset) + 0.5), 0.0
            for near in range(later - 2, later + 3):
                _, later_height = _peak(values, near)
                lasting = max(lasting, later_height)
            height = min(height, lasting + _RINGING_MARGIN)
        slope = (log_frequencies[lag + 1] - log_frequencies[lag - 1]) / 2
        octave = log_frequencies[lag] + slope * offset - _HIGH
        clarity = max((height - _CLEAR) / (1 - _CLEAR), -1.0)
        score = height + _OCTAVE_BONUS * octave + _HIGH_BONUS * clarity * max(octave, 0.0)
        worst = 0
        for slot in range(len(candidates)):
            worst = slot if candidates[slot, _SCORE] < candidates[worst, _SCORE] else worst
        if score > candidates[worst, _SCORE]:
            candidates[worst, _OCTAVE], candidates[worst, _HEIGHT] = octave, height
            candidates[worst, _SCORE] = score


@inline
def _viterbi(candidates: Array) -> None:
    """Move each frame's candidate on the best path into its first slot."""
    frames, slots, _ = candidates.shape
    for frame in range(1, frames):
        for slot in range(slots):
            best = -1e9
            for previous in range(slots):
                jump = candidates[frame, slot, _OCTAVE] - candidates[frame - 1, previous, _OCTAVE]
                total = candidates[frame - 1, previous, _SCORE] - _JUMP_COST * abs(jump)
                if total > best:
                    best, candidates[frame, slot, _PREVIOUS] = total, previous
            candidates[frame, slot, _SCORE] += best
    chosen = 0
    for slot in range(slots):
        chosen = slot if candidates[-1, slot, _SCORE] > candidates[-1, chosen, _SCORE] else chosen
    for frame in range(frames - 1, -1, -1):
        candidates[frame, 0, _OCTAVE] = candidates[frame, chosen, _OCTAVE]
        candidates[frame, 0, _HEIGHT] = candidates[frame, chosen, _HEIGHT]
        chosen = int(candidates[frame, chosen, _PREVIOUS])


@inline
def _summarise(candidates: Array, voiced: Array) -> Any:
    """log2 of the path's median F0, or 0 if it is unclear; and the path's mean height."""
    count, mean = 0, 0.0
    for frame in range(len(candidates)):
        octave, height = candidates[frame, 0, _OCTAVE], candidates[frame, 0, _HEIGHT]
        mean += height / len(candidates)
        if height > _VOICED + (_CLEAR - _VOICED) * min(max(octave, 0.0), 1.0):
            place = count
            while place and voiced[place - 1] > octave:  # an insertion sort
                voiced[place], place = voiced[place - 1], place - 1
            voiced[place], count = octave, count + 1
    # One voiced frame may be chance, and frames an octave apart cannot both be right.
    median, agreeing = voiced[max(count - 1, 0) // 2], 0
    for place in range(count):
        agreeing += abs(voiced[place] - median) < _AGREEMENT
    is_clear = agreeing >= _MIN_FRAMES and 2 * agreeing > count and mean > _MIN_MEAN
    return median + _HIGH if is_clear else 0.0, mean


@inline
def run(periodicity: Array, log_frequencies: Array, work: Any, results: Array) -> None:
    """`periodicity` is tokens x frames x lags, and `results` is (log2 F0, periodicity) x tokens."""
    candidates, voiced = work
    for token in range(len(periodicity)):
        for frame in range(len(candidates)):
            _find_candidates(periodicity[token, frame], log_frequencies, candidates[frame])
        _viterbi(candidates)
        results[0, token], results[1, token] = _summarise(candidates, voiced)

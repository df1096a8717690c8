"""Formant tracks as cosine coefficients (DCT-II), after Watson and Harrington (1999)."""

from __future__ import annotations

from vtools.core.lazy import np
from vtools.core.units import Array

_FIRST, _LAST = 0.1, 0.9  # of a token's duration; its very edges are hardly the vowel's
_POINTS = 20


def dct_points() -> list[float]:
    """The fractions of a token at which a track is sampled: the middles of equal parts."""
    return [_FIRST + (_LAST - _FIRST) * (n + 0.5) / _POINTS for n in range(_POINTS)]


def dct_coefficients(tracks: Array, terms: int) -> Array:
    """Tokens x terms x formants, from tracks that are tokens x `dct_points` x formants.

    Coefficient 0 is the track's mean, and coefficient k is the amplitude of k half cycles of a
    cosine, so all are in the track's unit. Gaps are interpolated, if under half of a track is NaN.
    """
    tracks, positions = tracks.copy(), np.arange(_POINTS)
    gaps = np.isnan(tracks).sum(axis=1)
    for token, formant in np.argwhere((gaps > 0) & (gaps < _POINTS / 2)):
        track = tracks[token, :, formant]
        known = ~np.isnan(track)
        track[:] = np.interp(positions, positions[known], track[known])
    basis = 2 / _POINTS * np.cos(np.pi * np.outer(np.arange(terms), positions + 0.5) / _POINTS)
    basis[0] /= 2
    return np.asarray(basis @ tracks)

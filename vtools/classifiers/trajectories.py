"""Recognising sounds that were never trained on, from the trajectories of place and manner.

After Cosi, Bengio and De Mori (1990): each 5 ms step is quantised to two letters, and regular
expressions are matched against the resulting string.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from vtools.core.lazy import np
from vtools.core.units import Array, Seconds

STEP: Seconds = 0.005
_HALF_WINDOW = 3  # steps on each side
PLACES = "BbCfF"  # back to front
MANNERS = "LlMhH"  # low to high

Patterns = Sequence[tuple[str, re.Pattern[str]]]


def smooth(centres: Array) -> Array:
    """A moving average over 35 ms (ours), since the outputs flicker with each pitch period."""
    padded = np.pad(centres, ((_HALF_WINDOW, _HALF_WINDOW), (0, 0)), "edge")
    return np.asarray(
        np.lib.stride_tricks.sliding_window_view(padded, 2 * _HALF_WINDOW + 1, axis=0).mean(axis=2)
    )


def symbols(centres: Array) -> list[str]:
    """For each moment, the nearest place and the nearest manner, as in 'Fh'."""
    nearest = np.rint(centres[:, :2]).astype(int).clip(1, 5) - 1
    return [PLACES[place] + MANNERS[manner] for place, manner in nearest]


def match_pattern(track: str, patterns: Patterns) -> str | None:
    return next((label for label, pattern in patterns if pattern.fullmatch(track)), None)
